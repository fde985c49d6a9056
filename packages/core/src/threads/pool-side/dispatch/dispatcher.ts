import type { PostedTask } from '../../../engine/posted-task.js';
import type { ReadyQueue } from '../../../scheduler/ready-queue.js';
import { Flag } from '../../../task/task-state.js';
import { Rank } from '../../../task/traits.js';
import { fillBatch } from './batch-filler.js';
import { NestedWaitLimit } from './nested-wait-limit.js';
import { Placement } from './placement.js';
import type { PoolWorker } from '../workers/pool-worker.js';
import type { WorkerGroup } from '../workers/worker-group.js';
import type { LaneSettings } from '../lane-settings.js';

const runsBestEffort = ({ sent, rank }: PoolWorker): boolean =>
  sent.parkedBestEffort > 0 || (rank === Rank.BestEffort && !sent.isEmpty);

const isFree = ({ load }: PoolWorker): boolean => load.isIdle && load.takesTasks;

/**
 * The rules for which of a lane's tasks go to which of its workers:
 *
 * 1. An idle worker comes before a new one, and a new one before a place behind a busy one.
 * 2. The tasks on a worker have one priority. When more urgent work waits, those not begun are taken back. So they
 *    are when less urgent work is about to get a worker.
 * 3. Tasks that wait on one worker are taken back when it stalls, or when another is idle.
 * 4. Where tasks share workers, a place beside tasks that await comes after a new worker, and before a place behind a
 *    running task. It is on the worker that has the fewest.
 */
export class Dispatcher {
  private readonly waitLimit: NestedWaitLimit;
  private readonly placement: Placement;

  constructor(
    private readonly lane: LaneSettings,
    private readonly scheduler: ReadyQueue<PostedTask>,
    private readonly group: WorkerGroup,
  ) {
    this.waitLimit = new NestedWaitLimit(lane, scheduler, group);
    this.placement = new Placement(lane, group);
  }

  close(): void {
    this.waitLimit.setWaiting(false);
    this.placement.endRound();
  }

  /** Rule 3. */
  rebalance(now: number): void {
    const { active } = this.group;
    const hasVacancy =
      this.scheduler.queuedCount === 0 && active.filter((worker) => !worker.load.isIdle).length < this.lane.limit;
    for (const worker of active) {
      worker.batch.checkProgress(now);
      if (hasVacancy && worker.load.isContested) worker.batch.takeBack();
      else if (hasVacancy && worker.batch.hasWorkToShare) worker.batch.takeBackWaiting();
    }
  }

  /** Rule 2. A task that waits for a worker to start also moves, to one that has. */
  takeBackOvertaken(): void {
    const { topRank } = this.scheduler;
    for (const worker of this.group.active) {
      const isOvertaken = worker.rank < topRank && (worker.state.isSetUp || !worker.isStarvationTurn);
      const isPassedOver = topRank !== Rank.None && worker.rank > topRank && worker.batch.hasWorkToShare;
      if (
        isOvertaken ||
        (isPassedOver && this.hasVacancy()) ||
        (!worker.state.isSetUp && worker.affinities.size === 0 && this.freeWorker()?.state.isSetUp)
      )
        worker.batch.takeBackWaiting();
    }
  }

