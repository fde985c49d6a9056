import { checkFunction, invalidState, wrongArgument } from '#core';
import type { Mutex } from './mutex.js';
import { checkMayBlock, countDown, openWords, sleep, sleepAsync, Word, type Words } from './shared-words.js';

/**
 * Lets threads wait until the state that a mutex guards has changed. Change that state with the mutex held,
 * and then notify.
 */
export class ConditionVariable {
  /** Pass it to another thread, and construct a twin there. */
  readonly buffer: SharedArrayBuffer;
  /** The state counts notifications. A waiter reads it before it unlocks, so it misses none that comes after. */
  readonly #words: Words;

  constructor(buffer?: SharedArrayBuffer) {
    this.#words = openWords('ConditionVariable', buffer);
    this.buffer = this.#words.buffer;
  }

  /**
   * Blocks, with `mutex` unlocked, until `until` is true. The mutex must be held at the call, and is held
   * whenever `until` runs and when the wait ends. False if the time ran out first.
   */
  wait(mutex: Mutex, until: () => boolean, timeoutMs: number = Infinity): boolean {
    checkMayBlock('wait', this.#words);
    const timeLeft = beginWait(mutex, until, timeoutMs);
    while (!until()) {
      if (timeLeft() === 0) return false;
      sleep(this.#words, this.#unlock(mutex), timeLeft());
      mutex.lock();
    }
    return true;
  }

  /** The same as `wait`, without blocking the thread. */
  async waitAsync(mutex: Mutex, until: () => boolean, timeoutMs: number = Infinity): Promise<boolean> {
    const timeLeft = beginWait(mutex, until, timeoutMs);
    while (!until()) {
      if (timeLeft() === 0) return false;
      await sleepAsync(this.#words, this.#unlock(mutex), timeLeft());
      await mutex.lockAsync();
    }
    return true;
  }

  /** Wakes one waiter. Right only if any of them can use the change. */
  notifyOne(): void {
    this.#notify(1);
  }

  /** Wakes every waiter. */
  notifyAll(): void {
    this.#notify(Infinity);
  }

  /** Returns the state to sleep on. */
  #unlock(mutex: Mutex): number {
    const state = Atomics.load(this.#words, Word.State);
    mutex.unlock();
    return state;
  }

  #notify(count: number): void {
    Atomics.add(this.#words, Word.State, 1);
    Atomics.notify(this.#words, Word.State, count);
  }
}

function beginWait(mutex: Mutex, until: () => boolean, timeoutMs: number): () => number {
  if (typeof mutex?.lockAsync !== 'function') throw wrongArgument('mutex', 'a Mutex', mutex);
  checkFunction('until', until);
  const timeLeft = countDown(timeoutMs);
  if (!mutex.isHeld) throw invalidState('mutex-not-held', 'Lock the mutex before waiting on a condition variable');
  return timeLeft;
}
