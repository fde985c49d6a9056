const { getEnvironmentData, isMainThread, setEnvironmentData } = require('node:worker_threads');

const FIELDS = [
  'attempts',
  'starts',
  'start',
  'startMs',
  'threadStarts',
  'threadStart',
  'claimableFrom',
  'resumption',
  'end',
];

/**
 * What tasks really did, written by the tasks themselves into shared memory. Moments are ticks of one counter,
 * which puts the events of all threads in one order. A tick of 0 means never.
 */
class Trace {
  /** The clock that all threads have in common. A virtual run replaces it. */
  now = () => Number(process.hrtime.bigint()) / 1e6;
  #ticks;
  #lastEndHere = 0;

  constructor(memory) {
    const capacity = (memory.byteLength / 8 - 1) / FIELDS.length;
    this.#ticks = new Int32Array(memory, 0, 1);
    FIELDS.forEach((field, index) => {
      const View = field === 'startMs' ? Float64Array : Int32Array;
      this[field] = new View(memory, 8 + 8 * index * capacity, capacity);
    });
  }

  /** Threads started from now on find it without an argument, which would keep their tasks out of the slots. */
  static create(capacity) {
    const memory = new SharedArrayBuffer(8 + 8 * FIELDS.length * capacity);
    setEnvironmentData('trace', memory);
    return (current = new Trace(memory));
  }

  static get current() {
    return (current ??= new Trace(getEnvironmentData('trace')));
  }

  tick() {
    return Atomics.add(this.#ticks, 0, 1) + 1;
  }

  clear() {
    for (const field of FIELDS) this[field].fill(0);
  }

  /** A task with retries has an index for each attempt, from its own on. Returns the number of this one, from 0. */
  noteAttempt(index) {
    return Atomics.add(this.attempts, index, 1);
  }

  noteStart(index) {
    Atomics.add(this.starts, index, 1);
    this.startMs[index] = this.now();
    this.start[index] = this.tick();
    // A real thread claims a task a moment before the task can say so, but never before its last one has ended.
    this.claimableFrom[index] = isMainThread ? this.start[index] : this.#lastEndHere;
  }

  noteThreadStart(index) {
    Atomics.add(this.threadStarts, index, 1);
    this.threadStart[index] = this.tick();
  }

  noteResumption(index) {
    this.resumption[index] = this.tick();
  }

  noteEnd(index) {
    this.end[index] = this.#lastEndHere = this.tick();
  }
}

let current;

exports.Trace = Trace;
