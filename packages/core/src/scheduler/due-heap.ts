export interface HeapEntry {
  /** The entry's index in the heap, or -1. */
  slot: number;
}

/**
 * A binary min-heap by due time, then by order of insertion, with removal from anywhere. The keys live
 * in arrays of their own, which keeps them unboxed and comparisons away from the entries.
 */
export class DueHeap<T extends HeapEntry> {
  private entries: T[] = [];
  private dues: number[] = [];
  private orders: number[] = [];
  private inserted = 0;
  private peakSize = 0;

  get size(): number {
    return this.entries.length;
  }

  get first(): T | undefined {
    return this.entries.length === 0 ? undefined : this.entries[0];
  }

  get firstDueAt(): number {
    return this.entries.length === 0 ? Infinity : this.dues[0];
  }

  dueAtOf(entry: T): number {
    return this.dues[entry.slot];
  }

  push(entry: T, dueAt: number): void {
    const order = this.inserted++;
    const index = this.entries.push(entry) - 1;
    this.dues.push(dueAt);
    this.orders.push(order);
    if (index >= this.peakSize) this.peakSize = index + 1;
    this.place(entry, dueAt, order, index);
  }

  remove(entry: T): void {
    const index = entry.slot;
    const last = this.entries.pop()!;
    const dueAt = this.dues.pop()!;
    const order = this.orders.pop()!;
    entry.slot = -1;
    if (last !== entry) this.place(last, dueAt, order, index);
    if (this.peakSize > 1024 && this.entries.length < this.peakSize / 8) this.shrink();
  }

  /** Moves the gap at `index` up or down to where the key belongs, and puts the entry there. */
  private place(entry: T, dueAt: number, order: number, index: number): void {
    const { entries, dues, orders } = this;
    while (index > 0) {
      const parent = (index - 1) >> 1;
      if (this.precedes(parent, dueAt, order)) break;
      this.move(parent, index);
      index = parent;
    }
    for (let child = 2 * index + 1; child < entries.length; child = 2 * index + 1) {
      if (child + 1 < entries.length && this.precedes(child + 1, dues[child], orders[child])) child++;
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
