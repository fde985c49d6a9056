import { threadHost as platformThreads } from '#thread-host';
import type { ThreadHost } from '../host/thread-host.js';
import { closeRunner } from '../runners/runner-closing.js';
import type { Delay } from '../scheduler/delay-manager.js';
import type { TaskScheduler } from '../scheduler/task-scheduler.js';
import { Deferred } from '../task/deferred.js';
import { quote, TaskloomError } from '../task/errors.js';
import type { PostedTask } from '../task/posted-task.js';
import { Flag, Place, State } from '../task/task-state.js';
import { Rank } from '../task/traits.js';
import type { LoopType } from '../threads/protocol.js';
import { ThreadConnection } from '../threads/thread-connection.js';
import type { Lane } from './lane.js';
import type { LaneKind, PoolCore } from './pool-core.js';

/** A thread announces only the end of its batch, so while one is out the lane looks by itself this often (G18). */
const POLL_MS = 1;
/** When every thread waits for something that needs a thread, and no more are allowed, one is added this often (G6). */
const RESCUE_MS = 250;

/** Stands behind a runner's own thread when that thread has a loop, which must wind down before the thread ends. */
export interface ThreadOwner {
  readonly loopType: LoopType;
  /** The runner has closed and its last task has gone. It is for the owner to close the lane. */
  onRunnerDone(): void;
  onQuit(whenIdle: boolean): void;
  onDrained(): void;
}

/**
 * A group of threads, and the rules for which tasks go to which of them:
 *
 * 1. An idle thread comes before a new one, and a new one before a place behind a busy one.
 * 2. The tasks on a thread have one priority. When more urgent work waits, those not begun are taken back.
 * 3. Tasks that wait on one thread are taken back when it stalls, or when another is idle.
 */
export class ThreadLane implements Lane {
  readonly scheduler: TaskScheduler<PostedTask>;
  readonly threadHost: ThreadHost;
  isClosed = false;
  killAfterMs: number;
  owner: ThreadOwner | undefined = undefined;
  private readonly limit: number;
  /** The threads that take tasks. */
  private threads: ThreadConnection[] = [];
  /** Those, and the ones that have been told to end. */
  private alive = 0;
  private readonly allGone = new Deferred<void>();
  private isWoken = false;
  private closesWhenIdle = false;
  private mayRescue = false;
  private pollTimer: Delay | undefined = undefined;
  private rescueTimer: Delay | undefined = undefined;
  private retireTimer: Delay | undefined = undefined;

  constructor(
    readonly pool: PoolCore,
    private readonly kind: LaneKind,
  ) {
    const { workers, maxBlockingWorkers, killAfterMs } = pool.settings;
    this.scheduler = pool.createScheduler();
    this.threadHost = pool.host.threads ?? platformThreads;
    this.limit = kind === 'computing' ? workers : kind === 'blocking' ? maxBlockingWorkers : 1;
    // A runner's own thread holds its state, which is worth more than a prompt end to one task (G17).
    this.killAfterMs = this.isOwned ? Infinity : killAfterMs;
  }

  get threadCount(): number {
    return this.threads.length;
  }

  /** Whether a thread is running something, or has been told to end and has not yet. */
  get isBusy(): boolean {
    return this.alive > this.threads.length || this.threads.some((thread) => !thread.isIdle);
  }

  /** Resolves when the lane has closed and its threads have exited. */
  get gone(): Promise<void> {
    return this.allGone.promise;
  }

  get threadName(): string {
    return (typeof this.kind === 'string' ? this.pool : this.kind).settings.name;
  }

  private get isOwned(): boolean {
    return typeof this.kind !== 'string';
  }

  post(task: PostedTask, rank: Rank, atFront: boolean): void {
    task.place = Place.Ready;
    this.scheduler.insert(task, rank, atFront);
    this.wake();
  }

  /** Takes in a task that a thread had not begun. Tasks come back newest first, so each goes to the front. */
  giveBack(task: PostedTask): void {
    if (!task.source.reclaim(task)) this.post(task, task.source.rankOf(task), true);
  }

  wake(): void {
    if (this.isWoken) return;
    this.isWoken = true;
    this.pool.wakeLane(this);
  }

  collect(): void {
    for (const thread of this.threads) thread.collect();
  }

