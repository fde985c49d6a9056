import { checkFunction, invalidState, threadHost } from '#core';
import { checkMayBlock, openWords, sleep, sleepAsync, Word, type Words } from './shared-words.js';

const enum Lock {
  Free,
  Held,
  /** Held, and somebody may be asleep, so that an unlock has to notify. */
  Contended,
}

/** The real thread, even under test: threads that are played on one would block each other. 0 is nobody. */
const ownerId = (): number => threadHost.threadId + 1;

/**
 * A lock in shared memory. A thread holds it, rather than a task or an object: any twin on that thread can
 * unlock it. It is not reentrant, and a thread that is ended while holding it leaves it locked.
 */
export class Mutex {
  /** Pass it to another thread, and construct a twin there. */
  readonly buffer: SharedArrayBuffer;
  readonly #words: Words;
  /** The newest `lockAsync` that waits. Each waits for the one before, so that an unlock wakes only one of them. */
  #lastInLine: Promise<void> | undefined = undefined;

  constructor(buffer?: SharedArrayBuffer) {
    this.#words = openWords('Mutex', buffer);
    this.buffer = this.#words.buffer;
  }

  /** Whether the calling thread holds it. */
  get isHeld(): boolean {
    return Atomics.load(this.#words, Word.Owner) === ownerId();
  }

  /** Blocks the thread until it has the lock. Throws if this thread holds it, which would block for ever. */
  lock(): void {
    checkMayBlock('lock', this.#words);
    if (this.tryLock()) return;
    if (this.isHeld)
      throw invalidState('mutex-held', 'This thread already holds the mutex, so lock() would never return');
    while (!this.#contend()) sleep(this.#words, Lock.Contended, Infinity);
  }

  /** Resolves with the lock held. Calls on one object are served in order, and wait for this thread too. */
  async lockAsync(): Promise<void> {
    if (this.#lastInLine === undefined && this.tryLock()) return;
    const turn = (this.#lastInLine = this.#lockAfter(this.#lastInLine));
    await turn;
    if (this.#lastInLine === turn) this.#lastInLine = undefined;
  }

  /** Takes the lock if it is free. */
  tryLock(): boolean {
    return this.#claimIfFree(Atomics.compareExchange(this.#words, Word.State, Lock.Free, Lock.Held));
  }

  /** Throws if this thread does not hold it. */
  unlock(): void {
    const words = this.#words;
    if (!this.isHeld) throw invalidState('mutex-not-held', 'Cannot unlock a mutex that this thread does not hold');
    Atomics.store(words, Word.Owner, 0);
    // All are woken. A single one could be an async waiter whose thread is blocked on this very lock, or is gone.
    if (Atomics.exchange(words, Word.State, Lock.Free) === Lock.Contended) Atomics.notify(words, Word.State);
  }

  /** Runs `body` with the lock held, across its awaits too, and unlocks however it ends. */
  async withLock<T>(body: () => T | PromiseLike<T>): Promise<T> {
    checkFunction('body', body);
    await this.lockAsync();
    try {
      return await body();
    } finally {
      this.unlock();
    }
  }

  async #lockAfter(previous: Promise<void> | undefined): Promise<void> {
    await previous;
    while (!this.#contend()) await sleepAsync(this.#words, Lock.Contended, Infinity);
  }

  #contend(): boolean {
    return this.#claimIfFree(Atomics.exchange(this.#words, Word.State, Lock.Contended));
  }

  #claimIfFree(stateBefore: Lock): boolean {
    if (stateBefore !== Lock.Free) return false;
    Atomics.store(this.#words, Word.Owner, ownerId());
    return true;
  }
}
