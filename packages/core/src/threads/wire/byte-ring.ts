/**
 * Hands out pieces of one stretch of shared memory, which come back in the order in which they were given. One thread
 * allocates, and any one thread releases.
 */
export class ByteRing {
  /** Where the newest piece ends, from the start of the ring. Only the allocating thread knows. */
  private tail = 0;

  /** `words[released]` is where the newest piece that has come back ends. */
  constructor(
    private readonly words: Int32Array,
    private readonly released: number,
    private readonly start: number,
    private readonly capacity: number,
  ) {}

  /** The position of a piece, or -1 if there is no room now. */
  allocate(size: number): number {
    let head = Atomics.load(this.words, this.released);
    // An empty ring starts again, so that light traffic stays on a few warm pages.
    if (head === this.tail) Atomics.store(this.words, this.released, (head = this.tail = 0));
    // The tail must stay short of the head, or a full ring would look empty.
    let at = this.tail;
    if (at >= head && at + size > this.capacity) at = 0;
    if ((at < head || at < this.tail) && at + size >= head) return -1;
    if (at + size > this.capacity) return -1;
    this.tail = at + size;
    return this.start + at;
  }

  /** Gives back the piece that ends at the position `end`, and every older one. */
  release(end: number): void {
    Atomics.store(this.words, this.released, end - this.start);
  }
}
