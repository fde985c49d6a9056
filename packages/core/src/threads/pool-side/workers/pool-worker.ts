import type { PoolCore } from '../../../engine/pool-core.js';
import type { PostedTask } from '../../../engine/posted-task.js';
import type { HostThread, ThreadExit, ThreadHost, ThreadListener } from '../../../host/thread-host.js';
import { messageOf } from '../../../task/errors.js';
import { Flag } from '../../../task/task-state.js';
import { Rank } from '../../../task/traits.js';
import { Board, boardBytes, SlotState } from '../../wire/board.js';
import { unpackError } from '../../wire/packed-errors.js';
import { type MessageToPool, type MessageToThread, ToPool, ToThread } from '../../wire/protocol.js';
import { ValueDecoder } from '../../wire/value-decoder.js';
import { Batch } from '../in-flight/batch.js';
import { CallWriter } from '../in-flight/call-writer.js';
import { explainCrash } from './crash-error.js';
import { OutcomeReader } from '../in-flight/outcome-reader.js';
import { ParkedTasks } from '../parked-tasks.js';
import { ReferenceTable } from '../transport/reference-table.js';
import { SentTasks } from '../in-flight/sent-tasks.js';
import { TaskAborter } from '../in-flight/cancellation.js';
import { ThreadErrands } from './broadcast-tasks.js';
import { ThreadHooks } from './hooks.js';
import type { ThreadHome, ThreadOwner } from '../thread-home.js';
import type { ThreadLink } from '../thread-link.js';
import { ThreadLoad } from './worker-load.js';
import { ThreadRequests } from '../from-worker/worker-requests.js';
import { ThreadWear } from './recycle-policy.js';

const BATCH_SLOTS = 1024;

/** Stands in for a thread that could not be started. */
const NO_THREAD: HostThread = { id: -1, post() {}, receive: () => false, keepAlive() {}, terminate() {} };

/** The pool's end of one thread, from its start to its exit. It puts together the parts that send, read and abort. */
export class ThreadConnection implements ThreadLink, ThreadListener {
  /** The priority of the tasks that it has. */
  rank: Rank = Rank.UserVisible;
  /** Its first task was chosen ahead of more urgent ones, which must not take its place. */
  isRelief = false;
  /** How many times in a row the lane has found it idle. */
  idleLooks = 0;
  /** It was ended in the middle of something, perhaps a native call, which nothing can cut short. */
  wasCutShort = false;

  readonly pool: PoolCore;
  readonly batch: Batch;
  readonly load: ThreadLoad;
  readonly requests: ThreadRequests;
  readonly wear: ThreadWear;
  readonly hooks: ThreadHooks;
  private readonly host: ThreadHost;
  private readonly thread: HostThread;
  private readonly board: Board;
  private readonly sent: SentTasks;
  private readonly parked = new ParkedTasks();
  private readonly aborter: TaskAborter;
  private readonly reader: OutcomeReader;

  private isKeptAlive = true;
  private isEnding = false;
  /** Why it was ended, which says more than how. */
  private fault: ThreadExit | undefined = undefined;

  constructor(private readonly lane: ThreadHome) {
    const { pool, threadHost: host } = lane;
    const memory = host.sharesMemory ? new SharedArrayBuffer(boardBytes(host.batches ? BATCH_SLOTS : 2)) : undefined;
    this.pool = pool;
    this.host = host;
    this.board = new Board(memory);
    this.board.swapPoolListens(true);
    const decoder = new ValueDecoder(host, this.board.bytes);
    const references = new ReferenceTable(this, host);
    this.sent = new SentTasks(this.board.capacity);
    this.requests = new ThreadRequests(this, host, references, decoder);
    this.reader = new OutcomeReader(this, host, this.board, decoder, this.sent, this.parked, this.requests);
    try {
      const { spawn, resourceLimits, env, isolation } = lane.options;
      this.thread = host.start({ name: lane.threadName, spawn, resourceLimits, env, isolation }, memory, this);
    } catch (cause) {
      this.thread = NO_THREAD;
      pool.host.nextTurn(() => this.onExit({ summary: `could not be made: ${messageOf(cause)}`, cause }));
    }
    this.wear = new ThreadWear(this, lane);
    this.load = new ThreadLoad(lane.tasksPerThread, this.sent, this.parked, this.requests, this.wear);
    this.hooks = new ThreadHooks(this, lane, references);
    try {
      this.hooks.welcome();
    } catch (cause) {
      this.failSetUp(cause);
    }
    const writer = new CallWriter(host, this.thread, this.board, references);
    this.batch = new Batch(this, lane, this.board, this.sent, writer, this.reader);
    this.aborter = new TaskAborter(this, lane, this.board, this.sent, this.parked, this.load);
  }

  get id(): number {
    return this.thread.id;
  }

  get owner(): ThreadOwner | undefined {
    return this.lane.owner;
  }

  get isReady(): boolean {
    return this.reader.isReady;
  }

  get hasRunAny(): boolean {
    return this.reader.hasRunAny;
  }

  get taskCount(): number {
    return this.load.count;
  }

  get currentTask(): PostedTask | undefined {
    return this.sent.oldest ?? this.parked.oldest;
  }

  /** The task that the next of its sequence may follow. None where tasks share the thread, since both would run. */
  get newestTask(): PostedTask | undefined {
    return this.load.isShared ? undefined : this.sent.newest;
  }

