import type { Delay } from '../../../scheduler/delay-queue.js';
import type { LaneSettings } from '../lane-settings.js';

const FIRST_PAUSE_MS = 50;

/** Keeps a lane whose workers go wrong from starting new ones in a loop. The pause doubles with each failure in a row. */
export class RestartBackoff {
  failures = 0;
  private endsAt = 0;
  private timer: Delay | undefined = undefined;

  constructor(
    private readonly lane: LaneSettings,
    private readonly maxPauseMs: number,
    private readonly keepsAlive: boolean,
  ) {}

  noteFailure(): void {
    this.endsAt = this.lane.now() + Math.min(FIRST_PAUSE_MS * 2 ** this.failures++, this.maxPauseMs);
  }

  /** If it is not, the lane is woken when it is. */
  isOver(): boolean {
    const { lane } = this;
    const leftMs = this.failures === 0 ? 0 : this.endsAt - lane.now();
    if (leftMs <= 0) return true;
    this.timer ??= lane.after(leftMs, () => ((this.timer = undefined), lane.wake()), this.keepsAlive);
    return false;
  }

  close(): void {
    this.timer?.cancel();
  }
}
