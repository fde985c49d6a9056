import type { WorkerLane } from '../../../engine/lane.js';
import type { LaneKind, PoolCore } from '../../../engine/pool-core.js';
import type { PostedTask } from '../../../engine/posted-task.js';
import { closeRunner } from '../../../engine/runner-closing.js';
import type { ThreadHost } from '../../../host/thread-host.js';
import type { Delay } from '../../../scheduler/delay-manager.js';
import type { TaskScheduler } from '../../../scheduler/task-scheduler.js';
import { Deferred } from '../../../task/deferred.js';
import { quote, TaskloomError } from '../../../task/errors.js';
import { Flag, Place, State } from '../../../task/task-state.js';
import type { Rank } from '../../../task/traits.js';
import { ThreadChooser } from './dispatcher.js';
import type { ThreadConnection } from '../workers/pool-worker.js';
import { ThreadErrands } from '../workers/broadcast-tasks.js';
import { ThreadGroup } from '../workers/worker-group.js';
import type { ThreadHome, ThreadOwner } from '../thread-home.js';
import { type ThreadOptions, threadOptionsOf } from '../thread-options.js';

/** A thread announces only the end of its batch, so while one is out the lane looks by itself this often (G18). */
const POLL_MS = 1;
/** With a backlog no thread is short of work, and each look takes a core from one of them. */
const BACKLOG_POLL_MS = 4;
/** How long to wait for ended threads to go. One that was busy may be in a native call, which nothing can cut short. */
const IDLE_EXIT_MS = 5000;
const BUSY_EXIT_MS = 100;

/** The tasks that are ready for a group of threads. At each pump it takes in results, and has its chooser hand out more. */
export class ThreadLane implements WorkerLane<PostedTask>, ThreadHome {
  readonly scheduler: TaskScheduler<PostedTask>;
  readonly options: ThreadOptions;
  readonly threadHost: ThreadHost;
  readonly isReplaceable: boolean;
  readonly group: ThreadGroup;
  isClosed = false;
  killAfterMs: number;
  owner: ThreadOwner | undefined = undefined;
  private readonly chooser: ThreadChooser;
  private readonly allGone = new Deferred<void>();
  private isWoken = false;
  private closesWhenIdle = false;
  private pollTimer: Delay | undefined = undefined;

  constructor(
    readonly pool: PoolCore,
    private readonly kind: LaneKind,
  ) {
    const { killAfterMs, host } = (this.options = threadOptionsOf(pool));
    this.isReplaceable = typeof kind === 'string';
    this.scheduler = pool.newScheduler();
    this.threadHost = host;
    // A runner's own thread holds its state, which is worth more than a prompt end to one task (G17).
    this.killAfterMs = this.isReplaceable ? killAfterMs : Infinity;
    this.group = new ThreadGroup(this, kind);
    this.chooser = new ThreadChooser(this, this.group, kind);
  }

  get threadCount(): number {
    return this.group.active.length;
  }

  get gone(): Promise<void> {
    return this.allGone.promise;
  }

  get tasksPerThread(): number {
    return this.isReplaceable ? this.pool.settings.tasksPerThread : 1;
  }

  get threadName(): string {
    return (typeof this.kind === 'string' ? this.pool : this.kind).settings.name;
  }

  post(task: PostedTask, rank: Rank, atFront: boolean): void {
    task.place = Place.Ready;
    // A thread may have begun to wait for it while a limit or its sequence held it back (G6).
    this.scheduler.insert(task, rank, atFront || task.has(Flag.AwaitedByWorker));
    this.wake();
  }

  giveBack(task: PostedTask): void {
    const lane = task.runner instanceof ThreadErrands ? task.runner : this;
    if (!task.source.reclaim(task)) lane.post(task, task.source.rankOf(task), true);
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
    group.tend();
    const wantsAnotherThread = chooser.feed();
    this.isWoken = false;
    if (wantsAnotherThread) this.wake();
    const mayWatch = this.scheduler.queuedCount === 0 && pool.loop.scheduler.queuedCount === 0;
    for (const thread of group.active) thread.batch.publish(mayWatch && group.taskCount === 1);
    group.rest();
    if (this.pollTimer !== undefined || !group.active.some((thread) => thread.needsPolling)) return;
    const pollMs = this.scheduler.queuedCount > 0 ? BACKLOG_POLL_MS : POLL_MS;
    this.pollTimer = pool.delays.addAt(() => this.poll(), pool.host.now() + pollMs, false);
  }

  onShutdown(): void {
    this.allowKill();
    for (const thread of this.group.active) {
      if (!thread.isReady) thread.killIfAborted();
      thread.requests.hold.joinShutdown();
    }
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

  resize(): void {
    this.group.shedSurplus();
    this.wake();
  }

  finish(): void {
    if (this.owner === undefined) this.close();
    else this.owner.onRunnerDone();
  }

  closeWhenIdle(): void {
    this.closesWhenIdle = true;
    if (this.group.alive.size === 0) this.close();
    else this.wake();
  }

  async shutDown(isAbrupt: boolean): Promise<void> {
    const { alive } = this.group;
    if (isAbrupt) for (const thread of alive) thread.end();
    this.close();
    await Promise.all([...alive].map((thread) => thread.hooks.hasLeft));
    await new Promise<void>((resolve) => {
      const patienceMs = [...alive].some((thread) => thread.wasCutShort) ? BUSY_EXIT_MS : IDLE_EXIT_MS;
      const patience = this.pool.delays.add(resolve, patienceMs);
      void this.gone.then(() => (patience.cancel(), resolve()));
    });
  }

  close(): void {
    if (this.isClosed) return;
    this.isClosed = true;
    this.pollTimer?.cancel();
    this.chooser.close();
    this.group.close();
    for (let task: PostedTask | undefined; (task = this.scheduler.getWork());) {
      task.runner.drop(task, State.Stopped, task.runner.closedError());
    }
    this.leaveIfGone();
  }

  dismiss(thread: object): void {
    this.group.dismiss(thread);
    this.wake();
  }

  onThreadReady(): void {
    this.group.noteReady();
  }

  delayForReload(): number {
    return this.group.pace.delayForReload();
  }

  onThreadExit(thread: ThreadConnection, cause: Error, wasTold: boolean): void {
    const { kind: owner, group, scheduler } = this;
    const hasFailedSetUp = !wasTold && !thread.isReady && this.options.setUpThread !== undefined;
    group.noteExit(thread, wasTold, hasFailedSetUp);
    if (hasFailedSetUp && this.isReplaceable && group.active.length === 0) {
      // They all waited for this set-up. A thread for each would only fail in the same way.
      for (let task: PostedTask | undefined; (task = scheduler.getWork());) task.runner.fail(task, cause);
    }
    if (typeof owner === 'string' || this.isClosed) return this.leaveIfGone();
    owner.settings.isShutDown = true;
    const message = `Runner ${quote(owner.settings.name)} has closed, because its thread is gone`;
    closeRunner(owner, false, new TaskloomError('ERR_RUNNER_CLOSED', message, { cause }));
    this.close();
  }

  private leaveIfGone(): void {
    const { threadLanes } = this.pool;
    if (!this.isClosed || this.group.alive.size > 0 || !threadLanes.includes(this)) return;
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
