/** A callback in a ring of them. Leaving a ring and joining two both take constant time, and keep the order. */
export class Barrier {
  private previous: Barrier = this;
  private next: Barrier = this;

  /** The head of a ring has no callback. */
  constructor(private readonly callback?: () => void) {}

  /** Adds a callback at the end of this head's ring. */
  add(callback: () => void): Barrier {
    const barrier = new Barrier(callback);
    this.splice(barrier);
    return barrier;
  }

  /** Moves the callbacks of another head to the end of this one's ring. */
  absorb(head: Barrier): void {
    this.splice(head);
    head.cancel();
  }

  /** Leaves its ring, so that it is not called. */
  cancel(): void {
    this.previous.next = this.next;
    this.next.previous = this.previous;
    this.previous = this.next = this;
  }

  /** Empties this head's ring, calling each callback. */
  callAll(): void {
    for (let first = this.next; first !== this; first = this.next) {
      first.cancel();
      first.callback!();
    }
  }

  private splice(first: Barrier): void {
    const last = first.previous;
    this.previous.next = first;
    first.previous = this.previous;
    last.next = this;
    this.previous = last;
  }
}
