import { quote, TaskloomError } from '../task/errors.js';
import { Flag, State } from '../task/task-state.js';
import type { PostedTask } from './posted-task.js';
import type { RunnerCore } from './runner-core.js';

function endAsOverflow(task: PostedTask, verb: string, kind: 'runner' | 'pool'): void {
  const { runner } = task;
  const { name, maxQueued } = (kind === 'pool' ? runner.pool : runner).settings;
  const message = `Task ${quote(task.name)} was ${verb}: the queue of ${kind} ${quote(name)} is full (maxQueued is ${maxQueued})`;
  runner.endInFailure(task, State.Stopped, new TaskloomError('ERR_QUEUE_FULL', message));
}

/** The runners that are in the middle of dropping a task. */
const dropping = /* @__PURE__ */ new Set<RunnerCore>();

/**
 * False if none can be dropped. The room is kept for the newcomer. A reply that the drop posts to the same runner is
 * refused: if it dropped a task in its turn, whose reply did the same, one post would empty the queue.
 */
function dropOldest(runner: RunnerCore): boolean {
  let task = runner.live.oldestWaiting;
  while (task && (task.has(Flag.Begun | Flag.Exempt) || task.hasEnded || !runner.withdraw(task, false)))
    task = task.newer;
  if (task === undefined) return false;
  dropping.add(runner);
  runner.queued++;
  runner.pool.queued++;
  endAsOverflow(task, 'dropped', 'runner');
  runner.pool.queued--;
  runner.queued--;
  dropping.delete(runner);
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

  if (task.hasEnded) runner.release(task);
  else if (settings.isShutDown) runner.refuse(task);
  else if (runner.queued >= settings.maxQueued) {
    if (settings.dropsOldest && !dropping.has(runner) && dropOldest(runner)) return true;
    endAsOverflow(task, 'refused', 'runner');
  } else if (pool.queued >= pool.settings.maxQueued) endAsOverflow(task, 'refused', 'pool');
  else return true;
  return false;
}
