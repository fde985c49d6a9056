// A task that waits for a later task of its own sequence waits for ever (G14).
import { quote, TaskloomError } from '../task/errors.js';
import { shared } from '../task/shared-state.js';
import { Flag, Place, State } from '../task/task-state.js';
import type { RunningClosure } from './closure-context.js';
import type { PostedTask } from './posted-task.js';

const WARN_AFTER_MS = 5000;

/** Remembers `task` if the closure that holds its sequence's turn is posting it. */
export function notePostBehind(task: PostedTask): void {
  const poster = (shared.currentTask as RunningClosure | undefined)?.task;
  if (poster?.source !== task.source || !task.source.isSequence) return;
  (poster.needExtras().postedBehind ??= []).push(task);
}

/**
 * Warns if `holder` still has its turn after a while, and somebody awaits one of `suspects` behind it.
 * It cannot be known who awaits, so this is no more than a warning.
 */
export function watchForSelfWait(holder: PostedTask, suspects: readonly PostedTask[]): void {
  const { pool, settings } = holder.runner;
  const awaitedAt = (place: Place): PostedTask | undefined =>
    suspects.find((task) => task.place === place && task.has(Flag.Observed));
  const look = (): void => {
    const stuck = awaitedAt(Place.InSequence);
    if (stuck === undefined) {
      if (awaitedAt(Place.Delayed)?.keepsAlive) delay = pool.delays.add(look, WARN_AFTER_MS);
      return;
    }
    const message =
      `Task ${quote(holder.name)} has held its turn on runner ${quote(settings.name)} for ${WARN_AFTER_MS / 1000} s, ` +
      `while task ${quote(stuck.name)}, which it posted and which is awaited, waits behind it. If the first ` +
      'awaits the second, that is a deadlock: return the handle from a closure that is not async instead';
    pool.errors.report(new TaskloomError('ERR_INVALID_STATE', message), holder.info());
  };
  let delay = pool.delays.add(look, WARN_AFTER_MS);
  holder.watch({ onFinished: () => delay.cancel() });
}

/** The wait that can be seen: `task` returned the handle of `inner`. It gives up its turn, and ends as `inner` does. */
export function handOver(task: PostedTask, inner: PostedTask): void {
  const { runner } = task;
  if (inner === task) return runner.fail(task, new TypeError(`Task ${quote(task.name)} returned its own handle`));
  const follow = (): void => {
    if (task.hasEnded) return;
    inner.flags |= Flag.Observed;
    runner.end(
      task,
      inner.state,
      inner.state === State.Completed ? inner.result : inner.error,
      inner.has(Flag.Failure),
    );
  };
  // A loop of tasks that each return the next would unwind by recursion, so each link takes a microtask.
  if (inner.hasEnded) follow();
  else inner.watch({ onEnded: () => void Promise.resolve().then(follow) });
  runner.release(task);
}
