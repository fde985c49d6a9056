import { checkMayBlock, countDown, openWords, sleep, sleepAsync, Word, type Words } from './shared-words.js';

/** A flag in shared memory that threads can wait for. Once signalled, it stays so until `reset`. */
export class WaitableEvent {
  /** Pass it to another thread, and construct a twin there. */
  readonly buffer: SharedArrayBuffer;
  /** The state counts changes, and is odd while signalled. So a waiter sees even a signal that was reset at once. */
  readonly #words: Words;

  constructor(buffer?: SharedArrayBuffer) {
    this.#words = openWords('WaitableEvent', buffer);
    this.buffer = this.#words.buffer;
  }

  /** Releases everyone who waits, and everyone who comes before `reset`. */
  signal(): void {
    Atomics.or(this.#words, Word.State, 1);
    Atomics.notify(this.#words, Word.State);
  }

  /** Makes later waits wait again. */
  reset(): void {
    const state = this.#state;
    // If the swap fails, somebody else has reset it.
    if (state & 1) Atomics.compareExchange(this.#words, Word.State, state, state + 1);
  }

  /** Blocks until it is signalled. False if the time ran out first. */
  wait(timeoutMs: number = Infinity): boolean {
    checkMayBlock('wait', this.#words);
    const timeLeft = countDown(timeoutMs);
    const unsignalled = this.#state & ~1;
    while (this.#state === unsignalled && timeLeft() > 0) sleep(this.#words, unsignalled, timeLeft());
    return this.#state !== unsignalled;
  }

  /** The same as `wait`, without blocking the thread. */
  async waitAsync(timeoutMs: number = Infinity): Promise<boolean> {
    const timeLeft = countDown(timeoutMs);
    const unsignalled = this.#state & ~1;
    while (this.#state === unsignalled && timeLeft() > 0) await sleepAsync(this.#words, unsignalled, timeLeft());
    return this.#state !== unsignalled;
  }

  get #state(): number {
    return Atomics.load(this.#words, Word.State);
  }
}
