import type { HostThread } from '../../../host/thread-host.js';
import type { Codec, Parcel } from '../../wire/parcel.js';
import type { MessageToPool } from '../../wire/protocol.js';
import type { AbortKind, SlotHeader, SlotState } from '../../wire/slots.js';

/** Starts the worker that a transport is to reach. */
export type StartWorker = (memory: SharedArrayBuffer | undefined) => HostThread;

/**
 * How tasks reach one worker, and how the pool learns what has become of them: through a board in shared memory, or by
 * messages, which a page's port or a child's pipes carry. Tasks are known by number, and are started in that order.
 */
export interface Transport {
  /** Carries the messages. */
  readonly thread: HostThread;
  readonly codec: Codec;
  /** How many tasks it can hold. A power of two. */
  readonly capacity: number;
  /** Whether a task may be added behind those that the worker has. */
  readonly takesMore: boolean;
  /** Whether a task can be taken back without the worker's help. */
  readonly takesBack: boolean;
  /** How far behind the pool's view of the worker may be. Less work than that is not worth asking back. */
  readonly lagMs: number;
  /** Whether the worker has answered the last ping. The pool clears it. */
  hasAnswered: boolean;

  /** Adds a task. False if its arguments need a message of their own, or there is no room for them now. */
  put(number: number, targetId: number, flags: number, taskId: number, parcel: Parcel): boolean;
  /** Whether arguments that `put` has refused may follow other tasks in their own message. */
  mayPostBehind(parcel: Parcel): boolean;
  /** Adds a task whose arguments `post` sends. If that throws, the task was not added. */
  putPosted(header: SlotHeader, post: () => void): void;
  /** Shows the worker the tasks before `tail`. With `isDone`, it may wait a moment for that to come true. */
  publish(tail: number, isDone?: () => boolean): void;

  stateOf(number: number): SlotState;
  /** Whether the news of a task in that state can only be in a message. */
  needsMessage(state: SlotState): boolean;
  headerOf(number: number): SlotHeader;
  /** On the clock that threads have in common. Valid from Running on. */
  startOf(number: number): number;
  /** These two are for a transport whose tasks can be Done. The first throws an UnreadableValues. */
  takeResult?(number: number, isRelayed: boolean): unknown;
  durationOf?(number: number): number;
  /** The pool has no more use for the oldest slot. */
  release(number: number): void;
  /** Sees each message before the pool does. */
  onMessage(message: MessageToPool): void;

  /**
   * True if the worker will never start the task. Otherwise it may have been asked to give back all that it can.
   * With `evenIfLoading`, a task whose module is loading is left Abandoned.
   */
  takeBack(number: number, evenIfLoading: boolean): boolean;
  /** The arguments of a task that was `put`, and has just been taken back. */
  argumentsOf(number: number): Parcel;
  /** The worker has gone, or is about to be told to drop what it has not started. So that can be taken back. */
  freeze?(): void;
  /** Lets a task that never yields see its abort. */
  markAborted?(number: number, kind: AbortKind): void;
}
