import type { PostedTask } from '../../../engine/posted-task.js';
import { notCloneableError, quote } from '../../../task/errors.js';
import { Flag, State } from '../../../task/task-state.js';
import { packError, unpackError } from '../../wire/packed-errors.js';
import { UnreadableValues } from '../../wire/parcel.js';
import { Ending, type Message, type MessageToPool, ToPool, ToThread } from '../../wire/protocol.js';
import { SlotState } from '../../wire/slots.js';
import type { LaneSettings } from '../lane-settings.js';
import type { Connection } from '../transport/connection.js';
import type { Transport } from '../transport/transport.js';
import type { SentTasks } from './sent-tasks.js';
import { recordCost } from './task-costs.js';

/** A worker that never stops talking must not hold up the pool's thread. */
const MAX_MESSAGES = 10_000;

/** The duration of a run whose worker could not tell it. */
const UNTIL_NOW = -1;

/** What was transferred with a task's result. If a worker posted the task, it is to go on to that worker. */
export const movedWithResult = /* @__PURE__ */ new WeakMap<PostedTask, readonly object[]>();

/**
 * Turns what one worker shows and sends into the starts and ends of its tasks. It relies on two things:
 *
 * 1. The worker takes its slots in order, so outcomes are collected in that order. A task that is parked leaves
 *    its slot in its turn, and ends whenever its message comes.
 * 2. Once a worker has sent any message, its next outcome is a message too. So what a task says or
 *    logs arrives before its result.
 */
export class OutcomeReader {
  hasRunAny = false;
  /** The worker counts too. A message that cannot be read is known only by its ordinal. */
  receivedCount = 0;
  private readonly transport: Transport;
  private isCollecting = false;
  /** The task whose outcome is the next message, if the worker has said so. */
  private settling: PostedTask | undefined = undefined;

  constructor(
    private readonly lane: LaneSettings,
    private readonly connection: Connection,
    private readonly sent: SentTasks,
    /** A task's code has returned, or its worker has gone. */
    private readonly onRun: (task: PostedTask) => void,
  ) {
    this.transport = connection.transport;
  }

  /** Takes in the starts and outcomes that the worker has made known. */
  collect(): void {
    this.collectSent();
    for (let left = MAX_MESSAGES; left > 0 && this.sent.parked.size > 0 && !this.isCollecting; left--)
      if (!this.connection.thread.receive()) return;
  }

  /** Leaves out parked tasks, which have no slot. */
  collectSent(): void {
    if (this.isCollecting || this.sent.isEmpty) return;
    this.isCollecting = true;
    try {
      while (this.transport.needsMessage(this.readSlots()) && this.connection.thread.receive());
    } finally {
      this.isCollecting = false;
    }
  }

  /** When the worker began a task that it has, on the pool's clock. Undefined if it has not. */
  startOf({ slot }: PostedTask): number | undefined {
    const parked = this.sent.parked.get(slot);
    if (parked !== undefined) return parked.startedAt;
    return this.transport.stateOf(slot) < SlotState.Running ? undefined : this.startInSlot(slot);
  }

  /** Handles a message after all that the worker did before it sent that. What is not about outcomes goes to `pass`. */
  onMessage(message: MessageToPool, pass: (message: MessageToPool) => void): void {
    this.transport.onMessage(message);
    this.inTurn((settling) => {
      try {
        if (!this.handle(message)) pass(message);
      } catch (error) {
        if (!(error instanceof UnreadableValues)) throw error;
        this.failUnread(message[0] === ToPool.Outcome ? this.sent.numbered(message[1]) : settling, error.cause);
      }
    });
  }

  onUnreadable(cause: unknown): void {
    this.inTurn((settling) => this.failUnread(settling, cause));
  }

  /** Moves the head as far as it goes without a message, and returns the state in which it is left. */
  readSlots(): SlotState {
    const { transport, sent } = this;
    while (sent.head !== sent.tail) {
      const number = sent.head;
      const task = sent.oldest;
      const state = transport.stateOf(number);
      if (task === undefined) {
        if (state === SlotState.Abandoned) return state;
        this.passHead();
        continue;
      }
      if (state < SlotState.Running) return state;
      this.hasRunAny = true;
      if (!task.has(Flag.Begun)) task.runner.begin(task, this.startInSlot(number));
      if (state !== SlotState.Done) return state;
      this.readResult(task, number);
    }
    return SlotState.Free;
  }

  /** Makes a worker that has had all its tasks taken back idle at once. */
  passEmptySlots(): void {
    const { sent, transport } = this;
    while (!sent.isEmpty && sent.oldest === undefined && transport.stateOf(sent.head) !== SlotState.Abandoned)
      this.passHead();
  }

