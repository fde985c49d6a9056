import type { LaneKind } from '../../engine/pool-core.js';
import type { PostedTask } from '../../engine/posted-task.js';
import type { Delay } from '../../scheduler/delay-manager.js';
import type { TaskScheduler } from '../../scheduler/task-scheduler.js';
import { Flag } from '../../task/task-state.js';
import { Rank } from '../../task/traits.js';
import { fillBatch } from './batch-filler.js';
import type { ThreadConnection } from './thread-connection.js';
import type { ThreadGroup } from './thread-group.js';
import type { ThreadHome } from './thread-home.js';

/** When every thread waits for something that needs a thread, and no more are allowed, one is added this often (G6). */
const RESCUE_MS = 250;

/**
 * The rules for which of a lane's tasks go to which of its threads:
 *
 * 1. An idle thread comes before a new one, and a new one before a place behind a busy one.
 * 2. The tasks on a thread have one priority. When more urgent work waits, those not begun are taken back.
 * 3. Tasks that wait on one thread are taken back when it stalls, or when another is idle.
 */
export class ThreadChooser {
  private readonly scheduler: TaskScheduler<PostedTask>;
  private readonly limit: number;
  private mayRescue = false;
  private rescueTimer: Delay | undefined = undefined;

  constructor(
    private readonly home: ThreadHome,
    private readonly group: ThreadGroup,
    private readonly kind: LaneKind,
  ) {
    const { workers, maxBlockingWorkers } = home.pool.settings;
    this.scheduler = home.scheduler;
    this.limit = kind === 'computing' ? workers : kind === 'blocking' ? maxBlockingWorkers : 1;
  }

  close(): void {
    this.rescueTimer?.cancel();
  }

  /** Rule 3. */
  rebalance(now: number): void {
    const { active } = this.group;
    const hasVacancy =
      this.scheduler.queuedCount === 0 && active.filter((thread) => !thread.isIdle).length < this.limit;
    for (const thread of active) {
      thread.batch.checkProgress(now);
      if (hasVacancy && thread.batch.hasWorkToShare) thread.batch.takeBackWaiting();
    }
  }

  /** Rule 2. A task that waits for a thread to start also moves, to one that has. */
  takeBackOvertaken(): void {
    const { topRank } = this.scheduler.ready;
    for (const thread of this.group.active) {
      const isOvertaken = thread.rank < topRank && (thread.isReady || !thread.isRelief);
      if (isOvertaken || (!thread.isReady && this.idleThread()?.isReady)) thread.batch.takeBackWaiting();
    }
  }

  /** Rule 1. Starting a thread holds up the event loop, so it starts one at most, and returns whether it wants more. */
  feed(): boolean {
    const { scheduler } = this;
    const threads = this.group.active;
    const { maxBestEffortWorkers, maxBlockingWorkers } = this.home.pool.settings;
    const share = Math.ceil(scheduler.queuedCount / this.limit);
    let vacancies = this.limit;
    let bestEffortVacancies = this.kind === 'computing' ? maxBestEffortWorkers : Infinity;
    for (const thread of threads) {
      if (thread.isIdle || thread.isBlocked) continue;
      vacancies--;
      if (thread.rank === Rank.BestEffort) bestEffortVacancies--;
    }

    let hasStartedOne = false;
    let isStuck = false;
    let floor: Rank;
    for (; (floor = bestEffortVacancies > 0 ? Rank.BestEffort : Rank.UserVisible), vacancies > 0;) {
      const task = this.nextTask(floor);
      if (task === undefined) break;
      let thread = this.idleThread();
      if (thread === undefined) {
        if (hasStartedOne) return true;
        if (typeof this.kind !== 'string' && this.group.aliveCount > 0) break;
        const most = this.limit + (this.kind === 'computing' ? maxBlockingWorkers : 0);
        if (threads.length >= most && !task.has(Flag.Nested) && !this.mayRescue) {
          isStuck = vacancies === this.limit;
          break;
        }
        thread = this.group.start();
        this.mayRescue = false;
        hasStartedOne = true;
      }
      const rank = (thread.rank = scheduler.ready.rankOf(task));
      // A starved priority is owed one task, not a batch.
      thread.isRelief = rank < scheduler.ready.topRank;
      thread.idleLooks = 0;
      scheduler.take(task);
      thread.batch.send(task);
      if (thread.isIdle) continue;
      if (!thread.isRelief) fillBatch(thread, scheduler, floor, share - 1, true);
      vacancies--;
      if (rank === Rank.BestEffort) bestEffortVacancies--;
    }
    this.setRescueTimer(isStuck);
    if (vacancies < 0) return false;
    for (const thread of threads)
      if (!thread.isIdle) fillBatch(thread, scheduler, Math.min(floor, thread.rank), share, false);
    return false;
  }

  /**
   * A task that a thread waits for is as urgent as that thread's. Otherwise a crowd of urgent tasks that each await
   * a lesser one would take a thread apiece before any of them could end (G6).
   */
  private nextTask(floor: Rank): PostedTask | undefined {
    const { ready } = this.scheduler;
    const next = this.scheduler.peek(floor);
    if (next === undefined || next.has(Flag.Nested)) return next;
    for (let rank = ready.rankOf(next) - 1; rank >= floor; rank--) {
      const task = ready.levels[rank].peek();
      if (task?.has(Flag.Nested) && this.group.active.some((each) => each.isBlocked && each.rank >= ready.topRank))
        return task;
    }
    return next;
  }

  /** The first that is ready, so that light work stays on one warm thread and the others can retire. */
  private idleThread(): ThreadConnection | undefined {
    let starting: ThreadConnection | undefined;
    for (const thread of this.group.active) {
      if (!thread.isIdle) continue;
      if (thread.isReady) return thread;
      starting ??= thread;
    }
    return starting;
  }

  private setRescueTimer(isStuck: boolean): void {
    if (isStuck) {
      const { delays, host } = this.home.pool;
      const rescue = (): void => {
        this.rescueTimer = undefined;
        this.mayRescue = true;
        this.home.wake();
      };
      this.rescueTimer ??= delays.addAt(rescue, host.now() + RESCUE_MS, true);
    } else if (this.rescueTimer !== undefined) {
      this.rescueTimer.cancel();
      this.rescueTimer = undefined;
    }
  }
}
