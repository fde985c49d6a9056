import type { Carrier } from '../../../engine/lane.js';
import type { PostedTask } from '../../../engine/posted-task.js';
import type { ThreadExit, ThreadListener } from '../../../host/thread-host.js';
import type { Delay } from '../../../scheduler/delay-queue.js';
import { messageOf } from '../../../task/errors.js';
import type { TaskSpec } from '../../../task/task-spec.js';
import { Flag } from '../../../task/task-state.js';
import type { ThreadCall } from '../../../task/thread-call.js';
import { Rank } from '../../../task/traits.js';
import { unpackError } from '../../wire/packed-errors.js';
import { type MessageToPool, ToPool, ToThread } from '../../wire/protocol.js';
import { SlotState } from '../../wire/slots.js';
import { WorkerRequests } from '../from-worker/worker-requests.js';
import { Batch } from '../in-flight/batch.js';
import { Cancellation } from '../in-flight/cancellation.js';
import { OutcomeReader } from '../in-flight/outcome-reader.js';
import { SentTasks } from '../in-flight/sent-tasks.js';
import type { LaneSettings } from '../lane-settings.js';
import { Connection } from '../transport/connection.js';
import { Phase, WorkerState } from '../worker-state.js';
import { BroadcastTasks } from './broadcast-tasks.js';
import { explainCrash } from './crash-error.js';
import { sendSetUp, sendTearDown } from './hooks.js';
import { RecyclePolicy } from './recycle-policy.js';
import { WorkerLoad } from './worker-load.js';
import { WorkerModules } from './worker-modules.js';

/** The pool's end of one worker, from its start to its exit. */
export class PoolWorker implements Carrier<PostedTask>, ThreadListener {
  /** The priority of the tasks that it has. */
  rank: Rank = Rank.UserVisible;
  /** Its first task is a starved priority's turn, and more urgent ones must not take its place. */
  isStarvationTurn = false;
  /** How many times in a row the lane has found it idle. */
  idleLooks = 0;
  /** It was killed in the middle of something. */
  wasCutShort = false;
  /** Set as it exits: what its tasks were told, and whether the pool had asked for that end. */
  exit: { readonly error: Error; readonly wasTold: boolean } | undefined = undefined;

  /** The values of `affinity` that its tasks have had. */
  readonly affinities = new Set<string | number>();

  readonly state: WorkerState;
  readonly connection: Connection;
  readonly sent: SentTasks;
  readonly reader: OutcomeReader;
  readonly batch: Batch;
  readonly cancellation: Cancellation;
  readonly requests: WorkerRequests;
  readonly load: WorkerLoad;
  readonly modules: WorkerModules;
  private readonly recycle: RecyclePolicy;
  private isKeptAlive = true;
  /** For a recycling that has been put off, and then for the tear-down. */
  private timer: Delay | undefined = undefined;
  /** Why it was ended, which says more than how. */
  private fault: ThreadExit | undefined = undefined;

  constructor(
    readonly lane: LaneSettings,
    /** Hears of each new phase, and again once the exit has been dealt with. */
    private readonly onChange: (worker: PoolWorker) => void,
    /** Whether a task whose module has failed to load here is to try another worker. */
    private readonly mayMove: (task: PostedTask, cause: unknown) => boolean,
  ) {
    const state = (this.state = new WorkerState(() => this.onPhase()));
    const connection = (this.connection = new Connection(lane, this));
    const sent = (this.sent = new SentTasks(connection.transport.capacity));
    const reader = (this.reader = new OutcomeReader(lane, connection, sent, (task) => this.noteRun(task)));
    const batch = (this.batch = new Batch(lane, state, connection, sent, reader, this));
    this.cancellation = new Cancellation(lane, state, connection, sent, reader, batch, (why) => this.kill(why));
    this.requests = new WorkerRequests(lane, connection, sent, batch);
    this.recycle = new RecyclePolicy(lane);
    this.load = new WorkerLoad(lane.tasksPerThread, state, sent, this.requests, this.recycle);
    this.modules = new WorkerModules(lane, batch.writer.targetIds);
    try {
      sendSetUp(lane, connection);
    } catch (cause) {
      this.failSetUp(cause);
    }
  }