  pump(): void {
    if (this.isClosed) return;
    this.collect();
    if (this.closesWhenIdle && this.threads.every((thread) => thread.taskCount === 0)) return this.close();
    this.takeBackOvertaken();
    const wantsAnotherThread = this.feed();
    this.isWoken = false;
    if (wantsAnotherThread) this.wake();
    const mayWatch = this.scheduler.queuedCount === 0 && this.pool.loop.scheduler.queuedCount === 0;
    for (const thread of this.threads) thread.publish(mayWatch && this.hasOneTaskOut());
    this.rest();
  }

  /** From now on, an aborted task that goes on loses even a runner's own thread. */
  allowKill(): void {
    if (this.killAfterMs === this.pool.settings.killAfterMs) return;
    this.killAfterMs = this.pool.settings.killAfterMs;
    for (const thread of this.threads) thread.killIfAborted();
  }

  /** Starts the lane's one thread now, rather than at its first task. */
  startFor(owner: ThreadOwner): ThreadConnection {
    this.owner = owner;
    this.wake();
    return this.startThread();
  }

  /** The runner whose thread this is has nothing left to run. */
  finish(): void {
    if (this.owner === undefined) this.close();
    else this.owner.onRunnerDone();
  }

  closeWhenIdle(): void {
    this.closesWhenIdle = true;
    if (this.alive === 0) this.close();
    else this.wake();
  }

  /** Ends the threads at once. */
  close(): void {
    if (this.isClosed) return;
    this.isClosed = true;
    for (const timer of [this.pollTimer, this.rescueTimer, this.retireTimer]) timer?.cancel();
    for (const thread of this.threads) thread.end();
    for (let task: PostedTask | undefined; (task = this.scheduler.getWork());) {
      task.runner.drop(task, State.Stopped, task.runner.closedError());
    }
    this.leaveIfGone();
  }

  /** The thread takes no more tasks. */
  dismiss(thread: ThreadConnection): void {
    this.threads = this.threads.filter((each) => each !== thread);
    this.wake();
  }

  onThreadExit(cause: Error): void {
    const { kind: owner } = this;
    this.alive--;
    if (typeof owner === 'string' || this.isClosed) return this.leaveIfGone();
    owner.settings.isShutDown = true;
    const message = `Runner ${quote(owner.settings.name)} has closed, because its thread is gone`;
    closeRunner(owner, false, new TaskloomError('ERR_RUNNER_CLOSED', message, { cause }));
    this.close();
  }

  private leaveIfGone(): void {
    const { threadLanes } = this.pool;
    if (!this.isClosed || this.alive > 0 || !threadLanes.includes(this)) return;
    threadLanes.splice(threadLanes.indexOf(this), 1);
    this.allGone.resolve();
  }

  private hasOneTaskOut(): boolean {
    let count = 0;
    for (const thread of this.threads) count += thread.taskCount;
    return count === 1;
  }

  /** Rule 2. A task that waits for a thread to start also moves, to one that has. */
  private takeBackOvertaken(): void {
    const { topRank } = this.scheduler.ready;
    for (const thread of this.threads) {
      const isOvertaken = thread.rank < topRank && (thread.isReady || !thread.isRelief);
      if (isOvertaken || (!thread.isReady && this.idleThread()?.isReady)) thread.takeBackWaiting();
    }
  }

