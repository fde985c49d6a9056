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
  queuedIn: LinkedQueue<T> | undefined;
  queuePrevious: T | undefined;
  queueNext: T | undefined;
}

export type Linked<T extends QueueEntry> = T & QueueLinks<T>;

/** What the engine needs of a FifoTaskQueue. A bundle holds the rest only if the program imports that class. */
export class LinkedQueue<T extends QueueEntry> {
  private first: T | undefined = undefined;
  private last: T | undefined = undefined;
  private count = 0;

  /** How many entries wait. */
  get size(): number {
    return this.count;
  }

  /** Adds at the back. */
  push(entry: T): void {
    this.link(entry, this.last, undefined);
  }

  /** Adds at the front. */
  unshift(entry: T): void {
    this.link(entry, undefined, this.first);
  }

  /** The oldest entry. */
  peek(): T | undefined {
    return this.first;
  }

  /** @internal */
  peekLast(): T | undefined {
    return this.last;
  }

  /** False if the entry is not in this queue. */
  remove(entry: T): boolean {
    const links = entry as Linked<T>;
    if (links.queuedIn !== this) return false;
    const { queuePrevious: previous, queueNext: next } = links;
    if (previous) (previous as Linked<T>).queueNext = next;
    else this.first = next;
    if (next) (next as Linked<T>).queuePrevious = previous;
    else this.last = previous;
    links.queuedIn = links.queuePrevious = links.queueNext = undefined;
    this.count--;
    return true;
  }

  private link(entry: T, previous: T | undefined, next: T | undefined): void {
    const links = entry as Linked<T>;
    links.queuedIn = this;
    links.queuePrevious = previous;
    links.queueNext = next;
    if (previous) (previous as Linked<T>).queueNext = entry;
    else this.first = entry;
    if (next) (next as Linked<T>).queuePrevious = entry;
    else this.last = entry;
    this.count++;
  }
}
