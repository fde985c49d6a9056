import { quote, TaskloomError } from '../task/errors.js';
import { Flag, State } from '../task/task-state.js';
import type { PostedTask } from './posted-task.js';
import type { RunnerCore } from './runner-core.js';

function endAsOverflow(runner: RunnerCore, task: PostedTask, verb: string, owner: string, limit: number): void {
  const message = `Task ${quote(task.name)} was ${verb}: the queue of ${owner} is full (maxQueued is ${limit})`;
  runner.endInFailure(task, State.Stopped, new TaskloomError('ERR_QUEUE_FULL', message));
}

/** The runners that are in the middle of dropping a task. */
const dropping = /* @__PURE__ */ new Set<RunnerCore>();

/**
 * The room is kept for the newcomer. A reply that the drop posts to the same runner is refused: if it dropped
 * a task in its turn, whose reply did the same, one post would empty the queue.
 */
function dropForNewcomer(runner: RunnerCore, task: PostedTask, owner: string): void {
  dropping.add(runner);
  runner.queued++;
  runner.pool.queued++;
  endAsOverflow(runner, task, 'dropped', owner, runner.settings.maxQueued);
  runner.pool.queued--;
  runner.queued--;
  dropping.delete(runner);
}

/**
 * Tasks that threads have begun are not queued any more, whether or not the pool has heard. Hearing of them takes in
 * the threads' other messages too, which may cancel `task` or close its runner. False if they did.
 */
function catchUpWithThreads(task: PostedTask): boolean {
  const { runner } = task;
  runner.pool.collect();
  if (task.hasEnded) runner.release(task);
  else if (runner.settings.isShutDown) runner.refuse(task);
  else return true;
  return false;
}

/** Applies the overflow rules to a task that meets a full runner or pool. False if it was refused. */
export function makeRoomFor(task: PostedTask): boolean {
  const { runner } = task;
  const { pool, settings } = runner;
  if (task.has(Flag.Exempt)) return true;
  if (!catchUpWithThreads(task)) return false;

  const owner = `runner ${quote(settings.name)}`;
  if (runner.queued >= settings.maxQueued) {
    let oldest = settings.dropsOldest && !dropping.has(runner) ? runner.live.oldestWaiting : undefined;
    while (
      oldest !== undefined &&
      (oldest.has(Flag.Begun | Flag.Exempt) || oldest.hasEnded || !runner.withdraw(oldest, false))
    ) {
      oldest = oldest.newer;
    }
    if (oldest !== undefined) dropForNewcomer(runner, oldest, owner);
    else endAsOverflow(runner, task, 'refused', owner, settings.maxQueued);
    return oldest !== undefined;
  }
  if (pool.queued < pool.settings.maxQueued) return true;
  endAsOverflow(runner, task, 'refused', `pool ${quote(pool.settings.name)}`, pool.settings.maxQueued);
  return false;
}