  /** Rule 1. Starting a worker holds up the event loop, so it starts one at most, and returns whether it wants more. */
  feed(): boolean {
    const { scheduler, group, waitLimit, placement } = this;
    const { active: workers } = group;
    const { limit } = this.lane;
    const { maxBestEffortWorkers = Math.max(1, limit - 1) } = this.lane.options;
    const share = Math.ceil(scheduler.queuedCount / limit);
    let vacancies = limit;
    let bestEffortVacancies = this.lane.kind === 'computing' ? maxBestEffortWorkers : Infinity;
    let waiting = 0;
    let lingering = 0;
    for (const worker of workers) {
      if (worker.load.isIdle && !worker.load.hasBroadcast) continue;
      if (worker.load.isBlocked) waiting++;
      // Each place may have one successor at work beside a worker that is on its way out.
      else if (!worker.load.isLingering || ++lingering > limit) {
        vacancies--;
        if (runsBestEffort(worker)) bestEffortVacancies--;
      }
    }

    let hasStartedOne = false;
    let isHeldBack = false;
    let floor: Rank;
    for (; (floor = bestEffortVacancies > 0 ? Rank.BestEffort : Rank.UserVisible), vacancies > 0;) {
      let task = this.nextTask(floor);
      if (task === undefined) break;
      let worker = this.freeWorker();
      if (placement.isParticular(task)) [task, worker] = placement.match(task, workers.filter(isFree));
      if (task === undefined) break;
      if (worker === undefined) {
        if (hasStartedOne) return true;
        if (!group.mayStart()) break;
      }
      if (waiting > 0) task = waitLimit.admit(task, floor, limit - vacancies, waiting, worker !== undefined);
      if (task === undefined) {
        isHeldBack = true;
        break;
      }
      if (worker === undefined) {
        worker = group.start();
        hasStartedOne = true;
      }
      if (!this.startBatch(worker, task, floor, share)) continue;
      vacancies--;
      if (worker.rank === Rank.BestEffort) bestEffortVacancies--;
    }
    waitLimit.setWaiting(isHeldBack);
    placement.endRound();
    if (this.lane.tasksPerThread > 1) this.share(bestEffortVacancies);
    if (vacancies < 0) return false;
    for (const worker of workers)
      if (!worker.sent.isEmpty)
        fillBatch(worker, scheduler, this.placement, Math.min(floor, worker.rank), share, false);
    return false;
  }

  /** Puts `task` in an empty batch, and up to `share` in all. False if it failed instead. */
  private startBatch(worker: PoolWorker, task: PostedTask, floor: Rank, share: number): boolean {
    const { scheduler } = this;
    worker.rank = scheduler.rankOf(task);
    // A starved priority is owed one task, not a batch.
    worker.isStarvationTurn = worker.rank < scheduler.topRank;
    worker.idleLooks = 0;
    scheduler.take(task);
    this.placement.noteSent(task, worker);
    worker.batch.send(task);
    if (worker.sent.isEmpty) return false;
    if (!worker.isStarvationTurn) fillBatch(worker, scheduler, this.placement, floor, share - 1, true);
    return true;
  }

  /** Rule 4. Workers above the limit get nothing, so that they come to an end. */
  private share(bestEffortVacancies: number): void {
    const { scheduler, group } = this;
    if (scheduler.queuedCount === 0) return;
    const working = group.active
      .filter(({ load }) => !load.isIdle && !load.isBlocked && !load.isLingering)
      .slice(0, this.lane.limit);
    const open = working.filter(({ load }) => load.takesTasks).sort((a, b) => a.load.count - b.load.count);
    const fairCount = Math.ceil(open.reduce((sum, each) => sum + each.load.count, scheduler.queuedCount) / open.length);
    for (const worker of open) {
      const hadBestEffort = runsBestEffort(worker);
      const floor = hadBestEffort || bestEffortVacancies > 0 ? Rank.BestEffort : Rank.UserVisible;
      for (let task; worker.sent.isEmpty && (task = this.placement.pick(this.nextTask(floor), worker));)
        this.startBatch(worker, task, floor, fairCount - worker.load.count);
      if (!hadBestEffort && runsBestEffort(worker)) bestEffortVacancies--;
    }
  }

  /**
   * A task that a worker waits for is as urgent as that worker's. Otherwise a crowd of urgent tasks that each await
   * a lesser one would take a worker apiece before any of them could end (G6).
   */
  private nextTask(floor: Rank): PostedTask | undefined {
    const ready = this.scheduler;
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
    return this.group.active.filter(({ load }) => !load.isIdle && !load.isBlocked).length < this.lane.limit;
  }

  /** The first that is ready, so that light work stays on one warm worker and the others can retire. */
  private freeWorker(): PoolWorker | undefined {
    let starting: PoolWorker | undefined;
    for (const worker of this.group.active) {
      if (!isFree(worker)) continue;
      if (worker.state.isSetUp) return worker;
      starting ??= worker;
    }
    return starting;
  }
}
