import type { PostedTask } from '../../../engine/posted-task.js';
import { Flag } from '../../../task/task-state.js';
import { type CallTarget, ThreadCall } from '../../../task/thread-call.js';
import { SHUTDOWN_BEHAVIORS } from '../../../task/traits.js';
import { keepParcel, type Parcel } from '../../wire/parcel.js';
import { ToThread } from '../../wire/protocol.js';
import { SlotFlag, type SlotHeader } from '../../wire/slots.js';
import type { Connection } from '../transport/connection.js';

/** Becomes the body of a task that may be sent again, so that its arguments are read once however often it moves. */
class EncodedCall extends ThreadCall {
  /** It has been copied into a message before. */
  wasPosted = false;

  constructor(
    { target, args, moved, note }: ThreadCall,
    readonly parcel: Parcel | undefined,
    /** What reading the arguments threw, if there is no parcel. */
    readonly failure?: unknown,
  ) {
    super(target, args, moved);
    this.note = note;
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
    task.source.awaitsStarts === true ||
    pool.instruments.length > 0;
  return (
    task.rank |
    (shutdownBehavior === 'skip' ? 0 : SHUTDOWN_BEHAVIORS.indexOf(shutdownBehavior) << SlotFlag.ShutdownShift) |
    (task.mayBlock ? SlotFlag.MayBlock : 0) |
    (isStartAwaited ? SlotFlag.AnnounceStart : 0) |
    (extras?.stream === undefined ? 0 : SlotFlag.Stream)
  );
}

/** Encodes a task's call, and gives it to one worker's transport. */
export class CallWriter {
  /** What copying the last task's arguments costs. */
  lastCopyMs = 0;
  readonly targetIds = new Map<CallTarget, number>();

  constructor(private readonly connection: Connection) {}

  /**
   * Throws if the arguments cannot cross. `isFirst` says that the worker will start this task next. False if the task
   * must wait until it is first somewhere. It is marked Moved if buffers have gone with it.
   */
  write(number: number, task: PostedTask, isFirst: boolean): boolean {
    const { connection } = this;
    const { transport } = connection;
    const call = task.body as ThreadCall;
    const { target } = call;
    const targetId = this.targetIds.get(target) ?? this.define(target);
    const category = task.spec.category ?? task.runner.settings.traits.category;
    const isLabelled = category !== undefined || task.name !== target.taskName || call.note !== undefined;
    const flags = flagsFor(task) | (isLabelled ? SlotFlag.Labelled : 0);
    const parcel = this.parcelOf(task, isLabelled ? [task.name, category, call.note, ...call.args] : call.args);
    this.lastCopyMs = parcel.costMs;
    if (transport.put(number, targetId, flags, task.id, parcel)) return true;

    const kept = call instanceof EncodedCall ? call : (task.body = new EncodedCall(call, keepParcel(parcel)));
    const moves = (parcel.attachments?.moved.size ?? 0) > 0;
    // A message cannot be handed on, so one that has been wasted is sent again only when it is sure to be used.
    if (!isFirst && (moves || kept.wasPosted || !transport.mayPostBehind(parcel))) return false;
    const clock = task.runner.pool.host;
    const startedAt = clock.now();
    const header: SlotHeader = [number, targetId, flags | SlotFlag.ArgumentsPosted, task.id];
    transport.putPosted(header, () =>
      connection.postParcel(kept.parcel!, (packed) => [ToThread.Tasks, ...header, packed]),
    );
    this.lastCopyMs += clock.now() - startedAt;
    kept.wasPosted = true;
    if (moves) task.flags |= Flag.Moved;
    return true;
  }

  /** The task has been taken back, to run later. Its arguments stay as they were read. */
  recall(task: PostedTask): void {
    const call = task.body as ThreadCall;
    if (!(call instanceof EncodedCall))
      task.body = new EncodedCall(call, this.connection.transport.argumentsOf(task.slot));
  }

  private parcelOf(task: PostedTask, values: readonly unknown[]): Parcel {
    const call = task.body as ThreadCall;
    if (call instanceof EncodedCall) {
      if (call.parcel === undefined) throw call.failure;
      return call.parcel;
    }
    try {
      return this.connection.encode(values, call.moved);
    } catch (failure) {
      task.body = new EncodedCall(call, undefined, failure);
      throw failure;
    }
  }

  private define(target: CallTarget): number {
    const id = this.targetIds.size;
    this.targetIds.set(target, id);
    this.connection.post([ToThread.Define, id, target.module, target.exportName, target.kind, target.taskName]);
    return id;
  }
}
