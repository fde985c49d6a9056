import type { PostedTask } from '../../../engine/posted-task.js';
import type { RunnerCore } from '../../../engine/runner-core.js';
import type { Delay } from '../../../scheduler/delay-queue.js';
import type { ReadyQueue } from '../../../scheduler/ready-queue.js';
import { invalidState, quote, type TaskloomError } from '../../../task/errors.js';
import { Flag, Place } from '../../../task/task-state.js';
import { Rank } from '../../../task/traits.js';
import type { WorkerGroup } from '../workers/worker-group.js';
import type { LaneSettings } from '../lane-settings.js';

const MIN_SPARE = 64;
/** This many waiting threads are taken for a recursion. */
const RECURSION_WAITS = 4;
/** How long nothing must move before a thread is added on suspicion: while there are plenty, and after that. */
const RESCUE_MS = 250;
const LATE_RESCUE_MS = 2000;

/**
 * How many threads a lane may add in place of those that wait (G6). It has `spare` of them beyond its limit, and gives
 * them out less and less freely, so that the last are left for waits that could not end otherwise:
 *
 * 1. The first `maxBlockingWorkers` go to any task, in the computing lane.
 * 2. Up to a half, to tasks that a thread waits for.
 * 3. The rest to such tasks too, but only while none of them runs. So a recursion goes on depth first, and unwinds.
 * 4. When nothing has moved for a while, one goes to such a task regardless, or up to three quarters, to any task.
 * 5. With none left and every thread waiting, the task that is waited for fails.
 */
export class NestedWaitLimit {
  private readonly spare: number;
  private readonly open: number;
  private timer: Delay | undefined = undefined;
  private hasWaitedLong = false;
  private hasWarned = false;

  constructor(
    private readonly lane: LaneSettings,
    private readonly scheduler: ReadyQueue<PostedTask>,
    private readonly group: WorkerGroup,
  ) {
    const { maxBlockingWorkers } = lane.pool.settings;
    this.spare = Math.max(MIN_SPARE, 4 * maxBlockingWorkers);
    this.open = lane.kind === 'computing' ? maxBlockingWorkers : 0;
  }

  /** The task that may take one more thread, if any: `next`, or one that is waited for. */
  admit(
    next: PostedTask,
    floor: Rank,
    running: number,
    waiting: number,
    isThreadFree: boolean,
  ): PostedTask | undefined {
    const { spare, hasWaitedLong } = this;
    const used = running + waiting - this.lane.limit;
    const isPlentiful = used < spare / 2;
    if (isPlentiful && !isThreadFree && waiting >= RECURSION_WAITS && !hasWaitedLong && this.isAwaitedTaskStarting()) {
      // What that task posts is to come first. Threads that start side by side would take the tree by its breadth.
      this.lookAgainIn(RESCUE_MS);
      return undefined;
    }
    if (used < this.open) return next;
    const awaited = this.newestAwaited(floor) ?? (hasWaitedLong ? this.searchForAwaited(floor) : undefined);
    let task: PostedTask | undefined;
    if (awaited === undefined) {
      const isRescue = hasWaitedLong && running === 0;
      if (isRescue ? used < 0.75 * spare : isThreadFree && isPlentiful) task = next;
      else if (isRescue) this.warn(next, waiting);
    } else if (isPlentiful || (used < spare && (hasWaitedLong || !this.isAwaitedTaskRunning()))) task = awaited;
    else if (hasWaitedLong && running === 0 && !this.isAwaitedTaskRunning()) this.refuse(awaited, waiting);

    if (task !== undefined) this.setWaiting(false);
    else if (!hasWaitedLong) this.lookAgainIn(isPlentiful ? RESCUE_MS : LATE_RESCUE_MS);
    return task;
  }

  /** Whether a task is being held back. The wait is timed from when that became so. */
  setWaiting(isWaiting: boolean): void {
    if (isWaiting) return;
    this.timer?.cancel();
    this.timer = undefined;
    this.hasWaitedLong = false;
  }

  private lookAgainIn(ms: number): void {
    const onDue = (): void => {
      this.timer = undefined;
      this.hasWaitedLong = true;
      this.lane.wake();
    };
    this.timer ??= this.lane.after(ms, onDue, true);
  }

  /** Such tasks are put at the front of their priority. The newest is the deepest, and so the nearest to an end. */
  private newestAwaited(floor: Rank): PostedTask | undefined {
    let newest: PostedTask | undefined;
    for (const level of this.scheduler.levels.slice(floor)) {
      const task = level.peek();
      if (task?.has(Flag.AwaitedByWorker) && task.id > (newest?.id ?? 0)) newest = task;
    }
    return newest;
  }

  /** Finds one further back, or a task that holds a place which one of them wants. */
  private searchForAwaited(floor: Rank): PostedTask | undefined {
    const seen = new Set<RunnerCore>();
    const isAtGate = (task: PostedTask): boolean => task.place === Place.AtGate && task.has(Flag.AwaitedByWorker);
    for (let rank = Rank.UserBlocking; rank >= floor; rank--) {
      for (let task = this.scheduler.levels[rank].peek(); task !== undefined; task = task.queueNext) {
        if (task.has(Flag.AwaitedByWorker) || (!seen.has(task.runner) && task.runner.live.list().some(isAtGate)))
          return task;
        seen.add(task.runner);
      }
    }
    return undefined;
  }

  private isAwaitedTaskStarting(): boolean {
    return this.group.active.some(
      ({ sent: { current: task } }) => task?.has(Flag.AwaitedByWorker) && !task.has(Flag.Begun),
    );
  }

  /** Whether some thread of the pool is at work on a task whose end will let another thread go on. */
  private isAwaitedTaskRunning(): boolean {
    return this.lane.pool.threadLanes.some((lane) => lane.isRunningAwaitedTask());
  }

  private refuse(task: PostedTask, waiting: number): void {
    this.setWaiting(false);
    this.scheduler.remove(task);
    task.runner.fail(task, this.explain(task, waiting, 'cannot start'));
    this.lane.wake();
  }

  /** No thread is known to wait for it, so it may only be slow readers that hold it up. */
  private warn(task: PostedTask, waiting: number): void {
    if (!this.hasWarned) this.lane.pool.errors.report(this.explain(task, waiting, 'is held up'), task.info());
    this.hasWarned = true;
  }

  private explain(task: PostedTask, waiting: number, plight: string): TaskloomError {
    const message =
      `Task ${quote(task.name)} ${plight}: ${waiting} threads of pool ${quote(this.lane.pool.settings.name)} all wait ` +
      'for other tasks or for the readers of streams, and the pool is at its ceiling of threads. ' +
      'Nest less deeply, or raise maxBlockingWorkers';
    return invalidState('nested-wait-limit', message);
  }
}
