import { ByteRing } from './byte-ring.js';
import type { Parcel } from './parcel.js';
import { AbortKind, type SlotHeader, SlotState } from './slots.js';
import { aligned } from './value-format.js';

const SLOT_BYTES = 256;
/** Where in a slot its values begin, if they fit: the arguments, and later the result. */
const VALUES_OFFSET = 56;
const fitsSlot = (size: number): boolean => size <= SLOT_BYTES - VALUES_OFFSET;
/** How much each of the two rings has for a slot. */
const RING_BYTES = 1024;

// The header takes the room of one slot. Its words are a cache line apart, as they have different writers.
const TAIL = 0;
const THREAD_SLEEPS = 16;
const HAS_ANSWERED = 17;
const POOL_LISTENS = 32;
const ARGUMENTS_RELEASED = 33;
const RESULTS_RELEASED = 48;

// A slot's fields, each as an index of its own type: four Int32, three Float64, and more Int32.
const STATE = 0;
const TARGET = 1;
const FLAGS = 2;
const ABORT = 3;
const TASK_ID = 2;
const STARTED_AT = 3;
const DURATION = 4;
const VALUES_AT = 10;
const VALUES_SIZE = 11;
/** Where its arguments end in their ring, or 0 if they are not there. */
const ARGUMENTS_END = 12;
/** A Float32. */
const COPY_MS = 13;

export const boardBytes = (capacity: number): number => SLOT_BYTES + capacity * (SLOT_BYTES + 2 * RING_BYTES);

/**
 * The memory that the pool shares with one thread: a ring of slots, a task in each, and a ring of bytes each way for
 * the values that do not fit their slot.
 */
export class Board {
  /** A power of two. */
  readonly capacity: number;
  readonly bytes: Uint8Array;
  private readonly words: Int32Array;
  private readonly floats: Float64Array;
  private readonly shortFloats: Float32Array;
  private readonly argumentRing: ByteRing;
  private readonly resultRing: ByteRing;

  constructor(memory: SharedArrayBuffer) {
    this.capacity = (memory.byteLength - SLOT_BYTES) / (SLOT_BYTES + 2 * RING_BYTES);
    this.bytes = new Uint8Array(memory);
    this.words = new Int32Array(memory);
    this.floats = new Float64Array(memory);
    this.shortFloats = new Float32Array(memory);
    const start = (this.capacity + 1) * SLOT_BYTES;
    const ringBytes = this.capacity * RING_BYTES;
    this.argumentRing = new ByteRing(this.words, ARGUMENTS_RELEASED, start, ringBytes);
    this.resultRing = new ByteRing(this.words, RESULTS_RELEASED, start + ringBytes, ringBytes);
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

  /** The answer to a ping. As a message, it could be behind any number of others. */
  get hasAnswered(): boolean {
    return Atomics.load(this.words, HAS_ANSWERED) === 1;
  }

  set hasAnswered(isSet: boolean) {
    Atomics.store(this.words, HAS_ANSWERED, isSet ? 1 : 0);
  }

  /** Clear while the pool is sure to look at the board anyway, so that a message would be wasted. */
  swapPoolListens(isSet: boolean): boolean {
    return Atomics.exchange(this.words, POOL_LISTENS, isSet ? 1 : 0) === 1;
  }

  private offsetOf(number: number): number {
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

  headerOf(number: number): SlotHeader {
    return [number, this.targetOf(number), this.flagsOf(number), this.taskIdOf(number)];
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

  durationOf(number: number): number {
    return this.floats[(this.offsetOf(number) >> 3) + DURATION];
  }

  setDuration(number: number, ms: number): void {
    this.floats[(this.offsetOf(number) >> 3) + DURATION] = ms;
  }

  /** Whether the parcel would go on the board if that were empty. */
  couldHold({ size, attachments }: Parcel): boolean {
    return attachments === undefined && size <= (this.capacity * RING_BYTES) / 2;
  }

  /** For the pool, before `fill`. False if there is no room for them now, or they need a message. */
  putArguments(number: number, parcel: Parcel): boolean {
    const word = this.offsetOf(number) >> 2;
    const end = this.put(number, parcel, this.argumentRing);
    this.words[word + ARGUMENTS_END] = Math.max(end, 0);
    this.shortFloats[word + COPY_MS] = parcel.costMs;
    return end >= 0;
  }

  /** A copy of the arguments of a task that has not started. */
  takeArguments(number: number): Parcel {
    const word = this.offsetOf(number) >> 2;
    const at = this.words[word + VALUES_AT];
    const size = this.words[word + VALUES_SIZE];
    const bytes = new Uint8Array(this.bytes.subarray(at, at + size));
    return { bytes, size, attachments: undefined, costMs: this.shortFloats[word + COPY_MS] };
  }

  /** For the pool, as it passes each slot in order: the thread will not read its arguments now. */
  releaseArguments(number: number): void {
    const end = this.words[(this.offsetOf(number) >> 2) + ARGUMENTS_END];
    if (end !== 0) this.argumentRing.release(end);
  }

  /** For the thread, before it makes the slot Done. */
  putResult(number: number, parcel: Parcel): boolean {
    return this.put(number, parcel, this.resultRing) >= 0;
  }

  /** For the pool, once it has read the result of a slot that is Done. */
  releaseResult(number: number): void {
    const word = this.offsetOf(number) >> 2;
    const size = this.words[word + VALUES_SIZE];
    if (!fitsSlot(size)) this.resultRing.release(this.words[word + VALUES_AT] + aligned(size));
  }

  /** The position in `bytes` of a slot's arguments, or once it is Done, of its result. */
  valuesOf(number: number): number {
    return this.words[(this.offsetOf(number) >> 2) + VALUES_AT];
  }

  /** Returns where the parcel ends in the ring, 0 if it is in the slot, or -1. */
  private put(number: number, parcel: Parcel, ring: ByteRing): number {
    if (!this.couldHold(parcel)) return -1;
    const { bytes, size } = parcel;
    const offset = this.offsetOf(number);
    const isInSlot = fitsSlot(size);
    const at = isInSlot ? offset + VALUES_OFFSET : ring.allocate(aligned(size));
    if (at < 0) return -1;
    // For a few bytes, making the view costs more than the loop.
    if (size > 64) this.bytes.set(bytes.subarray(0, size), at);
    else for (let index = 0; index < size; index++) this.bytes[at + index] = bytes[index];
    this.words[(offset >> 2) + VALUES_AT] = at;
    this.words[(offset >> 2) + VALUES_SIZE] = size;
    return isInSlot ? 0 : at + aligned(size);
  }
}
