import type { LaneKind } from '../../../engine/pool-core.js';
import type { PostedTask } from '../../../engine/posted-task.js';
import type { TaskScheduler } from '../../../scheduler/task-scheduler.js';
import { Flag } from '../../../task/task-state.js';
import { Rank } from '../../../task/traits.js';
import { fillBatch } from './batch-filler.js';
import { ThreadCeiling } from './nested-wait-limit.js';
import type { ThreadConnection } from '../workers/pool-worker.js';
import type { ThreadGroup } from '../workers/worker-group.js';
import type { ThreadHome } from '../thread-home.js';

const runsBestEffort = ({ load, rank }: ThreadConnection): boolean =>
  load.hasParkedBestEffort || (rank === Rank.BestEffort && !load.isBoardEmpty);

/**
 * The rules for which of a lane's tasks go to which of its threads:
 *
 * 1. An idle thread comes before a new one, and a new one before a place behind a busy one.
 * 2. The tasks on a thread have one priority. When more urgent work waits, those not begun are taken back. So they
 *    are when less urgent work is about to get a thread.
 * 3. Tasks that wait on one thread are taken back when it stalls, or when another is idle.
 * 4. Where tasks share threads, a place beside tasks that await comes after a new thread, and before a place behind a
 *    running task. It is on the thread that has the fewest.
 */
export class ThreadChooser {
  private readonly scheduler: TaskScheduler<PostedTask>;
  private readonly ceiling: ThreadCeiling;

  constructor(
    private readonly home: ThreadHome,
    private readonly group: ThreadGroup,
    private readonly kind: LaneKind,
  ) {
    this.scheduler = home.scheduler;
    this.ceiling = new ThreadCeiling(home, group, kind);
  }

  close(): void {
    this.ceiling.setWaiting(false);
  }

  /** Rule 3. */
  rebalance(now: number): void {
    const { active } = this.group;
    const hasVacancy =
      this.scheduler.queuedCount === 0 && active.filter((thread) => !thread.load.isIdle).length < this.group.limit;
    for (const thread of active) {
      thread.batch.checkProgress(now);
      if (hasVacancy && thread.load.isBoardContested) thread.takeBackAll();
      else if (hasVacancy && thread.batch.hasWorkToShare) thread.batch.takeBackWaiting();
    }
  }

  /** Rule 2. A task that waits for a thread to start also moves, to one that has. */
  takeBackOvertaken(): void {
    const { topRank } = this.scheduler.ready;
    for (const thread of this.group.active) {
      const isOvertaken = thread.rank < topRank && (thread.isReady || !thread.isRelief);
      const isPassedOver = topRank !== Rank.None && thread.rank > topRank && thread.batch.hasWorkToShare;
      if (isOvertaken || (isPassedOver && this.hasVacancy()) || (!thread.isReady && this.freeThread()?.isReady))
        thread.batch.takeBackWaiting();
    }
  }

  /** Rule 1. Starting a thread holds up the event loop, so it starts one at most, and returns whether it wants more. */
  feed(): boolean {
    const { scheduler, group, ceiling } = this;
    const { active: threads, limit } = group;
    const { maxBestEffortWorkers = Math.max(1, limit - 1) } = this.home.options;
    const share = Math.ceil(scheduler.queuedCount / limit);
    let vacancies = limit;
    let bestEffortVacancies = this.kind === 'computing' ? maxBestEffortWorkers : Infinity;
    let waiting = 0;
    let draining = 0;
    for (const thread of threads) {
      if (thread.load.isIdle && !thread.load.hasErrand) continue;
      if (thread.load.isBlocked) waiting++;
      // Each place may have one successor at work beside a thread that is on its way out.
      else if (!thread.load.isDraining || ++draining > limit) {
        vacancies--;
        if (runsBestEffort(thread)) bestEffortVacancies--;
      }
    }

    let hasStartedOne = false;
    let isHeldBack = false;
    let floor: Rank;
    for (; (floor = bestEffortVacancies > 0 ? Rank.BestEffort : Rank.UserVisible), vacancies > 0;) {
      let task = this.nextTask(floor);
      if (task === undefined) break;
      let thread = this.freeThread();
      if (thread === undefined) {
        if (hasStartedOne) return true;
        if (!group.mayStart()) break;
      }
      if (waiting > 0) task = ceiling.admit(task, floor, limit - vacancies, waiting, thread !== undefined);
      if (task === undefined) {
        isHeldBack = true;
        break;
      }
      if (thread === undefined) {
        thread = group.start();
        hasStartedOne = true;
      }
      if (!this.startBatch(thread, task, floor, share)) continue;
      vacancies--;
      if (thread.rank === Rank.BestEffort) bestEffortVacancies--;
    }
    ceiling.setWaiting(isHeldBack);
    if (this.home.tasksPerThread > 1) this.share(bestEffortVacancies);
    if (vacancies < 0) return false;
    for (const thread of threads)
      if (!thread.load.isBoardEmpty) fillBatch(thread, scheduler, Math.min(floor, thread.rank), share, false);
    return false;
  }

