import { host as realHost } from '#core';
import { realTurn } from './real-time.js';
import type { Random } from './seeded-random.js';

/** Immediates that are set together share a round of the real loop, which costs ten times what one of them does. */
const MOST_PER_ROUND = 64;
/** Short runs book one at a time, so the real loop gets its round between any two of their turns. */
const TURNS_PER_EXTRA_BOOKING = 256;

/**
 * The event loop of a virtual host. It runs by itself, each callback in a real immediate, so that all the promise
 * reactions of one are over before the next.
 */
export class TurnQueue {
  /** How many callbacks have run. */
  taken = 0;
  /** Called when a callback is added. */
  onActivity: (() => void) | undefined = undefined;
  private readonly callbacks: (() => void)[] = [];
  /** How many immediates are on their way. */
  private booked = 0;
  private holds = 0;
  private waiter: { readonly limit: number; resolve(isDrained: boolean): void } | undefined = undefined;

  /** With `random`, waiting callbacks run in any order. */
  constructor(private readonly random: Random | undefined) {}

  /** Whether something that the real loop must finish keeps the callbacks waiting. */
  get isHeld(): boolean {
    return this.holds > 0;
  }

  add(callback: () => void): void {
    this.callbacks.push(callback);
    this.resume();
  }

  /** Runs nothing until the returned function is called, so that real time spent meanwhile cannot change the order. */
  hold(): () => void {
    let isReleased = false;
    this.holds++;
    return () => {
      if (isReleased) return;
      isReleased = true;
      this.holds--;
      this.resume();
    };
  }

  /** Runs nothing ever again, so that a loop which only yields cannot outlive its test. */
  stop(): void {
    this.hold();
  }

  /** Resolves to true when nothing can run, or to false when `taken` reaches `limit`. For one caller at a time. */
  drain(limit: number): Promise<boolean> {
    return new Promise((resolve) => {
      this.waiter = { limit, resolve };
      this.start();
    });
  }

  private resume(): void {
    this.onActivity?.();
    this.start();
  }

  private start(): void {
    if (this.booked > 0) return;
    this.booked = Math.min(1 + Math.floor(this.taken / TURNS_PER_EXTRA_BOOKING), MOST_PER_ROUND);
    for (let count = 0; count < this.booked; count++) void realTurn().then(this.turn);
  }

  private readonly turn = (): void => {
    const { callbacks, waiter } = this;
    const isDrained = callbacks.length === 0 || this.isHeld;
    if (waiter !== undefined && (isDrained || this.taken >= waiter.limit)) {
      this.waiter = undefined;
      waiter.resolve(isDrained);
    }
    this.booked--;
    if (isDrained) return;
    this.start();
    this.taken++;
    const index = callbacks.length > 1 ? (this.random?.(callbacks.length) ?? 0) : 0;
    realHost.runDetached(index === 0 ? callbacks.shift()! : callbacks.splice(index, 1)[0]);
  };
}
