import type { PostedTask } from '../engine/posted-task.js';
import { isThreadTask } from '../task/thread-call.js';

/**
 * Gives the thread task that a running closure will return the whole of `timeoutMs` from its own start. A parallel
 * loop runs its mappers far ahead of the threads, and the wait in between is no fault of the task's.
 */
export function timeThreadTaskApart(task: PostedTask, timeoutMs: number): void {
  const { delays, host } = task.runner.pool;
  const extras = task.needExtras();
  const look = (): void => {
    const now = host.now();
    // One that has not started cannot be due before a whole timeout from now.
    const dueAt = isThreadTask(task.body) ? (task.thread?.startOf(task) ?? now + 1) + timeoutMs : now;
    if (dueAt > now) extras.timeout = delays.addAt(look, dueAt, true);
    else task.runner.timeOut(task);
  };
  extras.timeout?.cancel();
  extras.timeout = delays.addAt(look, host.now() + timeoutMs, true);
}
