import type { Host } from '../host/host.js';

const RESOLVED: Promise<void> = /* @__PURE__ */ Promise.resolve();

/**
 * Gives the pool its time on the event loop (G6). A slice opens with a turn of the loop and lasts
 * `sliceMs`. Within it the work goes on in steps, each a microtask: so the promise reactions that a step
 * sets off count against the slice, and a task that is posted from one does not wait for a new turn.
 */
export class TimeSlices {
  /** When the open slice ends, or -1 if none is open. */
  endsAt = -1;
  private isAwake = false;
  private wantsAnotherStep = false;

  /** `step` returns whether it has left work undone. */
  constructor(
    private readonly host: Host,
    private readonly step: () => boolean,
  ) {}

  /** Asks for a step. */
  wake(): void {
    if (this.isAwake) return;
    this.isAwake = true;
    if (this.endsAt < 0) this.host.nextTurn(this.open);
    else void RESOLVED.then(this.resume);
  }

  /** The next step waits for a turn of the event loop. */
  close(): void {
    this.endsAt = -1;
  }

  private readonly open = (): void => {
    this.endsAt = this.host.now() + this.host.sliceMs;
    this.takeStep();
  };

  private readonly resume = (): void => {
    if (this.host.now() < this.endsAt) return this.takeStep();
    this.close();
    this.host.nextTurn(this.open);
  };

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
