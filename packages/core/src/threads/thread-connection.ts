import type { HostThread, ThreadExit, ThreadHost, ThreadListener } from '../host/thread-host.js';
import type { PoolCore } from '../pool/pool-core.js';
import type { ThreadLane, ThreadOwner } from '../pool/thread-lane.js';
import { cancelledError, messageOf, notCloneableError, quote, TaskloomError } from '../task/errors.js';
import type { PostedTask } from '../task/posted-task.js';
import { Flag, Place, State } from '../task/task-state.js';
import { Rank } from '../task/traits.js';
import { BATCH_MS, costOf } from './batch-costs.js';
import { AbortKind, Board, boardBytes, SlotState } from './board.js';
import { CallWriter, Written } from './call-writer.js';
import { InlineValues } from './inline-values.js';
import { ioThreadFlag } from './named-runner.js';
import { OutcomeReader } from './outcome-reader.js';
import { packErrorOr } from './packed-errors.js';
import { type MessageToThread, ToThread } from './protocol.js';
import { SentTasks } from './sent-tasks.js';
import { ThreadRequests } from './thread-requests.js';

const BATCH_SLOTS = 1024;
/** Moving less work than this to another thread costs more than it saves. */
const WORTH_SHARING_MS = 0.001;
/** A result that is expected this soon is waited for in a loop, which saves waking the event loop. */
const WATCH_UNDER_MS = 0.02;

/** Stands in for a thread that could not be started. */
const NO_THREAD: HostThread = { id: -1, post() {}, receive: () => false, keepAlive() {}, terminate() {} };

/**
 * The pool's end of one thread: sends it tasks, takes them back, and ends it. Its OutcomeReader follows their runs.
 *
 * Tasks that are to run elsewhere are taken back newest first, up to the first that the thread has claimed. So
 * what stays on the thread is always the front of each sequence.
 */
export class ThreadConnection implements ThreadListener {
  /** The priority of the tasks that it has. */
  rank: Rank = Rank.UserVisible;
  /** Its first task was chosen ahead of more urgent ones, which must not take its place. */
  isRelief = false;
  /** How many times in a row the lane has found it idle. */
  idleLooks = 0;

  readonly pool: PoolCore;
  private readonly host: ThreadHost;
  private readonly thread: HostThread;
  private readonly board: Board;
  private readonly sent: SentTasks;
  private readonly writer: CallWriter;
  private readonly reader: OutcomeReader;
  private readonly requests: ThreadRequests;

  private published = 0;
  private polledHead = -1;
  private polledAt = 0;
  /** A getter among a task's arguments may be running. What is ahead of that task must stay, or it would overtake. */
  private isWriting = false;
  private isKeptAlive = true;
  private isEnding = false;

