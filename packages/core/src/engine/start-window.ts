import type { RateLimit } from './runner-settings.js';

/** The starts of the last `perMs`, for a rate limit that holds in every window and not only in fixed ones. */
export class StartWindow {
  /** The time of each start, and then its weight. */
  private starts: number[] = [];
  /** The index of the oldest start that is still inside the window. */
  private oldest = 0;
  private weight = 0;

  /** When the next start leaves the window. */
  nextFreeAt({ perMs }: RateLimit): number {
    return (this.starts[this.oldest] ?? Infinity) + perMs;
  }

  record(now: number, weight: number): void {
    this.starts.push(now, weight);
    this.weight += weight;
  }

  /** The weight of the starts that count at `now`. */
  weightAt(now: number, limit: RateLimit): number {
    for (; this.nextFreeAt(limit) <= now; this.oldest += 2) this.weight -= this.starts[this.oldest + 1];
    if (this.oldest * 2 > this.starts.length) {
      this.starts = this.starts.slice(this.oldest);
      this.oldest = 0;
    }
    return this.weight;
  }
}
