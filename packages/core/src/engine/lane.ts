// All that the engine knows of the places where tasks run. `T` is PostedTask, which in turn names these.
import type { QueueEntry } from '../scheduler/linked-queue.js';
import type { ReadyQueue } from '../scheduler/ready-queue.js';
import type { Rank } from '../task/traits.js';

/** Somewhere for tasks to run, with the queue of those that are ready to: the event loop, or a group of threads. */
export interface Lane<T extends QueueEntry> {
  readonly scheduler: ReadyQueue<QueueEntry>;
  readonly isClosed: boolean;
  /** Makes the task Ready. Nothing runs before the caller has returned (G1). */
  post(task: T, rank: Rank, atFront: boolean): void;
}

/** A lane whose tasks run off the pool's thread. The pool drives it, and must close it. */
export interface WorkerLane<T extends QueueEntry> extends Lane<T> {
  readonly threadCount: number;
  /** Resolves when the lane has closed and its threads have exited. */
  readonly gone: Promise<void>;
  /** Whether one of its threads is at work on a task that another waits for. */
  isRunningAwaitedTask(): boolean;
  /** Hands out ready tasks. The pool calls it in the step after `wakeLane`. */
  pump(): void;
  /** Catches up with what its threads have begun and finished. */
  collect(): void;
  /** From now on, an aborted task that goes on loses even a runner's own thread. */
  allowKill(): void;
  /** A shutdown is listing what it will wait for. This allows kills too. */
  onShutdown(): void;
  /** The runner whose lane this is has nothing left to run. */
  finish(): void;
  closeWhenIdle(): void;
  /** The pool's `workers` has been assigned. */
  resize(): void;
  /**
   * Closes the lane. Busy threads are ended, and idle ones leave in order unless it `isAbrupt`. Resolves when they
   * have gone, or in a bounded time if one cannot be made to.
   */
  shutDown(isAbrupt: boolean): Promise<void>;
}

/** The thread that has a task while that is Sent. */
export interface Carrier<T> {
  readonly id: number;
  /** Catches up with what it has begun and finished. */
  collect(): void;
  /** When it began the task, on the pool's clock. Undefined if it has not. */
  startOf(task: T): number | undefined;
  /** See RunnerCore.withdraw. */
  withdraw(task: T, toRunLater: boolean): boolean;
  /** The priority of the task's sequence has changed. */
  reconsider(task: T): void;
  /** Fires the task's signal. */
  abort(task: T): void;
  /** The reader of the task's stream has made room for more items. */
  grantCredit(task: T, items: number): void;
}
