import { quote, TaskloomError } from '../task/errors.js';
import { Flag, State } from '../task/task-state.js';
import type { PostedTask } from './posted-task.js';
import type { RunnerCore } from './runner-core.js';

/** A queue that is full, as an error names it. */
interface FullQueue {
  readonly kind: string;
  readonly name: string;
  readonly option: string;
  readonly max: number;
}

export function endAsOverflow(task: PostedTask, verb: string, { kind, name, option, max }: FullQueue): void {
  const message = `Task ${quote(task.name)} was ${verb}: the queue of ${kind} ${quote(name)} is full (${option} is ${max})`;
  task.runner.endInFailure(task, State.Stopped, new TaskloomError('ERR_QUEUE_FULL', message));
}

/** Takes a task out of where it waits. False if it is not one that may be dropped. */
export function withdrawToDrop(task: PostedTask): boolean {
  return !task.has(Flag.Begun | Flag.Exempt) && !task.hasEnded && task.runner.withdraw(task, false);
}

/**
 * Drops the task that `find` gives, if that is the runner's rule. The room is kept for the newcomer. A reply that the
 * drop posts to the same runner is refused: if it dropped a task in its turn, whose reply did the same, one post would
 * empty the queue.
 */
export function dropFor(runner: RunnerCore, find: () => PostedTask | undefined, queue: FullQueue): boolean {
  const task = runner.settings.dropsOldest && !runner.isDropping && find();
  if (!task) return false;
  runner.isDropping = true;
  runner.queued++;
  runner.pool.queued++;
  endAsOverflow(task, 'dropped', queue);
  runner.pool.queued--;
  runner.queued--;
  runner.isDropping = false;
  return true;
}

/** Applies the overflow rules to a task that meets a full runner or pool. False if it has ended instead. */
export function makeRoomFor(task: PostedTask): boolean {
  const { runner } = task;
  const { pool, settings } = runner;
  if (task.has(Flag.Exempt)) return true;
  // Tasks that threads have begun are not queued any more, whether or not the pool has heard. Hearing of them takes
  // in the threads' other messages too, which may cancel this task or close its runner.
  pool.collect();

  const isFull = runner.queued >= settings.maxQueued;
  const { name, maxQueued: max } = isFull ? settings : pool.settings;
  const queue = { kind: isFull ? 'runner' : 'pool', name, option: 'maxQueued', max };
  const oldestToDrop = (): PostedTask | undefined => {
    let each = runner.live.oldestWaiting;
    while (each && !withdrawToDrop(each)) each = each.newer;
    return each;
  };
  if (task.hasEnded) runner.release(task);
  else if (settings.isShutDown) runner.refuse(task);
  else if (isFull ? dropFor(runner, oldestToDrop, queue) : pool.queued < max) return true;
  else endAsOverflow(task, 'refused', queue);
  return false;
}