  constructor(private readonly lane: ThreadLane) {
    const { pool, threadHost: host } = lane;
    const memory = host.sharesMemory ? new SharedArrayBuffer(boardBytes(host.batches ? BATCH_SLOTS : 2)) : undefined;
    this.pool = pool;
    this.host = host;
    this.board = new Board(memory);
    this.board.swapPoolListens(true);
    const inline = new InlineValues(this.board, host);
    this.sent = new SentTasks(this.board.capacity);
    this.requests = new ThreadRequests(this, host);
    this.reader = new OutcomeReader(this, host, this.board, inline, this.sent, this.requests);
    try {
      const { spawn, resourceLimits } = pool.settings;
      this.thread = host.start({ name: lane.threadName, spawn, resourceLimits }, memory, this);
    } catch (cause) {
      this.thread = NO_THREAD;
      pool.host.nextTurn(() => this.onExit({ summary: `could not be made: ${messageOf(cause)}`, cause }));
    }
    this.post([ToThread.Welcome, lane.owner?.loopType, ioThreadFlag()]);
    this.writer = new CallWriter(host, this.thread, this.board, inline, this.requests);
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

  get isIdle(): boolean {
    return this.sent.isEmpty;
  }

  get taskCount(): number {
    return this.sent.count;
  }

  get currentTask(): PostedTask | undefined {
    return this.sent.oldest;
  }

  get newestTask(): PostedTask | undefined {
    return this.sent.newest;
  }

  /** Its task waits for a stream's reader or for a task that it posted, and so does not count as computing (G6). */
  get isBlocked(): boolean {
    return this.requests.isAwaiting || this.sent.oldest?.extras?.stream?.waitsForReader === true;
  }

  /** Whether a task waits behind another. */
  get hasBatch(): boolean {
    return this.sent.count > (this.sent.oldest === undefined ? 0 : 1);
  }

  /** Whether what waits here could start elsewhere now, which a follower of the running task could not. */
  get hasWorkToShare(): boolean {
    const { oldest, newest, costMs } = this.sent;
    return (
      this.hasBatch && costMs > WORTH_SHARING_MS && !(oldest?.source.isSequence && oldest.source === newest?.source)
    );
  }

  get acceptsMore(): boolean {
    return this.host.batches && this.isReady && !this.sent.isStalled && !this.sent.isFull && !this.requests.isAwaiting;
  }

  hasTimeFor(task: PostedTask): boolean {
    return this.sent.costMs + costOf(task) <= BATCH_MS;
  }

  /** Puts the task in the next slot, or fails it, or gives it back. The thread sees it after `publish`. */
  send(task: PostedTask): void {
    const { sent } = this;
    const isFirst = this.isIdle;
    let costMs = costOf(task);
    let written: Written;
    // While its arguments are read, a getter among them could cancel it. It is then treated as running.
    task.place = Place.Running;
    this.isWriting = true;
    try {
      written = this.writer.write(sent.tail, task, isFirst);
      this.isWriting = false;
    } catch (cause) {
      this.isWriting = false;
      // Behind others it is tried again when it is first, so that it fails in its turn.
      if (isFirst) return task.runner.fail(task, notCloneableError(`An argument of task ${quote(task.name)}`, cause));
      written = Written.Declined;
    }
    if (written === Written.Declined) {
      this.sent.isStalled = true;
      return task.hasEnded ? task.runner.release(task) : this.lane.giveBack(task);
    }
    if (written === Written.Pinned) this.sent.pinned = task;
    // The time that copying takes counts too, which keeps a batch of large arguments small.
    if (written !== Written.InSlot) costMs += this.writer.lastCopyMs;
    task.place = Place.Sent;
    task.thread = this;
    sent.push(task, costMs);
    this.idleLooks = 0;
    if (task.has(Flag.Aborted)) this.abort(task);
  }

  /** Shows the thread what has been sent. With `mayWatch`, a result that is about to come is waited for. */
  publish(mayWatch: boolean): void {
    const { board, sent } = this;
    if (this.published === sent.tail || !this.host.sharesMemory) return;
    const watches = mayWatch && sent.costMs < WATCH_UNDER_MS && this.host.maySpin && !board.threadSleeps;
    if (watches) board.swapPoolListens(false);
    board.tail = this.published = sent.tail;
    if (board.threadSleeps && board.swapThreadSleeps(false)) this.post([ToThread.Ring]);
    if (watches) this.reader.watch();
  }

  collect(): void {
    this.reader.collect();
  }

  startOf(task: PostedTask): number | undefined {
    return this.reader.startOf(task);
  }

  /** See RunnerCore.withdraw. */
  withdraw(task: PostedTask, toRunLater: boolean): boolean {
    const { board } = this;
    if (!this.host.sharesMemory || (toRunLater && (task === this.sent.pinned || this.isWriting))) return false;
    if (!board.swapState(task.slot, SlotState.Queued, SlotState.Free)) {
      if (!board.swapState(task.slot, SlotState.Loading, SlotState.Abandoned)) return false;
      if (!toRunLater) this.killLater(task.slot);
    }
    this.forget(task);
    return true;
  }

  /** Gives the lane back the tasks that wait here. The one that a ready thread is about to start stays. */
  takeBackWaiting(): void {
    // Without shared memory, only a thread that has gone is sure not to start what it was sent.
    if (this.host.sharesMemory) this.takeBack(this.isReady ? 1 : 0);
  }

  /** The priority of a task's sequence has changed. If it has risen, the task must not wait behind lesser ones. */
  reconsider(task: PostedTask): void {
    if (this.lane.scheduler.levelFor(task.source.rankOf(task)) > this.rank) this.takeBackWaiting();
  }

  /** Called at each poll. A task that takes much longer than expected must not hold up the rest of its batch (G18). */
  checkProgress(now: number): void {
    const { head } = this.sent;
    if (head !== this.polledHead) {
      this.polledHead = head;
      this.polledAt = now;
    } else if (now - this.polledAt > 2 * Math.min(this.sent.costOf(head), BATCH_MS)) {
      this.stall();
    }
  }

  /** Sends nothing more behind the running task, and takes back what waits there. */
  stall(): void {
    if (this.isIdle) return;
    this.sent.isStalled = true;
    this.takeBackWaiting();
    this.lane.wake();
  }

  /** Fires the signal of a task that the thread has. */
  abort(task: PostedTask): void {
    const kind = !task.hasEnded
      ? AbortKind.Shutdown
      : task.state === State.TimedOut
        ? AbortKind.Timeout
        : AbortKind.Cancel;
    // The message first, so that the reason is there when a busy loop sees the word.
    this.post([ToThread.Abort, task.slot, kind, packErrorOr(task.abortReason, () => cancelledError(task.name))]);
    this.board.setAbort(task.slot, kind);
    if (task.hasEnded) this.killLater(task.slot, task);
    this.lane.wake();
  }

  /** Starts the grace of a task that was aborted while its thread could not be ended. */
  killIfAborted(): void {
    this.collect();
    const { oldest, head } = this.sent;
    if (!this.isIdle && (oldest === undefined || oldest.hasEnded)) this.killLater(head, oldest);
  }

  grantCredit(task: PostedTask, items: number): void {
    this.post([ToThread.Credit, task.slot, items]);
    this.lane.wake();
  }

  /** A thread that waits for a reader cannot end the wait itself, so it does not hold the process open (G13). */
  updateKeepAlive(): void {
    const isNeeded = this.isIdle ? this.requests.owesAnswer : this.sent.oldest?.extras?.stream?.waitsForReader !== true;
    if (isNeeded !== this.isKeptAlive) this.thread.keepAlive((this.isKeptAlive = isNeeded));
  }

  /** Ends the thread. A task that it runs is released when it has gone, which a native call can put off (G8). */
  end(): void {
    if (this.isEnding) return;
    this.isEnding = true;
    this.lane.dismiss(this);
    this.thread.keepAlive(true);
    this.thread.terminate();
    const task = this.sent.oldest;
    if (task === undefined) return;
    task.flags |= Flag.Killed;
    this.pool.shutdown?.forget(task);
  }

  post(message: MessageToThread, transferables?: readonly object[]): void {
    this.thread.post(message, transferables);
  }

  receive(): boolean {
    return this.thread.receive();
  }

  wakeLane(): void {
    this.lane.wake();
  }

  onMessage(message: unknown): void {
    this.reader.onMessage(message);
  }

  onUnreadable(cause: unknown): void {
    this.reader.onUnreadable(cause);
  }

  /** Fails the task that was running, and no other (G17). */
  onExit({ summary, cause }: ThreadExit): void {
    const { sent, lane } = this;
    const wasTold = this.isEnding;
    this.isEnding = true;
    lane.dismiss(this);
    this.reader.readBoard();
    // A thread that dies before its first task is charged to that task, or it would be replaced for ever.
    this.takeBack(this.reader.hasRunAny ? 0 : 1);

    const culprit = sent.oldest;
    const doing = !this.isReady
      ? 'A new thread'
      : culprit
        ? `The thread that ran task ${quote(culprit.name)}`
        : 'An idle thread';
    const hint =
      this.isReady || this.pool.settings.spawn === undefined
        ? ''
        : '. The worker that `spawn` makes must call serveModules()';
    const error = new TaskloomError(
      'ERR_THREAD_CRASHED',
      `${doing} ${summary}${hint}`,
      cause === undefined ? undefined : { cause },
    );
    if (!wasTold && (culprit === undefined || culprit.hasEnded)) this.pool.errors.report(error, culprit?.info());
    this.reader.failAll(error);
    this.requests.close();
    lane.onThreadExit(error);
  }

  private forget(task: PostedTask): void {
    this.sent.remove(task);
    task.thread = undefined;
    // The slot may have been the head, which leaves the thread free.
    this.lane.wake();
  }

  /** Takes back every task that is at least `nearest` slots behind the head, unless the thread has claimed it. */
  private takeBack(nearest: number): void {
    const { sent, board } = this;
    if (this.isWriting) return;
    for (let distance = sent.span - 1; distance >= nearest; distance--) {
      const task = sent.at(distance);
      if (task === undefined) continue;
      if (task === this.sent.pinned || task.hasEnded || !board.swapState(task.slot, SlotState.Queued, SlotState.Free))
        break;
      this.forget(task);
      this.lane.giveBack(task);
    }
    this.reader.collectEmptySlots();
  }

  /** Ends the thread if it is still on slot `number` after the grace (G8). */
  private killLater(number: number, task?: PostedTask): void {
    const { killAfterMs } = this.lane;
    if (killAfterMs === Infinity) return;
    const onDue = (): void => {
      this.collect();
      if (!this.sent.isInUse(number)) return;
      // In a browser, the outcomes of earlier tasks may still be on their way.
      if (this.sent.head !== number) return this.killLater(number, task);
      // If something cannot be taken back, the thread has moved on to it, and that may be the head by now.
      this.stall();
      if (this.sent.head === number && !this.hasBatch && this.board.stateOf(number) < SlotState.Done) this.end();
    };
    const timer = this.pool.delays.addAt(onDue, this.pool.host.now() + killAfterMs, false);
    task?.watch({ onFinished: () => timer.cancel() });
  }
}