  /** Rule 1. Starting a thread holds up the event loop, so it starts one at most, and returns whether it wants more. */
  private feed(): boolean {
    const { scheduler, threads } = this;
    const { maxBestEffortWorkers, maxBlockingWorkers } = this.pool.settings;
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
        if (this.isOwned && this.alive > 0) break;
        const most = this.limit + (this.kind === 'computing' ? maxBlockingWorkers : 0);
        if (threads.length >= most && !task.has(Flag.Nested) && !this.mayRescue) {
          isStuck = vacancies === this.limit;
          break;
        }
        thread = this.startThread();
        hasStartedOne = true;
      }
      const rank = (thread.rank = scheduler.ready.rankOf(task));
      // A starved priority is owed one task, not a batch.
      thread.isRelief = rank < scheduler.ready.topRank;
      scheduler.take(task);
      thread.send(task);
      if (thread.isIdle) continue;
      if (!thread.isRelief) this.fill(thread, floor, share - 1, true);
      vacancies--;
      if (rank === Rank.BestEffort) bestEffortVacancies--;
    }
    this.setRescueTimer(isStuck);
    if (vacancies < 0) return false;
    for (const thread of threads) if (!thread.isIdle) this.fill(thread, Math.min(floor, thread.rank), share, false);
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
      if (task?.has(Flag.Nested) && this.threads.some((each) => each.isBlocked && each.rank >= ready.topRank))
        return task;
    }
    return next;
  }

  /**
   * Adds to a thread's batch: up to `share` ready tasks, each with what follows it in its sequence. A sequence
   * whose turn began in an earlier batch goes on only while nothing else is ready (G3).
   */
  private fill(thread: ThreadConnection, floor: Rank, share: number, isNewTurn: boolean): void {
    const { scheduler } = this;
    const before = thread.taskCount;
    while (thread.acceptsMore) {
      const previous = thread.newestTask;
      let task = previous?.source.peekFollower(previous);
      if (
        task !== undefined &&
        thread.hasTimeFor(task) &&
        scheduler.levelFor(task.source.rankOf(task)) === thread.rank &&
        (isNewTurn || scheduler.peek(floor) === undefined)
      ) {
        task.source.takeFollower(task);
      } else {
        task = share-- > 0 ? scheduler.peek(floor) : undefined;
        if (task === undefined || !thread.hasTimeFor(task)) break;
        if (scheduler.ready.rankOf(task) !== thread.rank || thread.rank < scheduler.ready.topRank) break;
        scheduler.take(task);
        isNewTurn = true;
      }
      thread.send(task);
    }
    if (thread.taskCount > before) thread.publish(false);
  }

  /** The first that is ready, so that light work stays on one warm thread and the others can retire. */
  private idleThread(): ThreadConnection | undefined {
    let starting: ThreadConnection | undefined;
    for (const thread of this.threads) {
      if (!thread.isIdle) continue;
      if (thread.isReady) return thread;
      starting ??= thread;
    }
    return starting;
  }

  private startThread(): ThreadConnection {
    const thread = new ThreadConnection(this);
    this.threads.push(thread);
    this.alive++;
    this.mayRescue = false;
    return thread;
  }

  /** Sets what holds the process open (G13), and the timers. */
  private rest(): void {
    let hasBatch = false;
    let hasIdle = false;
    for (const thread of this.threads) {
      thread.updateKeepAlive();
      hasBatch ||= thread.hasBatch;
      hasIdle ||= thread.isIdle;
    }
    const { idleTimeoutMs } = this.pool.settings;
    if (hasBatch) this.pollTimer ??= this.setTimer(POLL_MS, false, () => this.poll());
    if (hasIdle && !this.isOwned && idleTimeoutMs < Infinity) {
      this.retireTimer ??= this.setTimer(idleTimeoutMs / 2, false, () => this.retire());
    }
  }

  /** Rule 3. */
  private poll(): void {
    this.pollTimer = undefined;
    this.collect();
    const now = this.pool.host.now();
    const hasVacancy =
      this.scheduler.queuedCount === 0 && this.threads.filter((thread) => !thread.isIdle).length < this.limit;
    for (const thread of this.threads) {
      thread.checkProgress(now);
      if (hasVacancy && thread.hasWorkToShare) thread.takeBackWaiting();
    }
    this.wake();
  }

  /** Ends the threads that have had nothing to do at three looks in a row, which are half the timeout apart. */
  private retire(): void {
    this.retireTimer = undefined;
    for (const thread of this.threads) if (thread.isIdle && ++thread.idleLooks > 2) thread.end();
    this.wake();
  }

  private setRescueTimer(isStuck: boolean): void {
    if (isStuck) {
      this.rescueTimer ??= this.setTimer(RESCUE_MS, true, () => {
        this.rescueTimer = undefined;
        this.mayRescue = true;
        this.wake();
      });
    } else if (this.rescueTimer !== undefined) {
      this.rescueTimer.cancel();
      this.rescueTimer = undefined;
    }
  }

  private setTimer(ms: number, keepsAlive: boolean, callback: () => void): Delay {
    return this.pool.delays.addAt(callback, this.pool.host.now() + ms, keepsAlive);
  }
}
