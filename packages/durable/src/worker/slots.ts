/** A worker's concurrency: a task holds a slot from its claim until its outcome is stored. */
export class Slots {
  #free: number;
  readonly #returning: (() => void)[] = [];

  constructor(
    count: number,
    private readonly onFree: () => void,
  ) {
    this.#free = count;
  }

  get hasFree(): boolean {
    return this.#free > 0;
  }

  /** A task that lent its slot is waiting for one. */
  get isWanted(): boolean {
    return this.#returning.length > 0;
  }

  take(): void {
    this.#free--;
  }

  release(): void {
    const handOver = this.#returning.shift();
    if (handOver) return handOver();
    this.#free++;
    this.onFree();
  }

  /** Lets another task use the caller's slot during `wait`. The caller then gets one back before any new task does. */
  async lendDuring(wait: Promise<void>): Promise<void> {
    this.release();
    await wait;
    if (this.hasFree) this.take();
    else await new Promise<void>((resolve) => this.#returning.push(resolve));
  }
}
