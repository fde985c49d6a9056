/** The starts of the last `perMs`, for a rate limit that holds in every window and not only in fixed ones. */
export class StartWindow {
  private starts: number[] = [];
  /** The index of the oldest start that is still inside the window. */
  private oldest = 0;

  constructor(
    private readonly count: number,
    private readonly perMs: number,
  ) {}

  /** When the next start leaves the window. */
  get nextFreeAt(): number {
    return this.oldest < this.starts.length ? this.starts[this.oldest] + this.perMs : Infinity;
  }

  record(now: number): void {
    this.starts.push(now);
  }

  /** How many more tasks may start at `now`. */
  roomAt(now: number): number {
    while (this.nextFreeAt <= now) this.oldest++;
    if (this.oldest * 2 > this.starts.length) {
      this.starts = this.starts.slice(this.oldest);
      this.oldest = 0;
    }
    return this.count - (this.starts.length - this.oldest);
  }
}
