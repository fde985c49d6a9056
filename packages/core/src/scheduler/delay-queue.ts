import { host as platformHost } from '#host';
import type { Host, HostTimer } from '../host/host.js';
import { DueHeap, type HeapEntry } from './due-heap.js';

export interface DelayEntry extends HeapEntry {
  /** Whether it holds the process open. It must not change while the entry waits. */
  readonly keepsAlive: boolean;
  onDue(): void;
}

/** A callback that waits in a {@link DelayManager}. */
export interface DelayHandle {
  /** False if the callback has already run or been cancelled. */
  cancel(): boolean;
}

export class Delay implements DelayEntry, DelayHandle {
  slot = -1;

  constructor(
    private readonly queue: DelayQueue,
    readonly onDue: () => void,
    readonly keepsAlive: boolean,
  ) {}

  cancel(): boolean {
    if (this.slot < 0) return false;
    this.queue.remove(this);
    return true;
  }

  /** For code that does not let the timer fire. */
  fireIfDue(): void {
    if (this.queue.isDue(this) && this.cancel()) this.onDue();
  }
}

/** Keeps a crowd that comes due at once from holding up the event loop. */
const MAX_PER_WAKE = 8192;

/** What the engine needs of a DelayManager. It trusts its callers, and checks nothing. */
export class DelayQueue {
  /** @internal */
  protected readonly heap = new DueHeap<DelayEntry>();
  private host: Host = platformHost;
  private timer: HostTimer | undefined = undefined;
  private timerDueAt = Infinity;
  private keepingAlive = 0;
  private isFiring = false;

  /** @internal */
  static on<T extends DelayQueue>(this: new () => T, host: Host): T {
    const queue = new this();
    queue.host = host;
    return queue;
  }

  /** Calls back after `delayMs` on the monotonic clock. With `keepAlive: false` the process may exit first. */
  add(callback: () => void, delayMs: number, options?: { keepAlive?: boolean }): DelayHandle {
    return this.addAt(callback, this.host.now() + delayMs, options?.keepAlive ?? true);
  }

  /** @internal */
  addAt(callback: () => void, dueAt: number, keepsAlive: boolean): Delay {
    const delay = new Delay(this, callback, keepsAlive);
    this.insert(delay, dueAt);
    return delay;
  }

  /** @internal */
  insert(entry: DelayEntry, dueAt: number): void {
    this.heap.push(entry, dueAt);
    if (entry.keepsAlive && this.keepingAlive++ === 0) this.timer?.keepAlive(true);
    if (dueAt < this.timerDueAt && !this.isFiring) this.setTimer(dueAt);
  }

  /**
   * Leaves the timer set, unless nothing waits: waking once for nothing costs less than moving it each time.
   * @internal
   */
  remove(entry: DelayEntry): void {
    this.heap.remove(entry);
    if (entry.keepsAlive && --this.keepingAlive === 0) this.timer?.keepAlive(false);
    if (this.heap.size === 0) this.clearTimer();
  }

  /** @internal */
  isDue(entry: DelayEntry): boolean {
    return entry.slot >= 0 && this.heap.dueAtOf(entry) <= this.host.now();
  }

  private clearTimer(): void {
    this.timer?.cancel();
    this.timer = undefined;
    this.timerDueAt = Infinity;
  }

  private setTimer(dueAt: number): void {
    this.clearTimer();
    if (this.heap.size === 0) return;
    this.timerDueAt = dueAt;
    // Detached, or the timer would hold one poster's async context and lend it to everyone's callback.
    this.host.runDetached(() => {
      this.timer = this.host.setTimer(() => this.fire(), this.timerDueAt - this.host.now());
      if (this.keepingAlive === 0) this.timer.keepAlive(false);
    });
  }

  private fire(): void {
    const { heap } = this;
    const now = this.host.now();
    this.timer = undefined;
    this.isFiring = true;
    try {
      for (let fired = 0; fired < MAX_PER_WAKE && heap.firstDueAt <= now; fired++) {
        const entry = heap.first!;
        this.remove(entry);
        entry.onDue();
      }
    } finally {
      this.isFiring = false;
      this.setTimer(heap.firstDueAt);
    }
  }
}
