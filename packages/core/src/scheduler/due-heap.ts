export interface HeapEntry {
  /** The entry's index in the heap, or -1. */
  slot: number;
}

/**
 * A binary min-heap by due time, then by order of insertion, with removal from anywhere. The keys live
 * in arrays of their own, which keeps them unboxed and comparisons away from the entries.
 *
 * New entries wait unsorted behind the heap until somebody asks for the first. Most timeouts are removed
 * before that, and so are never compared with anything.
 */
export class DueHeap<T extends HeapEntry> {
  private entries: T[] = [];
  private dues: number[] = [];
  private orders: number[] = [];
  /** How many entries, from the front, form the heap. */
  private sorted = 0;
  private inserted = 0;
  private peakSize = 0;

  get size(): number {
    return this.entries.length;
  }

  get first(): T | undefined {
    return this.sort() ? this.entries[0] : undefined;
  }

  get firstDueAt(): number {
    return this.sort() ? this.dues[0] : Infinity;
  }

  dueAtOf(entry: T): number {
    return this.dues[entry.slot];
  }

  push(entry: T, dueAt: number): void {
    entry.slot = this.entries.push(entry) - 1;
    this.dues.push(dueAt);
    this.orders.push(this.inserted++);
    if (entry.slot >= this.peakSize) this.peakSize = entry.slot + 1;
  }

  remove(entry: T): void {
    let gap = entry.slot;
    if (gap < this.sorted) {
      if (gap < --this.sorted) this.place(this.sorted, gap);
      gap = this.sorted;
    }
    if (gap < this.entries.length - 1) this.move(this.entries.length - 1, gap);
    this.entries.pop();
    this.dues.pop();
    this.orders.pop();
    entry.slot = -1;
    if (this.peakSize > 1024 && this.entries.length < this.peakSize / 8) this.shrink();
  }

  /** Takes the new entries into the heap. False if it is empty. */
  private sort(): boolean {
    while (this.sorted < this.entries.length) this.place(this.sorted, this.sorted++);
    return this.sorted > 0;
  }

  /** Moves the gap at `index` up or down to where the entry at `from` belongs, and puts that entry there. */
  private place(from: number, index: number): void {
    const { entries, dues, orders, sorted } = this;
    const entry = entries[from];
    const dueAt = dues[from];
    const order = orders[from];
    while (index > 0) {
      const parent = (index - 1) >> 1;
      if (this.precedes(parent, dueAt, order)) break;
      this.move(parent, index);
      index = parent;
    }
    for (let child = 2 * index + 1; child < sorted; child = 2 * index + 1) {
      if (child + 1 < sorted && this.precedes(child + 1, dues[child], orders[child])) child++;
      if (!this.precedes(child, dueAt, order)) break;
      this.move(child, index);
      index = child;
    }
    entries[index] = entry;
    dues[index] = dueAt;
    orders[index] = order;
    entry.slot = index;
  }

  private precedes(index: number, dueAt: number, order: number): boolean {
    const own = this.dues[index];
    return own < dueAt || (own === dueAt && this.orders[index] < order);
  }

  private move(from: number, to: number): void {
    (this.entries[to] = this.entries[from]).slot = to;
    this.dues[to] = this.dues[from];
    this.orders[to] = this.orders[from];
  }

  /** An array keeps its capacity when it is popped. A copy does not. */
  private shrink(): void {
    this.entries = this.entries.slice();
    this.dues = this.dues.slice();
    this.orders = this.orders.slice();
    this.peakSize = this.entries.length;
  }
}
