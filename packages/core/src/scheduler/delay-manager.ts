import { host as platformHost } from '#host';
import type { Host, HostTimer } from '../host/host.js';
import { checkBoolean, checkDelay, checkFunction, optional } from '../task/argument-checks.js';
import { invalidState } from '../task/errors.js';
import { checkOptions, type OptionNames } from '../task/option-names.js';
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
    private readonly manager: DelayManager,
    readonly onDue: () => void,
    readonly keepsAlive: boolean,
  ) {}

  cancel(): boolean {
    if (this.slot < 0) return false;
    this.manager.remove(this);
    return true;
  }

  /** For code that does not let the timer fire. */
  fireIfDue(): void {
    if (this.manager.isDue(this) && this.cancel()) this.onDue();
  }
}

const DELAY_OPTIONS: OptionNames<{ keepAlive?: boolean }> = { keepAlive: 'unref' };

/** Keeps a crowd that comes due at once from holding up the event loop. */
const MOST_PER_WAKE = 8192;

/** Any number of delays behind one timer. None fires early, and equal due times keep their order (G4). */
export class DelayManager {
  private readonly heap = new DueHeap<DelayEntry>();
  private host: Host = platformHost;
  private timer: HostTimer | undefined = undefined;
  private timerDueAt = Infinity;
  private keepingAlive = 0;
  private isFiring = false;
  private isStopped = false;

  /** @internal */
  static on(host: Host): DelayManager {
    const manager = new this();
    manager.host = host;
    return manager;
  }

  /** How many delays wait. */
  get size(): number {
    return this.heap.size;
  }

  /** Calls back after `delayMs` on the monotonic clock. With `keepAlive: false` the process may exit first. */
  add(callback: () => void, delayMs: number, options: { keepAlive?: boolean } = {}): DelayHandle {
    checkFunction('callback', callback);
    const keepAlive = optional('keepAlive', checkOptions('options', options, DELAY_OPTIONS).keepAlive, checkBoolean);
    if (this.isStopped) throw invalidState('closed', 'The DelayManager has been stopped');
    return this.addAt(callback, this.host.now() + checkDelay('delayMs', delayMs), keepAlive ?? true);
  }

  /** Drops every delay and refuses new ones. */
  stop(): void {
    this.isStopped = true;
    for (let entry = this.heap.first; entry !== undefined; entry = this.heap.first) this.remove(entry);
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
      for (let fired = 0; fired < MOST_PER_WAKE && heap.firstDueAt <= now; fired++) {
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
