import type { Codec, Parcel } from '../wire/parcel.js';
import type { MessageToPool } from '../wire/protocol.js';
import type { AbortKind, SlotHeader } from '../wire/slots.js';

export type Post = (message: MessageToPool) => void;

/** A thread's end of the transport: where its tasks come from, one at a time and in order. */
export interface Intake {
  readonly codec: Codec;
  /** Of the task that was claimed last. */
  readonly number: number;
  readonly targetId: number;
  readonly flags: number;
  readonly taskId: number;

  /** False if the thread is to go back to its event loop. */
  hasWork(lastTaskMs: number): boolean;
  /** Moves on to the next slot. False if the pool has taken its task back. */
  claim(): boolean;
  /** Whether the task with that number is here, and has not started. */
  isWaiting(number: number): boolean;
  /** For a claimed task whose arguments are not in a message. Throws an UnreadableValues. */
  readArguments?(): unknown[];
  /** False if the pool took the task back while it was being prepared. */
  start(startedAt: number): boolean;
  /** What the pool has marked the running task with. Without this, only a message tells of an abort. */
  abortKind?(): AbortKind;
  /** The task leaves its slot. True if `result` has reached the pool that way. Otherwise a message must follow. */
  finish(result: Parcel | undefined, endedAt: number, durationMs: number): boolean;
  /** Binds the thread to start the next task at once, if `isLoaded` says that it can. */
  promiseNext?(isLoaded: (targetId: number) => boolean): boolean;

  /** A message has told of a task. */
  add?(header: SlotHeader): void;
  /** Drops the tasks that have not been claimed, and tells the pool. */
  giveBack?(): void;
  /** The pool has taken back all that has not started, the claimed task too. */
  drop?(): void;
  answerPing(): void;
}
