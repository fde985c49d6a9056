import type { WorkerLane } from '../../engine/lane.js';
import type { LaneKind, PoolCore } from '../../engine/pool-core.js';
import type { PostedTask } from '../../engine/posted-task.js';
import { closeRunner } from '../../engine/runner-closing.js';
import type { ThreadHost } from '../../host/thread-host.js';
import type { Delay } from '../../scheduler/delay-manager.js';
import type { TaskScheduler } from '../../scheduler/task-scheduler.js';
import { Deferred } from '../../task/deferred.js';
import { quote, TaskloomError } from '../../task/errors.js';
import { Place, State } from '../../task/task-state.js';
import type { Rank } from '../../task/traits.js';
import { ThreadChooser } from './thread-chooser.js';
import type { ThreadConnection } from './thread-connection.js';
import { ThreadGroup } from './thread-group.js';
import type { ThreadHome, ThreadOwner } from './thread-home.js';
import { type ThreadOptions, threadOptionsOf } from './thread-options.js';

/** A thread announces only the end of its batch, so while one is out the lane looks by itself this often (G18). */
const POLL_MS = 1;

/** The tasks that are ready for a group of threads. At each pump it takes in results, and has its chooser hand out more. */
export class ThreadLane implements WorkerLane<PostedTask>, ThreadHome {
  readonly scheduler: TaskScheduler<PostedTask>;
  readonly options: ThreadOptions;
  readonly threadHost: ThreadHost;
  isClosed = false;
  killAfterMs: number;
  owner: ThreadOwner | undefined = undefined;
  private readonly group: ThreadGroup;
  private readonly chooser: ThreadChooser;
  private readonly allGone = new Deferred<void>();
  private isWoken = false;
  private closesWhenIdle = false;
  private pollTimer: Delay | undefined = undefined;

  constructor(
    readonly pool: PoolCore,
    private readonly kind: LaneKind,
  ) {
    const { killAfterMs, idleTimeoutMs, host } = (this.options = threadOptionsOf(pool));
    const isOwned = typeof kind !== 'string';
    this.scheduler = pool.newScheduler();
    this.threadHost = host;
    // A runner's own thread holds its state, which is worth more than a prompt end to one task (G17).
    this.killAfterMs = isOwned ? Infinity : killAfterMs;
    this.group = new ThreadGroup(this, isOwned ? Infinity : idleTimeoutMs);
    this.chooser = new ThreadChooser(this, this.group, kind);
  }

  get threadCount(): number {
    return this.group.active.length;
  }

  get isBusy(): boolean {
    return this.group.isBusy;
  }

  get gone(): Promise<void> {
    return this.allGone.promise;
  }

  get threadName(): string {
    return (typeof this.kind === 'string' ? this.pool : this.kind).settings.name;
  }

  post(task: PostedTask, rank: Rank, atFront: boolean): void {
    task.place = Place.Ready;
    this.scheduler.insert(task, rank, atFront);
    this.wake();
  }

  giveBack(task: PostedTask): void {
    if (!task.source.reclaim(task)) this.post(task, task.source.rankOf(task), true);
  }

  wake(): void {
    if (this.isWoken) return;
    this.isWoken = true;
    this.pool.wakeLane(this);
  }

  collect(): void {
    for (const thread of this.group.active) thread.collect();
  }

  pump(): void {
    const { group, chooser, pool } = this;
    if (this.isClosed) return;
    this.collect();
    if (this.closesWhenIdle && group.taskCount === 0) return this.close();
    chooser.takeBackOvertaken();
    const wantsAnotherThread = chooser.feed();
    this.isWoken = false;
    if (wantsAnotherThread) this.wake();
    const mayWatch = this.scheduler.queuedCount === 0 && pool.loop.scheduler.queuedCount === 0;
    for (const thread of group.active) thread.batch.publish(mayWatch && group.taskCount === 1);
    group.rest();
    if (this.pollTimer === undefined && group.active.some((thread) => thread.hasBatch))
      this.pollTimer = pool.delays.addAt(() => this.poll(), pool.host.now() + POLL_MS, false);
  }

  allowKill(): void {
    if (this.killAfterMs === this.options.killAfterMs) return;
    this.killAfterMs = this.options.killAfterMs;
    for (const thread of this.group.active) thread.killIfAborted();
  }

  /** Starts the lane's one thread now, rather than at its first task. */
  startFor(owner: ThreadOwner): ThreadConnection {
    this.owner = owner;
    this.wake();
    return this.group.start();
  }

  finish(): void {
    if (this.owner === undefined) this.close();
    else this.owner.onRunnerDone();
  }

  closeWhenIdle(): void {
    this.closesWhenIdle = true;
    if (this.group.aliveCount === 0) this.close();
    else this.wake();
  }

  close(): void {
    if (this.isClosed) return;
    this.isClosed = true;
    this.pollTimer?.cancel();
    this.chooser.close();
    this.group.endAll();
    for (let task: PostedTask | undefined; (task = this.scheduler.getWork());) {
      task.runner.drop(task, State.Stopped, task.runner.closedError());
    }
    this.leaveIfGone();
  }

  dismiss(thread: object): void {
    this.group.dismiss(thread);
    this.wake();
  }

  onThreadExit(cause: Error): void {
    const { kind: owner } = this;
    this.group.noteExit();
    if (typeof owner === 'string' || this.isClosed) return this.leaveIfGone();
    owner.settings.isShutDown = true;
    const message = `Runner ${quote(owner.settings.name)} has closed, because its thread is gone`;
    closeRunner(owner, false, new TaskloomError('ERR_RUNNER_CLOSED', message, { cause }));
    this.close();
  }

  private leaveIfGone(): void {
    const { threadLanes } = this.pool;
    if (!this.isClosed || this.group.aliveCount > 0 || !threadLanes.includes(this)) return;
    threadLanes.splice(threadLanes.indexOf(this), 1);
    this.allGone.resolve();
  }

  private poll(): void {
    this.pollTimer = undefined;
    this.collect();
    this.chooser.rebalance(this.pool.host.now());
    this.wake();
  }
}
