import { checkNumber } from '../task/argument-checks.js';
import { invalidState } from '../task/errors.js';
import type { TaskTraits } from '../task/traits.js';

/**
 * Anything with traits can be queued. A queue links its entries through three fields that it sets on
 * them, so an entry must be writable, and can be in one queue at a time.
 */
export interface QueueEntry {
  /** A priority queue orders by `traits.priority`. */
  readonly traits: Readonly<TaskTraits>;
}

export interface QueueLinks<T extends QueueEntry> {
  queuedIn: FifoTaskQueue<T> | undefined;
  queuePrevious: T | undefined;
  queueNext: T | undefined;
}

export const linksOf = <T extends QueueEntry>(entry: T): QueueLinks<T> => entry as T & QueueLinks<T>;

/** Pops from `queue` until it is empty or `count` entries are out. */
export function popUpTo<T>(queue: { pop(): T | undefined }, count: number): T[] {
  checkNumber('count', count, 'a whole number of at least 0, or Infinity', (n) => n >= 0 && Math.floor(n) === n);
  const entries: T[] = [];
  for (let entry: T | undefined; entries.length < count && (entry = queue.pop()) !== undefined;) entries.push(entry);
  return entries;
}

/** First in, first out, with removal from anywhere, each in constant time. It holds no memory beyond its entries. */
export class FifoTaskQueue<T extends QueueEntry = QueueEntry> {
  private first: T | undefined = undefined;
  private last: T | undefined = undefined;
  private count = 0;

  /** How many entries wait. */
  get size(): number {
    return this.count;
  }

  /** Whether none does. */
  get isEmpty(): boolean {
    return this.count === 0;
  }

  /** Adds at the back. */
  push(entry: T): void {
    this.link(entry, this.last, undefined);
  }

  /** Adds at the front. */
  unshift(entry: T): void {
    this.link(entry, undefined, this.first);
  }

  /** The entry that `pop` would give. */
  peek(): T | undefined {
    return this.first;
  }

  /** @internal */
  peekLast(): T | undefined {
    return this.last;
  }

  /** The traits of the entry that `pop` would give. */
  peekTraits(): Readonly<TaskTraits> | undefined {
    return this.first?.traits;
  }

  /** Takes the oldest entry. */
  pop(): T | undefined {
    const entry = this.first;
    if (entry !== undefined) this.remove(entry);
    return entry;
  }

  /** Takes the `count` oldest entries, or as many as there are. */
  popUpTo(count: number): T[] {
    return popUpTo(this, count);
  }

  /** False if the entry is not in this queue. */
  remove(entry: T): boolean {
    const links = linksOf(entry);
    if (links.queuedIn !== this) return false;
    const { queuePrevious: previous, queueNext: next } = links;
    if (previous === undefined) this.first = next;
    else linksOf(previous).queueNext = next;
    if (next === undefined) this.last = previous;
    else linksOf(next).queuePrevious = previous;
    links.queuedIn = links.queuePrevious = links.queueNext = undefined;
    this.count--;
    return true;
  }

  /** Drops every entry. */
  clear(): void {
    while (this.pop() !== undefined);
  }

  private link(entry: T, previous: T | undefined, next: T | undefined): void {
    const links = linksOf(entry);
    if (links.queuedIn !== undefined) throw invalidState('already-queued', 'The entry is already in a queue');
    links.queuedIn = this;
    links.queuePrevious = previous;
    links.queueNext = next;
    if (previous === undefined) this.first = entry;
    else linksOf(previous).queueNext = entry;
    if (next === undefined) this.last = entry;
    else linksOf(next).queuePrevious = entry;
    this.count++;
  }
}
