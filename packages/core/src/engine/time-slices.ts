import type { Host } from '../host/host.js';
import { Rank } from '../task/traits.js';

const RESOLVED: Promise<void> = /* @__PURE__ */ Promise.resolve();

/** Reading the clock costs about as much as running a closure, so after quick ones it is skipped a few times. */
const MAX_SKIPPED_READS = 3;
const QUICK_MS = 0.01;

/**
 * Gives the pool its time on the event loop (G6). A slice opens with a turn of the loop and lasts
 * `sliceMs`. Within it the work goes on in steps, each a microtask: so the promise reactions that a step
 * sets off count against the slice, and a task that is posted from one does not wait for a new turn.
 */
export class TimeSlices {
  /** When the open slice ends, or -1 if none is open. */
  endsAt = -1;
  /** The rank of the latest closure of this slice. */
  private floor = Rank.None;
  private isAwake = false;
  private hasBookedTurn = false;
  private wantsAnotherStep = false;
  private lastRead = -1;
  private readsToSkip = 0;
  /** The slice began when the page had nothing else to do, or had had its way for `starvationMs`. */
  private isIdleTurn = false;
  private hasBookedIdleTurn = false;

  /** `step` returns whether it has left work undone that another step could do. */
  constructor(
    private readonly host: Host,
    private readonly maxIdleWaitMs: number,
    private readonly step: () => boolean,
  ) {}

  /** Asks for a step. */
  wake(): void {
    if (this.isAwake) return;
    this.isAwake = true;
    if (this.endsAt < 0) this.bookTurn();
    else void RESOLVED.then(this.resume);
  }

  /** The next step waits for a turn of the event loop. */
  close(): void {
    this.endsAt = -1;
  }

  /** Whether the slice has time left. If not, it is closed. */
  goesOn(): boolean {
    if (this.readsToSkip-- <= 0) {
      const now = this.host.now();
      this.readsToSkip = now - this.lastRead < QUICK_MS ? MAX_SKIPPED_READS : 0;
      this.lastRead = now;
      if (now >= this.endsAt) this.close();
    }
    return this.endsAt >= 0;
  }

  /** Whether best-effort closures, with no others ready, must first let the page's own tasks run. */
  givesWay(): boolean {
    if (this.isIdleTurn || !this.host.idleTurn) return false;
    if (!this.hasBookedIdleTurn)
      this.host.idleTurn(() => {
        this.hasBookedIdleTurn = false;
        this.open(true);
      }, this.maxIdleWaitMs);
    return (this.hasBookedIdleTurn = true);
  }

  /**
   * Whether a closure of `rank` may run now. Within a slice ranks only rise (G3): what a more urgent closure has set
   * off, such as the rest of its own code or its caller's next post, may be any number of microtasks away, and only a
   * turn of the loop is sure to come after them all. The slice stays open meanwhile, for such posts.
   */
  admits(rank: Rank): boolean {
    if (rank < this.floor) this.bookTurn();
    else this.floor = rank;
    return rank === this.floor;
  }

  private bookTurn(): void {
    if (!this.hasBookedTurn)
      this.host.nextTurn(() => {
        this.hasBookedTurn = false;
        this.open(false);
      });
    this.hasBookedTurn = true;
  }

  private open(isIdleTurn: boolean): void {
    this.isIdleTurn = isIdleTurn;
    this.isAwake = true;
    this.floor = Rank.None;
    this.readsToSkip = 0;
    this.lastRead = -1;
    this.endsAt = this.host.now() + this.host.sliceMs;
    this.takeStep();
  }

  private readonly resume = (): void => (this.goesOn() ? this.takeStep() : this.bookTurn());

  private readonly runStep = (): void => {
    this.wantsAnotherStep = this.step();
  };

  private takeStep(): void {
    try {
      this.host.runDetached(this.runStep);
    } finally {
      this.isAwake = false;
    }
    if (this.wantsAnotherStep) this.wake();
  }
}
