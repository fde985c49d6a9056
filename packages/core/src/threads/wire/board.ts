/**
 * The life of a task on a thread. Whoever swaps a slot out of Queued or Loading owns the task, so it is
 * never both taken back and started (G7).
 *
 *   Queued ──thread──▶ Loading ──thread──▶ Running ──thread──▶ Done | Posted
 *     └─pool─▶ Free      └─pool─▶ Abandoned ──thread──▶ Free
 */
export const enum SlotState {
  Free,
  Queued,
  /** The thread waits for the task's module or arguments. */
  Loading,
  /** Taken back while Loading, which the thread has yet to notice. */
  Abandoned,
  Running,
  /** The result is in the slot. */
  Done,
  /** The outcome is in a message. */
  Posted,
}

/** A slot's flags: the task's traits, and how to run it. */
export const enum SlotFlag {
  RankMask = 3,
  ShutdownShift = 2,
  MayBlock = 16,
  /** The task's name and category come before its arguments. */
  Labelled = 32,
  /** The arguments are in a message, not in the slot. */
  ArgumentsPosted = 64,
  /** The pool wants to hear of the start at once. */
  AnnounceStart = 128,
  Stream = 256,
}

export const enum AbortKind {
  None,
  Shutdown,
  Cancel,
  Timeout,
}

export const SLOT_BYTES = 256;
/** Where in a slot its values begin: the arguments, and later the result. */
export const VALUES_OFFSET = 40;

// The header takes the room of one slot. Its words are a cache line apart, as they have different writers.
const TAIL = 0;
const THREAD_SLEEPS = 16;
const POOL_LISTENS = 32;

// A slot's Int32 fields, then its Float64 ones.
const STATE = 0;
const TARGET = 1;
const FLAGS = 2;
const ABORT = 3;
const TASK_ID = 2;
const STARTED_AT = 3;
const DURATION = 4;
/** In place of the values. */
const OUTCOME_ORDINAL = 5;

/** Tasks are numbered modulo this. A state word holds the number too, so a reused slot is never mistaken. */
export const NUMBER_MASK = 2 ** 27 - 1;
export const numberAfter = (number: number): number => (number + 1) & NUMBER_MASK;

export const boardBytes = (capacity: number): number => (capacity + 1) * SLOT_BYTES;

/**
 * The memory that the pool shares with one thread: a ring of slots, a task in each. Without shared
 * memory each end has a board of its own, and messages keep the two in step.
 */
export class Board {
  /** A power of two. */
  readonly capacity: number;
  readonly isShared: boolean;
  readonly bytes: DataView;
  private readonly words: Int32Array;
  private readonly floats: Float64Array;

  constructor(sharedMemory?: SharedArrayBuffer) {
    const memory = sharedMemory ?? new ArrayBuffer(boardBytes(2));
    this.isShared = sharedMemory !== undefined;
    this.capacity = memory.byteLength / SLOT_BYTES - 1;
    this.bytes = new DataView(memory);
    this.words = new Int32Array(memory);
    this.floats = new Float64Array(memory);
  }

  /** The number after that of the last task that the thread may look at. */
  get tail(): number {
    return Atomics.load(this.words, TAIL);
  }

  set tail(number: number) {
    Atomics.store(this.words, TAIL, number);
  }

  /** Set by a thread that has gone back to its event loop, and so must be rung for new work. */
  get threadSleeps(): boolean {
    return Atomics.load(this.words, THREAD_SLEEPS) === 1;
  }

  /** Returns the old value, so that of two who clear it, one alone acts. */
  swapThreadSleeps(isSet: boolean): boolean {
    return Atomics.exchange(this.words, THREAD_SLEEPS, isSet ? 1 : 0) === 1;
  }

  /** Clear while the pool is sure to look at the board anyway, so that a message would be wasted. */
  swapPoolListens(isSet: boolean): boolean {
    return Atomics.exchange(this.words, POOL_LISTENS, isSet ? 1 : 0) === 1;
  }

  offsetOf(number: number): number {
    return ((number & (this.capacity - 1)) + 1) * SLOT_BYTES;
  }

  /** Plain writes are enough: moving the tail publishes them. */
  fill(number: number, targetId: number, flags: number, taskId: number): void {
    const { words } = this;
    const offset = this.offsetOf(number);
    const word = offset >> 2;
    words[word + TARGET] = targetId;
    words[word + FLAGS] = flags;
    words[word + ABORT] = AbortKind.None;
    this.floats[(offset >> 3) + TASK_ID] = taskId;
    words[word + STATE] = (number << 3) | SlotState.Queued;
  }

  /** Free if the slot has since been given to another task. */
  stateOf(number: number): SlotState {
    const word = Atomics.load(this.words, (this.offsetOf(number) >> 2) + STATE);
    return word >> 3 === number ? word & 7 : SlotState.Free;
  }

  setState(number: number, state: SlotState): void {
    Atomics.store(this.words, (this.offsetOf(number) >> 2) + STATE, (number << 3) | state);
  }

  swapState(number: number, from: SlotState, to: SlotState): boolean {
    const expected = (number << 3) | from;
    return (
      Atomics.compareExchange(this.words, (this.offsetOf(number) >> 2) + STATE, expected, (number << 3) | to) ===
      expected
    );
  }

  abortOf(number: number): AbortKind {
    return Atomics.load(this.words, (this.offsetOf(number) >> 2) + ABORT);
  }

  setAbort(number: number, kind: AbortKind): void {
    Atomics.store(this.words, (this.offsetOf(number) >> 2) + ABORT, kind);
  }

  targetOf(number: number): number {
    return this.words[(this.offsetOf(number) >> 2) + TARGET];
  }

  flagsOf(number: number): number {
    return this.words[(this.offsetOf(number) >> 2) + FLAGS];
  }

  taskIdOf(number: number): number {
    return this.floats[(this.offsetOf(number) >> 3) + TASK_ID];
  }

  /** On the clock that threads have in common. Valid from Running on. */
  startOf(number: number): number {
    return this.floats[(this.offsetOf(number) >> 3) + STARTED_AT];
  }

  setStart(number: number, time: number): void {
    this.floats[(this.offsetOf(number) >> 3) + STARTED_AT] = time;
  }

  /** Once Posted: the thread's messages before this one are not the outcome. */
  outcomeOrdinalOf(number: number): number {
    return this.floats[(this.offsetOf(number) >> 3) + OUTCOME_ORDINAL];
  }

  setOutcomeOrdinal(number: number, ordinal: number): void {
    this.floats[(this.offsetOf(number) >> 3) + OUTCOME_ORDINAL] = ordinal;
  }

  durationOf(number: number): number {
    return this.floats[(this.offsetOf(number) >> 3) + DURATION];
  }

  setDuration(number: number, ms: number): void {
    this.floats[(this.offsetOf(number) >> 3) + DURATION] = ms;
  }
}
