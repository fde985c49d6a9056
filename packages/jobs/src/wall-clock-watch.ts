import type { PoolCore } from '#core';
import type { DelayHandle } from 'taskloom';

/** Timers follow the monotonic clock, which misses a sleep or a correction. So the wall clock is read this often. */
const LOOK_EVERY_MS = 50_000;
/** Two readings of the two clocks differ by a little. More than this means that the wall clock has moved. */
export const CLOCK_NOISE_MS = 50;

/** `earlierMs` is the last reading of the wall clock before it moved. */
type Listener = (earlierMs: number) => void;

const watches = new WeakMap<PoolCore, WallClockWatch>();

/** Tells of a jump of the wall clock. A pool has one for all its triggers, so a job that is not due costs no time. */
export class WallClockWatch {
  private readonly listeners = new Set<Listener>();
  private delay: DelayHandle | undefined = undefined;
  private readingMs = 0;
  private offsetMs = 0;
  private hasMoved = false;

  private constructor(private readonly pool: PoolCore) {}

  static of(pool: PoolCore): WallClockWatch {
    if (!watches.has(pool)) watches.set(pool, new WallClockWatch(pool));
    return watches.get(pool)!;
  }

  add(listener: Listener): void {
    if (this.listeners.add(listener).size > 1) return;
    this.hasMoved = true;
    this.beginInterval();
  }

  delete(listener: Listener): void {
    if (this.listeners.delete(listener) && this.listeners.size === 0) this.delay?.cancel();
  }

  /** When the monotonic clock will be at `wallMs`. Listeners hear if that turns out wrong, even by a jump that is undone. */
  monotonicTimeOf(wallMs: number): number {
    const { host } = this.pool;
    // In this order, a delay between the two readings makes an alarm late rather than early.
    const offsetMs = host.wallClock() - host.now();
    if (Math.abs(offsetMs - this.offsetMs) > CLOCK_NOISE_MS) this.hasMoved = true;
    return wallMs - offsetMs;
  }

  private beginInterval(): void {
    const { host, delays } = this.pool;
    this.readingMs = host.wallClock();
    if (this.hasMoved) this.offsetMs = this.readingMs - host.now();
    this.hasMoved = false;
    this.delay = delays.addAt(() => this.look(), host.now() + LOOK_EVERY_MS, false);
  }

  private look(): void {
    this.monotonicTimeOf(0);
    const { hasMoved, readingMs } = this;
    this.beginInterval();
    if (hasMoved) for (const listener of [...this.listeners]) listener(readingMs);
  }
}
