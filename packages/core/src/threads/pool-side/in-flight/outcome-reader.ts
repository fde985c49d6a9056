import type { PoolCore } from '../../../engine/pool-core.js';
import type { PostedTask } from '../../../engine/posted-task.js';
import type { PortListener, ThreadHost } from '../../../host/thread-host.js';
import { notCloneableError, quote } from '../../../task/errors.js';
import { Flag, State } from '../../../task/task-state.js';
import { type Board, SlotState } from '../../wire/board.js';
import { type PackedError, packError, unpackError } from '../../wire/packed-errors.js';
import { type MessageToPool, type SlotHeader, ToPool, ToThread } from '../../wire/protocol.js';
import { UnreadableValues, type ValueDecoder } from '../../wire/value-decoder.js';
import { recordCost } from './task-costs.js';
import type { ParkedTasks } from '../parked-tasks.js';
import type { SentTasks } from './sent-tasks.js';
import type { ThreadLink } from '../thread-link.js';
import { movedWithResult, type ThreadRequests } from '../from-worker/worker-requests.js';

const WATCH_FOR_MS = 0.05;
/** A thread that never stops talking must not hold up this one. */
const MOST_MESSAGES = 10_000;

/** The duration of a run whose thread died before it could tell. */
const UNTIL_NOW = -1;

/**
 * Turns what one thread writes on its board, and what it sends, into the starts and ends of its tasks. It relies on
 * two things:
 *
 * 1. The thread takes its slots in order, so outcomes are collected in that order. A task that is parked leaves
 *    its slot in its turn, and ends whenever its message comes.
 * 2. Once a thread has sent any message, its next outcome is a message too. So what a task says or
 *    logs arrives before its result.
 */
export class OutcomeReader implements PortListener {
  /** The thread has said that it serves. */
  isReady = false;
  hasRunAny = false;
  private readonly pool: PoolCore;
  private receivedCount = 0;
  private isCollecting = false;
  /** A message that is known to be the outcome of the task with that number. */
  private settling: { readonly ordinal: number; readonly number: number } | undefined = undefined;

  constructor(
    private readonly connection: ThreadLink,
    private readonly host: ThreadHost,
    private readonly board: Board,
    private readonly decoder: ValueDecoder,
    private readonly sent: SentTasks,
    private readonly parked: ParkedTasks,
    private readonly requests: ThreadRequests,
  ) {
    this.pool = connection.pool;
  }

  /** Takes in the starts and outcomes that the thread has made known. */
  collect(): void {
    this.collectSent();
    for (let left = MOST_MESSAGES; left > 0 && this.parked.count > 0 && !this.isCollecting; left--)
      if (!this.connection.receive()) return;
  }

  /** Leaves out parked tasks, of which the board shows nothing. */
  private collectSent(): void {
    if (this.isCollecting || this.sent.isEmpty) return;
    this.isCollecting = true;
    try {
      while ((this.readBoard() === SlotState.Posted || !this.host.sharesMemory) && this.connection.receive());
    } finally {
      this.isCollecting = false;
    }
  }

  /** When the thread began a task that it has, on the pool's clock. Undefined if it has not. */
  startOf(task: PostedTask): number | undefined {
    const { board } = this;
    const parked = this.parked.get(task.slot);
    if (parked !== undefined) return parked.startedAt;
    return board.stateOf(task.slot) < SlotState.Running ? undefined : board.startOf(task.slot) - this.host.clockOffset;
  }

  taskNumbered(number: number): PostedTask | undefined {
    const { oldest } = this.sent;
    return oldest?.slot === number ? oldest : this.parked.get(number)?.task;
  }

  onMessage(received: unknown): void {
    const message = received as MessageToPool;
    const ordinal = ++this.receivedCount;
    if (message[0] === ToPool.Wake) this.board.swapPoolListens(true);
    try {
      this.inTurn(() => this.handle(message));
    } catch (error) {
      if (!(error instanceof UnreadableValues)) throw error;
      if (message[0] === ToPool.Returned) this.settling = { ordinal, number: message[1] };
      this.failUnread(ordinal, error.cause, false);
    }
  }

  onUnreadable(cause: unknown): void {
    // Without shared memory there is no telling what it was, and a task must not wait for ever.
    this.failUnread(++this.receivedCount, cause, !this.board.isShared && this.parked.count === 0);
  }

  private failUnread(ordinal: number, cause: unknown, isOutcome: boolean): void {
    const { board } = this;
    // The task may have ended since it sent this message, with its outcome still to come.
    const isOutcomeOf = ({ slot }: PostedTask): boolean =>
      board.stateOf(slot) === SlotState.Posted && ordinal >= board.outcomeOrdinalOf(slot);
    this.inTurn(() => {
      const settled = this.settling?.ordinal === ordinal ? this.taskNumbered(this.settling.number) : undefined;
      const task = settled ?? this.sent.oldest;
      if (task !== undefined && (settled !== undefined || isOutcome || isOutcomeOf(task))) {
        return this.finish(task, false, notCloneableError(`The result of task ${quote(task.name)}`, cause), 0);
      }
      const error = notCloneableError('A message from a thread', cause);
      this.connection.post([ToThread.Unread, ordinal, packError(error)]);
      // A stream with a gap must not pass for a whole one.
      if (task?.extras?.stream === undefined) this.pool.errors.report(error, task?.info());
      else task.runner.abort(task, State.Failed, error);
    });
  }

  /** Moves the head as far as the board alone allows, and returns the state in which it is left. */
  readBoard(): SlotState {
    const { board, sent } = this;
    while (sent.head !== sent.tail) {
      const number = sent.head;
      const task = sent.oldest;
      const state = board.stateOf(number);
      if (task === undefined) {
        if (state === SlotState.Abandoned) return state;
        this.passHead();
        continue;
      }
      if (state < SlotState.Running) return state;
      this.hasRunAny = true;
      if (!task.has(Flag.Begun)) task.runner.begin(task, board.startOf(number) - this.host.clockOffset);
      if (state !== SlotState.Done) return state;
      this.readResult(task, number);
    }
    return SlotState.Free;
  }