  /** Fails what is left on a worker that has gone: the tasks that had begun, and any whose outcome was lost with it. */
  failAll(errorFor: (task: PostedTask) => Error): void {
    const { sent } = this;
    for (const { task } of sent.parked.values()) this.finish(task, false, errorFor(task), UNTIL_NOW);
    while (!sent.isEmpty) {
      const task = sent.oldest;
      if (task === undefined) this.passHead();
      else this.finish(task, false, errorFor(task), UNTIL_NOW);
    }
  }

  private inTurn(handle: (settling: PostedTask | undefined) => void): void {
    const { isCollecting, settling } = this;
    this.isCollecting = true;
    this.settling = undefined;
    this.receivedCount++;
    try {
      this.readSlots();
      handle(settling);
    } finally {
      this.isCollecting = isCollecting;
    }
    this.lane.wake();
  }

  private handle(message: MessageToPool): boolean {
    const { sent } = this;
    switch (message[0]) {
      case ToPool.Outcome:
        this.readOutcome(message);
        break;
      case ToPool.Parked: {
        const task = sent.numbered(message[1])!;
        sent.park(task, this.startInSlot(task.slot));
        this.leaveSlot(task, message[2]);
        break;
      }
      case ToPool.Settling: {
        const extras = (this.settling = sent.numbered(message[1]))?.extras;
        // It has returned in time, however long its outcome now takes through a pipe.
        extras?.timeout?.cancel();
        if (extras !== undefined) extras.timeout = undefined;
        break;
      }
      case ToPool.Tell:
        sent.numbered(message[1])?.extras?.watchers?.forEach((each) => each.onTold?.(message[2]));
        break;
      case ToPool.Item:
        sent.oldest?.extras?.stream?.push(this.connection.decode(message[1])[0]);
        break;
      default:
        return false;
    }
    return true;
  }

  private readOutcome([, number, ending, outcome, durationMs]: Message<ToPool.Outcome>): void {
    const { connection } = this;
    const task = this.sent.numbered(number);
    if (task === undefined) return;
    const isOk = (ending & Ending.Threw) === 0;
    const isRelayed = task.has(Flag.Relayed);
    if (outcome[3]?.length) movedWithResult.set(task, outcome[3]);
    const result = isOk
      ? connection.decode(outcome, isRelayed)[0]
      : unpackError(outcome, connection.references, isRelayed);
    this.finish(task, isOk, result, durationMs);
    if (ending & Ending.StartsNext) this.readSlots();
  }

  private readResult(task: PostedTask, number: number): void {
    const { transport } = this;
    let result: unknown;
    try {
      result = transport.takeResult!(number, task.has(Flag.Relayed));
    } catch (error) {
      return this.failUnread(task, (error as UnreadableValues).cause);
    }
    this.finish(task, true, result, transport.durationOf!(number));
  }

  /** `settled` is the task whose outcome it was, if it was one. */
  private failUnread(settled: PostedTask | undefined, cause: unknown): void {
    if (settled !== undefined)
      return this.finish(
        settled,
        false,
        notCloneableError(`The result of task ${quote(settled.name)}`, cause),
        UNTIL_NOW,
      );
    const error = notCloneableError('A message from a thread', cause);
    const task = this.sent.oldest;
    this.connection.post([ToThread.Unread, this.receivedCount, packError(error)]);
    // A stream with a gap must not pass for a whole one.
    if (task?.extras?.stream === undefined) this.lane.pool.errors.report(error, task?.info());
    else task.runner.abort(task, State.Failed, error);
  }

  private startInSlot(number: number): number {
    return this.transport.startOf(number) - this.lane.options.host.clockOffset;
  }

  private passHead(): void {
    this.transport.release(this.sent.head);
    this.sent.passHead();
    this.lane.wake();
  }

  /** What sizes batches is how long a task holds its slot, and not how long it then awaits. */
  private leaveSlot(task: PostedTask, durationMs: number): void {
    if (durationMs !== UNTIL_NOW) recordCost(task, durationMs);
    this.sent.remove(task);
    this.passHead();
  }

  private finish(task: PostedTask, isOk: boolean, result: unknown, durationMs: number): void {
    this.onRun(task);
    if (this.lane.pool.instruments.length > 0) this.announceRun(task, durationMs);
    if (!this.sent.unpark(task)) this.leaveSlot(task, durationMs);
    const stream = task.extras?.stream;
    if (stream !== undefined) stream.close(isOk ? { ok: true, value: undefined } : { ok: false, error: result });
    else if (isOk) task.runner.complete(task, result);
    else task.runner.fail(task, result);
  }

  private announceRun(task: PostedTask, durationMs: number): void {
    const { lane } = this;
    const startedAt = this.startOf(task);
    if (startedAt === undefined) return;
    const endedAt = durationMs === UNTIL_NOW ? lane.now() : startedAt + durationMs;
    for (const each of lane.pool.instruments) each.onThreadRun?.(task, this.connection.thread.id, startedAt, endedAt);
  }
}
