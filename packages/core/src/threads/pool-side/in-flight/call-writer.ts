import type { PostedTask } from '../../../engine/posted-task.js';
import type { Port, ThreadHost } from '../../../host/thread-host.js';
import { type CallTarget, ThreadCall } from '../../../task/thread-call.js';
import { SHUTDOWN_BEHAVIORS } from '../../../task/traits.js';
import { type Board, SlotFlag, SlotState } from '../../wire/board.js';
import { keepParcel, packParcel, type Parcel } from '../../wire/parcel.js';
import { type MessageToThread, ToThread } from '../../wire/protocol.js';
import { encoderFor, type ValueEncoder } from '../../wire/value-encoder.js';
import type { ReferenceTable } from '../transport/reference-table.js';

export const enum Written {
  OnBoard,
  /** On the board, where another like it would not fit. That one would be encoded only to be copied aside. */
  LastOnBoard,
  InMessage,
  /** Buffers moved with it, so it can run on this thread or not at all. */
  Pinned,
  /** It must wait until it is first on a thread. Nothing was sent. */
  Declined,
}

/** Becomes the body of a task that may be sent again, so that its arguments are read once however often it moves. */
class EncodedCall extends ThreadCall {
  /** It has been copied into a message before. */
  wasPosted = false;

  constructor(
    { target, args, moved }: ThreadCall,
    readonly parcel: Parcel | undefined,
    /** What reading the arguments threw, if there is no parcel. */
    readonly failure?: unknown,
  ) {
    super(target, args, moved);
  }
}

function flagsFor(task: PostedTask): number {
  const { settings, pool } = task.runner;
  const { shutdownBehavior, extras } = task;
  // The pool learns of any other start when it next looks, which is soon enough.
  const isStartAwaited =
    task.spec.timeoutMs !== undefined ||
    settings.rateLimit !== undefined ||
    settings.maxQueued < Infinity ||
    pool.instruments.length > 0;
  return (
    task.rank |
    (shutdownBehavior === 'skip' ? 0 : SHUTDOWN_BEHAVIORS.indexOf(shutdownBehavior) << SlotFlag.ShutdownShift) |
    (task.mayBlock ? SlotFlag.MayBlock : 0) |
    (isStartAwaited ? SlotFlag.AnnounceStart : 0) |
    (extras?.stream === undefined ? 0 : SlotFlag.Stream)
  );
}

/** Puts a task's call where one thread will find it. */
export class CallWriter {
  /** What copying the last task's arguments costs. */
  lastCopyMs = 0;
  private readonly targetIds = new Map<CallTarget, number>();
  private readonly encoder: ValueEncoder;

  constructor(
    host: ThreadHost,
    private readonly port: Port,
    private readonly board: Board,
    private readonly references: ReferenceTable,
  ) {
    this.encoder = encoderFor(host);
  }

  /** Throws if the arguments cannot cross. `isFirst` says that the thread will start this task next. */
  write(number: number, task: PostedTask, isFirst: boolean): Written {
    const { board } = this;
    const call = task.body as ThreadCall;
    const { target } = call;
    const targetId = this.targetIds.get(target) ?? this.define(target);
    const category = task.spec.category ?? task.runner.settings.traits.category;
    const isLabelled = category !== undefined || task.name !== target.taskName;
    const flags = flagsFor(task) | (isLabelled ? SlotFlag.Labelled : 0);
    const parcel = this.parcelOf(task, isLabelled ? [task.name, category, ...call.args] : call.args);
    this.lastCopyMs = parcel.costMs;
    if (board.putArguments(number, parcel)) {
      board.fill(number, targetId, flags, task.id);
      return board.hasRoomFor(parcel.size) ? Written.OnBoard : Written.LastOnBoard;
    }

    const kept = call instanceof EncodedCall ? call : (task.body = new EncodedCall(call, keepParcel(parcel)));
    const pins = (parcel.attachments?.moved.size ?? 0) > 0;
    // A message cannot be handed on, so one that has been wasted is sent again only when it is sure to be used.
    if (!isFirst && (pins || kept.wasPosted || board.couldHold(parcel))) return Written.Declined;
    this.postArguments(number, task, kept.parcel!, targetId, flags | SlotFlag.ArgumentsPosted);
    kept.wasPosted = true;
    return pins ? Written.Pinned : Written.InMessage;
  }

  /** The task has been taken back, to run later. Its arguments leave the board as they are. */
  recall(task: PostedTask): void {
    const call = task.body as ThreadCall;
    if (!(call instanceof EncodedCall)) task.body = new EncodedCall(call, this.board.takeArguments(task.slot));
  }

  private parcelOf(task: PostedTask, values: readonly unknown[]): Parcel {
    const call = task.body as ThreadCall;
    if (call instanceof EncodedCall) {
      if (call.parcel === undefined) throw call.failure;
      return call.parcel;
    }
    try {
      return this.encoder.encode(values, this.references, call.moved);
    } catch (failure) {
      task.body = new EncodedCall(call, undefined, failure);
      throw failure;
    }
  }

  private postArguments(number: number, task: PostedTask, parcel: Parcel, targetId: number, flags: number): void {
    const { board, references } = this;
    const { lastId } = references;
    const clock = task.runner.pool.host;
    const startedAt = clock.now();
    try {
      const transferables: object[] = [];
      const packed = packParcel(parcel, references, transferables);
      // Before the message, since a thread drops arguments that it finds no slot for.
      board.fill(number, targetId, flags, task.id);
      this.post([ToThread.Arguments, number, packed, targetId, flags, task.id], transferables);
    } catch (error) {
      board.setState(number, SlotState.Free);
      references.releaseAfter(lastId);
      throw error;
    }
    this.lastCopyMs += clock.now() - startedAt;
  }

  private define(target: CallTarget): number {
    const id = this.targetIds.size;
    this.targetIds.set(target, id);
    this.post([ToThread.Define, id, target.module, target.exportName, target.kind, target.taskName]);
    return id;
  }

  private post(message: MessageToThread, transferables?: readonly object[]): void {
    this.port.post(message, transferables);
  }
}