  get id(): number {
    return this.connection.thread.id;
  }

  /** Whether a task may be put behind those that it has. */
  get acceptsMore(): boolean {
    const { load } = this;
    return this.state.isSetUp && this.batch.isOpen && load.takesTasks && (load.isShared || !this.requests.isAwaiting);
  }

  collect(): void {
    this.reader.collect();
  }

  startOf(task: PostedTask): number | undefined {
    return this.reader.startOf(task);
  }

  withdraw(task: PostedTask, toRunLater: boolean): boolean {
    if (!this.batch.withdraw(task, toRunLater)) return false;
    // Its module may never finish loading.
    if (!toRunLater && this.connection.transport.stateOf(task.slot) === SlotState.Abandoned)
      this.cancellation.startGrace(task.slot);
    return true;
  }

  /** If the priority has risen, the task must not wait behind lesser ones. */
  reconsider(task: PostedTask): void {
    const { scheduler } = task.runner.laneFor(task);
    if (scheduler.levelFor(task.source.rankOf(task)) > this.rank) this.batch.takeBackWaiting();
  }

  abort(task: PostedTask): void {
    this.cancellation.abort(task);
  }

  grantCredit(task: PostedTask, items: number): void {
    this.connection.post([ToThread.Credit, task.slot, items]);
    this.lane.wake();
  }

  /** Resolves to the result in a list, which is empty if the worker went first. */
  broadcast(call: ThreadCall, spec: TaskSpec): Promise<unknown[]> {
    return (this.load.broadcasts ??= new BroadcastTasks(this.lane, this.sent, this.batch)).run(call, spec);
  }

  updateKeepAlive(): void {
    const isNeeded = this.load.holdsProcessOpen;
    if (isNeeded !== this.isKeptAlive) this.connection.thread.keepAlive((this.isKeptAlive = isNeeded));
  }

  /** Moves a draining worker on, if it can: to its end, or back to work if its overdue tasks have ended after all. */
  reviewDraining(): void {
    const { cancellation } = this;
    if (cancellation.overdue.size > 0) cancellation.reviewOverdue();
    if (cancellation.overdue.size > 0) return;
    if (!this.recycle.isDue) this.state.moveTo(Phase.Serving);
    else if (this.load.mayStop) this.stop();
  }

  /** Ends an idle worker in order: it tears down, and exits by itself. A busy one is killed. */
  stop(): void {
    const { setUpThread, tearDownThread } = this.lane.options;
    const hasAnythingToUndo = this.state.isSetUp || (setUpThread ?? tearDownThread) !== undefined;
    if (!this.load.isIdle || !hasAnythingToUndo) this.kill();
    else if (this.state.moveTo(Phase.Stopping))
      this.timer = sendTearDown(this.lane, this.connection, () => this.kill());
  }

  /** A task that it runs is released when it has gone, which a native call can put off (G8). */
  kill(summary?: string): void {
    const { load, state } = this;
    if (state.phase >= Phase.Killed) return;
    if (summary !== undefined) this.fault = { summary };
    this.wasCutShort = !load.isIdle || state.phase === Phase.Stopping;
    state.moveTo(Phase.Killed);
    this.connection.thread.terminate();
    for (const task of this.sent.underWay) {
      // A neighbour has yet to be failed, and a shutdown waits for that.
      if (load.isShared && !task.isAbandoned) continue;
      task.flags |= Flag.Killed;
      this.lane.pool.shutdown?.forget(task);
    }
  }

  onMessage(message: unknown): void {
    this.reader.onMessage(message as MessageToPool, this.handle);
  }

  onUnreadable(cause: unknown): void {
    this.reader.onUnreadable(cause);
  }