  /** Makes a thread that has had all its tasks taken back idle at once. */
  collectEmptySlots(): void {
    const { sent, board } = this;
    while (!this.sent.isEmpty && sent.oldest === undefined && board.stateOf(sent.head) !== SlotState.Abandoned)
      this.passHead();
  }

  /** Waits in a loop for a result that is about to come. */
  watch(): void {
    const { host } = this.pool;
    const giveUpAt = host.now() + WATCH_FOR_MS;
    do {
      for (let looks = 0; looks < 32 && this.board.stateOf(this.sent.head) < SlotState.Done;) looks++;
      this.collectSent();
    } while (!this.sent.isEmpty && host.now() < giveUpAt);
    this.board.swapPoolListens(true);
    this.collectSent();
  }

  /** Fails what is left on a thread that has gone: the tasks that had begun, and any whose outcome was lost with it. */
  failAll(errorFor: (task: PostedTask) => Error): void {
    const { sent } = this;
    for (const task of this.parked.tasks) this.finish(task, false, errorFor(task), UNTIL_NOW);
    while (!sent.isEmpty) {
      const task = sent.oldest;
      if (task === undefined) sent.passHead();
      else this.finish(task, false, errorFor(task), UNTIL_NOW);
    }
  }

  /** Runs `handle` after everything that the thread put on the board before it sent the message. */
  private inTurn(handle: () => void): void {
    const wasCollecting = this.isCollecting;
    this.isCollecting = true;
    try {
      this.readBoard();
      handle();
    } finally {
      this.isCollecting = wasCollecting;
    }
    this.connection.wakeLane();
  }

  private handle(message: MessageToPool): void {
    switch (message[0]) {
      case ToPool.Ready:
        this.isReady = true;
        return;
      case ToPool.Wake:
        return;
      case ToPool.Started:
        this.board.setStart(message[1], message[2]);
        this.board.setState(message[1], SlotState.Running);
        return void this.readBoard();
      case ToPool.Parked:
        return this.park(message[1], message[2]);
      case ToPool.Settling:
        this.settling = { ordinal: this.receivedCount + 1, number: message[1] };
        return;
      case ToPool.Returned: {
        const task = this.taskNumbered(message[1]);
        if (task === undefined) return;
        if (message[2][3]?.length) movedWithResult.set(task, message[2][3]);
        return this.finish(task, true, this.requests.unpack(message[2])[0], message[3]);
      }
      case ToPool.Threw: {
        const task = this.taskNumbered(message[1]);
        return task && this.finish(task, false, unpackError(message[2]), message[3]);
      }
      case ToPool.Tell:
        return this.taskNumbered(message[1])?.extras?.watchers?.forEach((each) => each.onTold?.(message[2]));
      case ToPool.Item:
        return this.sent.oldest?.extras?.stream?.push(this.requests.unpack(message[1])[0]);
      case ToPool.Unread:
        return this.recap(message[1]);
      default:
        return this.requests.handle(message);
    }
  }

  private readResult(task: PostedTask, number: number): void {
    const { board } = this;
    let isOk = true;
    let result: unknown;
    try {
      result = this.decoder.fromBoard(board.valuesOf(number))[0];
    } catch (error) {
      isOk = false;
      result = notCloneableError(`The result of task ${quote(task.name)}`, (error as UnreadableValues).cause);
    }
    board.releaseResult(number);
    this.finish(task, isOk, result, board.durationOf(number));
  }

  private recap(cause: PackedError): void {
    const { board, sent } = this;
    const slots: SlotHeader[] = [];
    for (let distance = 0; distance < sent.span; distance++) {
      const task = sent.at(distance);
      if (task !== undefined) slots.push([task.slot, board.targetOf(task.slot), board.flagsOf(task.slot), task.id]);
    }
    this.connection.post([ToThread.Recap, cause, slots, this.receivedCount, this.requests.unendedPostIds]);
  }

  private passHead(): void {
    this.board.releaseArguments(this.sent.head);
    this.sent.passHead();
    this.connection.wakeLane();
  }

  private park(number: number, durationMs: number): void {
    const task = this.sent.oldest;
    if (task?.slot !== number) return;
    this.parked.add(task, this.board.startOf(number) - this.host.clockOffset);
    this.leaveBoard(task, durationMs);
  }

  /** What sizes batches is how long a task holds its slot, and not how long it then awaits. */
  private leaveBoard(task: PostedTask, durationMs: number): void {
    recordCost(task, durationMs);
    this.sent.remove(task);
    this.passHead();
  }

  private finish(task: PostedTask, isOk: boolean, result: unknown, durationMs: number): void {
    this.connection.noteRun(task);
    if (this.pool.instruments.length > 0) this.announceRun(task, durationMs);
    if (!this.parked.remove(task)) this.leaveBoard(task, durationMs);
    const stream = task.extras?.stream;
    if (stream !== undefined) stream.close(isOk ? { ok: true, value: undefined } : { ok: false, error: result });
    else if (isOk) task.runner.complete(task, result);
    else task.runner.fail(task, result);
  }

  private announceRun(task: PostedTask, durationMs: number): void {
    const startedAt = this.startOf(task);
    if (startedAt === undefined) return;
    const endedAt = durationMs === UNTIL_NOW ? this.pool.host.now() : startedAt + durationMs;
    for (const each of this.pool.instruments) each.onThreadRun?.(task, this.connection.id, startedAt, endedAt);
  }
}
