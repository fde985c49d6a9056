import type { WorkerLane } from '../../../engine/lane.js';
import type { LaneKind, PoolCore } from '../../../engine/pool-core.js';
import type { PostedTask } from '../../../engine/posted-task.js';
import { closeRunner } from '../../../engine/runner-closing.js';
import type { Delay } from '../../../scheduler/delay-queue.js';
import type { ReadyQueue } from '../../../scheduler/ready-queue.js';
import { Deferred } from '../../../task/deferred.js';
import { quote, TaskloomError } from '../../../task/errors.js';
import { Flag, Place, State } from '../../../task/task-state.js';
import type { Rank } from '../../../task/traits.js';
import { LaneSettings, type ThreadOwner } from '../lane-settings.js';
import { Phase } from '../worker-state.js';
import type { PoolWorker } from '../workers/pool-worker.js';
import { WorkerGroup } from '../workers/worker-group.js';
import { Dispatcher } from './dispatcher.js';

/** A worker announces only the end of its batch, so while one is out the lane looks by itself this often (G18). */
const POLL_MS = 1;
/** With a backlog no worker is short of work, and each look takes a core from one of them. */
const BACKLOG_POLL_MS = 4;
/** How long to wait for ended workers to go. One that was busy may be in a native call, which nothing can cut short. */
const IDLE_EXIT_MS = 5000;
const BUSY_EXIT_MS = 100;

/** The tasks that are ready for a group of workers. At each pump it takes in results, and has more handed out. */
export class ThreadLane implements WorkerLane<PostedTask> {
  readonly scheduler: ReadyQueue<PostedTask>;
  readonly group: WorkerGroup;
  isClosed = false;
  private readonly settings: LaneSettings;
  private readonly dispatcher: Dispatcher;
  private readonly allGone = new Deferred<void>();
  /** Resolves, once the lane has closed, when no worker is tearing down any more. */
  private readonly allStopped = new Deferred<void>();
  private isWoken = false;
  private closesWhenIdle = false;
  private pollTimer: Delay | undefined = undefined;

  constructor(
    readonly pool: PoolCore,
    kind: LaneKind,
  ) {
    this.settings = new LaneSettings(pool, kind, () => this.wake());
    this.scheduler = pool.newScheduler();
    this.group = new WorkerGroup(this.settings, (error, isHopeless) => this.onLeft(error, isHopeless));
    this.dispatcher = new Dispatcher(this.settings, this.scheduler, this.group);
  }

  get threadCount(): number {
    return this.group.active.length;
  }

  get gone(): Promise<void> {
    return this.allGone.promise;
  }

  isRunningAwaitedTask(): boolean {
    return this.group.active.some((worker) => worker.load.runsAwaitedTask);
  }

  post(task: PostedTask, rank: Rank, atFront: boolean): void {
    task.place = Place.Ready;
    // A worker may have begun to wait for it while a limit or its sequence held it back (G6).
    this.scheduler.insert(task, rank, atFront || task.has(Flag.AwaitedByWorker));
    this.wake();
  }

  wake(): void {
    if (this.isWoken) return;
    this.isWoken = true;
    this.pool.wakeLane(this);
  }

  collect(): void {
    for (const worker of this.group.active) worker.collect();
  }

  pump(): void {
    const { group, dispatcher, scheduler } = this;
    if (this.isClosed) return;
    this.collect();
    if (this.closesWhenIdle && group.taskCount === 0) return this.close();
    dispatcher.takeBackOvertaken();
    group.tend();
    const wantsAnotherWorker = dispatcher.feed();
    this.isWoken = false;
    if (wantsAnotherWorker) this.wake();
    const mayWatch = scheduler.queuedCount === 0 && this.pool.loop.scheduler.queuedCount === 0 && group.taskCount === 1;
    for (const worker of group.active) worker.batch.publish(mayWatch);
    group.rest();
    if (this.pollTimer !== undefined || !group.active.some((worker) => worker.load.needsPolling)) return;
    this.pollTimer = this.settings.after(scheduler.queuedCount > 0 ? BACKLOG_POLL_MS : POLL_MS, () => this.poll());
  }

  onShutdown(): void {
    this.allowKill();
    for (const { state, cancellation, requests } of this.group.active) {
      if (!state.isSetUp) cancellation.restartGrace();
      requests.blocker.update();
    }
  }

  allowKill(): void {
    const { settings } = this;
    if (settings.killAfterMs === settings.options.killAfterMs) return;
    settings.killAfterMs = settings.options.killAfterMs;
    for (const worker of this.group.active) worker.cancellation.restartGrace();
  }

  /** Starts the lane's one worker now, rather than at its first task. So the owner brings the code for it. */
  startFor(owner: ThreadOwner, Worker: typeof PoolWorker): PoolWorker {
    this.settings.owner = owner;
    this.wake();
    return this.group.start(Worker);
  }

  resize(): void {
    this.group.hasSurplus = this.settings.kind === 'computing';
    this.wake();
  }

  finish(): void {
    if (this.settings.owner === undefined) this.close();
    else this.settings.owner.onRunnerDone();
  }

  closeWhenIdle(): void {
    this.closesWhenIdle = true;
    if (this.group.alive.size === 0) this.close();
    else this.wake();
  }

  async shutDown(isAbrupt: boolean): Promise<void> {
    const { alive } = this.group;
    if (isAbrupt) for (const worker of alive) worker.kill();
    this.close();
    await this.allStopped.promise;
    await new Promise<void>((resolve) => {
      const patienceMs = [...alive].some((worker) => worker.wasCutShort) ? BUSY_EXIT_MS : IDLE_EXIT_MS;
      const patience = this.settings.after(patienceMs, resolve, true);
      void this.gone.then(() => (patience.cancel(), resolve()));
    });
  }

  close(): void {
    if (this.isClosed) return;
    this.isClosed = true;
    this.pollTimer?.cancel();
    this.dispatcher.close();
    this.group.close();
    for (let task: PostedTask | undefined; (task = this.scheduler.getWork());) {
      task.runner.drop(task, State.Stopped, task.runner.closedError());
    }
    this.leaveIfGone();
  }

  private onLeft(cause?: Error, isHopeless?: boolean): void {
    const { kind: owner } = this.settings;
    if (cause === undefined || this.isClosed) return this.leaveIfGone();
    if (typeof owner !== 'string') {
      owner.settings.isShutDown = true;
      const message = `Runner ${quote(owner.settings.name)} has closed, because its thread is gone`;
      closeRunner(owner, false, new TaskloomError('ERR_RUNNER_CLOSED', message, { cause }));
      this.close();
    } else if (isHopeless && this.group.active.length === 0) {
      // They all waited for this one.
      for (let task: PostedTask | undefined; (task = this.scheduler.getWork());) task.runner.fail(task, cause);
    }
  }

  private leaveIfGone(): void {
    const { threadLanes } = this.pool;
    const { alive } = this.group;
    if (!this.isClosed) return;
    if ([...alive].every(({ state }) => state.phase > Phase.Stopping)) this.allStopped.resolve();
    if (alive.size > 0 || !threadLanes.includes(this)) return;
    threadLanes.splice(threadLanes.indexOf(this), 1);
    this.allGone.resolve();
  }

  private poll(): void {
    this.pollTimer = undefined;
    this.collect();
    this.dispatcher.rebalance(this.settings.now());
    this.wake();
  }
}