  /** Fails the tasks that were running, and no other (G17). */
  onExit(reported: ThreadExit): void {
    const { state, reader } = this;
    const exit = this.fault ?? reported;
    // An uncaught exception in a tear-down is still worth hearing of.
    const wasTold = state.phase === Phase.Killed || (state.phase === Phase.Stopping && exit.cause === undefined);
    state.moveTo(Phase.Exited);
    this.cancellation.close();
    this.connection.transport.freeze?.();
    reader.readSlots();
    // A worker that dies before its first task is charged to that task, or it would be replaced for ever.
    this.batch.takeBack(reader.hasRunAny ? 0 : 1);

    const running = this.sent.underWay;
    const { recentNames } = this.recycle;
    const errorFor = explainCrash({ exit, wasReady: state.isSetUp, wasTold, running, recentNames });
    const error = errorFor(running[0]);
    if (!wasTold && running.every((task) => task.isAbandoned)) this.lane.pool.errors.report(error, running[0]?.info());
    reader.failAll(errorFor);
    this.requests.close();
    this.load.broadcasts?.close(state.isSetUp ? undefined : error);
    this.exit = { error, wasTold };
    this.onChange(this);
  }

  private readonly handle = (message: MessageToPool): void => {
    const { connection, reader, sent } = this;
    switch (message[0]) {
      case ToPool.Ready:
        if (message[1] !== undefined) return this.failSetUp(unpackError(message[1]));
        this.state.isSetUp = true;
        if (this.state.phase === Phase.Starting) this.state.moveTo(Phase.Serving);
        return this.cancellation.restartGrace();
      case ToPool.Started:
      case ToPool.Wake:
        return;
      case ToPool.GaveBack:
        return this.batch.takeBack();
      case ToPool.Recycle: {
        const delayMs = message[1] === 'heap' ? 0 : this.lane.delayForReload();
        if (delayMs === 0) this.recycleNow();
        else if (this.state.isActive) this.timer = this.lane.after(delayMs, () => this.recycleNow());
        return connection.post([ToThread.Resume]);
      }
      case ToPool.LoadFailed:
        return this.onFailedLoad(unpackError(message[1]));
      case ToPool.Left:
        this.kill();
        return void (this.wasCutShort = false);
      case ToPool.Unread: {
        const slots = sent.inSlots.map((task) => connection.transport.headerOf(task.slot));
        return connection.post([
          ToThread.Recap,
          message[1],
          slots,
          reader.receivedCount,
          [...this.requests.posts.keys()],
        ]);
      }
      default:
        return this.requests.handle(message);
    }
  };

  private onPhase(): void {
    if (!this.state.isActive) {
      this.timer?.cancel();
      if (this.state.phase !== Phase.Exited) this.connection.thread.keepAlive(true);
    }
    this.onChange(this);
  }

  private noteRun(task: PostedTask): void {
    this.recycle.noteRun(task);
    this.modules.noteRun(task);
    if (this.recycle.isDue) this.state.moveTo(Phase.Draining);
  }

  /** The worker waits for the answer before it fails the task, so nothing has started behind that. */
  private onFailedLoad(cause: unknown): void {
    const task = this.sent.oldest;
    if (task !== undefined) this.modules.noteFailure(task);
    const moves = task !== undefined && !task.has(Flag.Moved) && !this.load.hasBroadcast && this.mayMove(task, cause);
    if (moves) {
      this.connection.transport.freeze?.();
      this.batch.takeBack(0, true);
    }
    this.connection.post([ToThread.LoadAnswer, moves]);
  }

  private recycleNow(): void {
    this.recycle.tasksLeft = 0;
    this.state.moveTo(Phase.Draining);
    this.batch.takeBack();
  }

  /** It stays among the lane's workers until it has gone, so that no other is started in the meantime. */
  private failSetUp(cause: unknown): void {
    const where = this.lane.options.setUpThread === undefined ? 'could not be made' : 'failed in setUpThread';
    this.fault ??= { summary: `${where}: ${messageOf(cause)}`, cause };
    this.connection.thread.terminate();
  }
}