  /** Puts `task` on an empty board, and up to `share` in all. False if it failed instead. */
  private startBatch(thread: ThreadConnection, task: PostedTask, floor: Rank, share: number): boolean {
    const { scheduler } = this;
    thread.rank = scheduler.ready.rankOf(task);
    // A starved priority is owed one task, not a batch.
    thread.isRelief = thread.rank < scheduler.ready.topRank;
    thread.idleLooks = 0;
    scheduler.take(task);
    thread.batch.send(task);
    if (thread.load.isBoardEmpty) return false;
    if (!thread.isRelief) fillBatch(thread, scheduler, floor, share - 1, true);
    return true;
  }

  /** Rule 4. Threads above the limit get nothing, so that they come to an end. */
  private share(bestEffortVacancies: number): void {
    const { scheduler, group } = this;
    if (scheduler.queuedCount === 0) return;
    const working = group.active
      .filter(({ load }) => !load.isIdle && !load.isBlocked && !load.isDraining)
      .slice(0, group.limit);
    const open = working.filter(({ load }) => load.takesTasks).sort((a, b) => a.taskCount - b.taskCount);
    const fairCount = Math.ceil(open.reduce((sum, each) => sum + each.taskCount, scheduler.queuedCount) / open.length);
    for (const thread of open) {
      const hadBestEffort = runsBestEffort(thread);
      const floor = hadBestEffort || bestEffortVacancies > 0 ? Rank.BestEffort : Rank.UserVisible;
      for (let task; thread.load.isBoardEmpty && (task = this.nextTask(floor));)
        this.startBatch(thread, task, floor, fairCount - thread.taskCount);
      if (!hadBestEffort && runsBestEffort(thread)) bestEffortVacancies--;
    }
  }

  /**
   * A task that a thread waits for is as urgent as that thread's. Otherwise a crowd of urgent tasks that each await
   * a lesser one would take a thread apiece before any of them could end (G6).
   */
  private nextTask(floor: Rank): PostedTask | undefined {
    const { ready } = this.scheduler;
    const next = this.scheduler.peek(floor);
    if (next === undefined || next.has(Flag.AwaitedByWorker)) return next;
    for (let rank = ready.rankOf(next) - 1; rank >= floor; rank--) {
      const task = ready.levels[rank].peek();
      if (
        task?.has(Flag.AwaitedByWorker) &&
        this.group.active.some(
          (each) => (each.load.isBlocked || each.requests.isAwaiting) && each.rank >= ready.topRank,
        )
      )
        return task;
    }
    return next;
  }

  private hasVacancy(): boolean {
    const { active, limit } = this.group;
    return active.filter(({ load }) => !load.isIdle && !load.isBlocked).length < limit;
  }

  /** The first that is ready, so that light work stays on one warm thread and the others can retire. */
  private freeThread(): ThreadConnection | undefined {
    let starting: ThreadConnection | undefined;
    for (const thread of this.group.active) {
      if (!thread.load.isIdle || !thread.load.takesTasks) continue;
      if (thread.isReady) return thread;
      starting ??= thread;
    }
    return starting;
  }
}
