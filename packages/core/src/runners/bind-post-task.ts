import { host } from '#host';
import type { PostedTask } from '../engine/posted-task.js';
import { copyContext } from '../host/copy-context.js';
import { checkFunction } from '../task/argument-checks.js';
import { TaskSpec } from '../task/task-spec.js';
import { BOUND_CALLBACK, type Poster, protectFromShutdown } from './bound-callback.js';
import { checkRunner } from './post-target.js';
import type { TaskRunner } from './task-runner.js';

/**
 * Gives the way to post `callback` to `runner`. A call from a worker names its `poster`, and `prepare` sees the task
 * before anything can happen to it.
 */
export function postsOf<A extends unknown[]>(
  runner: TaskRunner,
  callback: (...args: A) => unknown,
): (body: () => unknown, poster?: Poster, prepare?: (task: PostedTask) => void) => PostedTask {
  const target = checkRunner('runner', runner);
  const spec = new TaskSpec({ name: checkFunction('callback', callback).name || 'callback' });
  // Another thread has no async context to pass on, so its calls get the one in which the callback was bound.
  const context = host.captureContext();

  return (body, poster, prepare) => {
    const source = target.taskSource();
    const task = source.runner.create(body, spec, source, poster && copyContext(host, context));
    if (poster !== undefined) protectFromShutdown(task, poster);
    prepare?.(task);
    source.runner.submit(task, 0);
    return task;
  };
}

/**
 * Calling the result posts `callback` to `runner`. It may be an argument of a thread task, and called from
 * there: its calls are posted in order, and ahead of that task's reply.
 */
export function bindPostTask<A extends unknown[]>(
  runner: TaskRunner,
  callback: (...args: A) => unknown,
): (...args: A) => void {
  const post = postsOf(runner, callback);
  const call = (args: A, poster?: Poster): void => void post(() => callback(...args), poster);
  return Object.assign((...args: A) => call(args), { [BOUND_CALLBACK]: call });
}
