import { checkBoolean, checkDelay, checkFunction, optional } from '../task/argument-checks.js';
import { invalidState } from '../task/errors.js';
import { checkOptions, type OptionNames } from '../task/option-names.js';
import { type DelayHandle, DelayQueue } from './delay-queue.js';

export type { DelayHandle } from './delay-queue.js';

const DELAY_OPTIONS: OptionNames<{ keepAlive?: boolean }> = { keepAlive: 'unref' };

/** Any number of delays behind one timer. None fires early, and equal due times keep their order (G4). */
export class DelayManager extends DelayQueue {
  private isStopped = false;

  /** How many delays wait. */
  get size(): number {
    return this.heap.size;
  }

  /** Calls back after `delayMs` on the monotonic clock. With `keepAlive: false` the process may exit first. */
  override add(callback: () => void, delayMs: number, options: { keepAlive?: boolean } = {}): DelayHandle {
    checkFunction('callback', callback);
    const keepAlive = optional('keepAlive', checkOptions('options', options, DELAY_OPTIONS).keepAlive, checkBoolean);
    if (this.isStopped) throw invalidState('closed', 'The DelayManager has been stopped');
    return super.add(callback, checkDelay('delayMs', delayMs), { keepAlive });
  }

  /** Drops every delay and refuses new ones. */
  stop(): void {
    this.isStopped = true;
    for (let entry = this.heap.first; entry !== undefined; entry = this.heap.first) this.remove(entry);
  }
}
