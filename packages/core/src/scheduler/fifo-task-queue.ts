import { checkNumber } from '../task/argument-checks.js';
import { invalidState } from '../task/errors.js';
import type { TaskTraits } from '../task/traits.js';
import { type Linked, LinkedQueue, type QueueEntry } from './linked-queue.js';

export type { QueueEntry, QueueLinks } from './linked-queue.js';

/** Pops from `queue` until it is empty or `count` entries are out. */
export function popUpTo<T>(queue: { pop(): T | undefined }, count: number): T[] {
  checkNumber('count', count, 'a whole number of at least 0, or Infinity', (n) => n >= 0 && Math.floor(n) === n);
  const entries: T[] = [];
  for (let entry: T | undefined; entries.length < count && (entry = queue.pop()) !== undefined;) entries.push(entry);
  return entries;
}

export function checkUnqueued<T extends QueueEntry>(entry: T): T {
  if ((entry as Linked<T>).queuedIn === undefined) return entry;
  throw invalidState('already-queued', 'The entry is already in a queue');
}

/** First in, first out, with removal from anywhere, each in constant time. It holds no memory beyond its entries. */
export class FifoTaskQueue<T extends QueueEntry = QueueEntry> extends LinkedQueue<T> {
  /** Whether no entry waits. */
  get isEmpty(): boolean {
    return this.size === 0;
  }

  /** Adds at the back. */
  override push(entry: T): void {
    super.push(checkUnqueued(entry));
  }

  /** Adds at the front. */
  override unshift(entry: T): void {
    super.unshift(checkUnqueued(entry));
  }

  /** The traits of the entry that `pop` would give. */
  peekTraits(): Readonly<TaskTraits> | undefined {
    return this.peek()?.traits;
  }

  /** Takes the oldest entry. */
  pop(): T | undefined {
    const entry = this.peek();
    if (entry !== undefined) this.remove(entry);
    return entry;
  }

  /** Takes the `count` oldest entries, or as many as there are. */
  popUpTo(count: number): T[] {
    return popUpTo(this, count);
  }

  /** Drops every entry. */
  clear(): void {
    while (this.pop() !== undefined);
  }
}