  /** Whether something may happen there that it will not announce, and that the pool should know of soon. */
  get needsPolling(): boolean {
    const { oldest, hasWaiting } = this.sent;
    // The thread that posted a task may be timing it from its start.
    const isStartAwaited =
      oldest !== undefined && (oldest.flags & (Flag.AwaitedByWorker | Flag.Begun)) === Flag.AwaitedByWorker;
    return hasWaiting || this.load.isBoardContested || (isStartAwaited && this.isReady);
  }

  get acceptsMore(): boolean {
    const { sent, load } = this;
    const isOpen = this.host.batches && this.isReady && !sent.isStalled && !sent.isFull;
    return isOpen && load.takesTasks && (load.isShared || !this.requests.isAwaiting);
  }

  taskNumbered(number: number): PostedTask | undefined {
    return this.reader.taskNumbered(number);
  }

  needErrands(): ThreadErrands {
    return (this.load.errands ??= new ThreadErrands(this));
  }

  takeBackAll(): void {
    if (this.host.sharesMemory) this.batch.takeBack(0);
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
    if (!toRunLater && this.board.stateOf(task.slot) === SlotState.Abandoned) this.aborter.killLater(task.slot);
    return true;
  }

  /** If the priority has risen, the task must not wait behind lesser ones. */
  reconsider(task: PostedTask): void {
    if (this.lane.scheduler.levelFor(task.source.rankOf(task)) > this.rank) this.batch.takeBackWaiting();
  }

  stall(): void {
    this.batch.stall();
  }

  abort(task: PostedTask): void {
    this.aborter.abort(task);
  }

  killIfAborted(): void {
    this.aborter.killIfAborted();
  }

  reviewOverdue(): void {
    this.aborter.overdue?.review();
  }

  grantCredit(task: PostedTask, items: number): void {
    this.post([ToThread.Credit, task.slot, items]);
    this.lane.wake();
  }

  updateKeepAlive(): void {
    const isNeeded = this.load.holdsProcessOpen;
    if (isNeeded !== this.isKeptAlive) this.thread.keepAlive((this.isKeptAlive = isNeeded));
  }

  /** Ends an idle thread in order: it tears down, and exits by itself. */
  leave(): void {
    if (!this.load.isIdle || !this.hooks.hasAnythingToUndo) return this.end();
    this.lane.dismiss(this);
    this.thread.keepAlive(true);
    this.hooks.leave();
  }

  end(summary?: string): void {
    if (this.isEnding) return;
    if (summary !== undefined) this.fault = { summary };
    this.isEnding = true;
    this.wasCutShort = !this.load.isIdle || this.hooks.isLeaving;
    this.hooks.close();
    this.lane.dismiss(this);
    this.thread.keepAlive(true);
    this.thread.terminate();
    for (const task of this.load.tasksUnderWay) {
      // A neighbour has yet to be failed, and a shutdown waits for that.
      if (this.load.isShared && !task.isAbandoned) continue;
      task.flags |= Flag.Killed;
      this.pool.shutdown?.forget(task);
    }
  }

  post(message: MessageToThread, transferables?: readonly object[]): void {
    this.thread.post(message, transferables);
  }

  receive(): boolean {
    return this.thread.receive();
  }

  noteRun(task: PostedTask): void {
    this.wear.noteRun(task);
  }

  wakeLane(): void {
    this.lane.wake();
  }

  onMessage(received: unknown): void {
    const message = received as MessageToPool;
    this.reader.onMessage(message);
    switch (message[0]) {
      case ToPool.Ready:
        this.killIfAborted();
        return this.lane.onThreadReady();
      case ToPool.SetUpFailed:
        return this.failSetUp(unpackError(message[1]));
      case ToPool.Worn:
        this.wear.onWorn(message[1]);
        return this.post([ToThread.Resume]);
      case ToPool.Pong:
        return void (this.board.hasAnswered = true);
      case ToPool.Left:
        this.hooks.close();
        return this.end();
    }
  }

  onUnreadable(cause: unknown): void {
    this.reader.onUnreadable(cause);
  }

  /** Fails the tasks that were running, and no other (G17). */
  onExit(exit: ThreadExit): void {
    const { lane, load, isReady: wasReady } = this;
    // An uncaught exception in a tear-down is still worth hearing of.
    const wasTold = this.isEnding || (this.hooks.isLeaving && (this.fault ?? exit).cause === undefined);
    this.isEnding = true;
    this.hooks.close();
    this.wear.close();
    this.aborter.overdue?.close();
    lane.dismiss(this);
    this.reader.readBoard();
    // A thread that dies before its first task is charged to that task, or it would be replaced for ever.
    this.batch.takeBack(this.reader.hasRunAny ? 0 : 1);

    const running = load.tasksUnderWay;
    const errorFor = explainCrash({
      exit: this.fault ?? exit,
      wasReady,
      wasTold,
      running,
      recentNames: this.wear.recentNames,
    });
    const error = errorFor(running[0]);
    if (!wasTold && running.every((task) => task.isAbandoned)) this.pool.errors.report(error, running[0]?.info());
    this.reader.failAll(errorFor);
    this.requests.close();
    load.errands?.close(wasReady ? undefined : error);
    lane.onThreadExit(this, error, wasTold);
  }

  /** It stays among the lane's threads until it has gone, so that no other is started in the meantime. */
  private failSetUp(cause: unknown): void {
    const where = this.lane.options.setUpThread === undefined ? 'could not be made' : 'failed in setUpThread';
    this.fault ??= { summary: `${where}: ${messageOf(cause)}`, cause };
    this.thread.terminate();
  }
}
