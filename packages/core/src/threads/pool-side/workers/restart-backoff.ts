import type { Delay } from '../../../scheduler/delay-manager.js';
import { RELOAD_AFTER_MS } from '../../local/failed-loads.js';
import type { ThreadHome } from '../thread-home.js';

const FIRST_PAUSE_MS = 50;
const LONGEST_PAUSE_FOR_TASK_MS = 1000;
const LONGEST_PAUSE_FOR_WARMTH_MS = 30_000;

/** A pause that doubles with each failure in a row, and wakes the lane at its end. */
class Pause {
  failures = 0;
  private endsAt = 0;
  private timer: Delay | undefined = undefined;

  constructor(
    private readonly home: ThreadHome,
    private readonly longestMs: number,
    private readonly keepsAlive: boolean,
  ) {}

  noteFailure(): void {
    this.endsAt = this.home.pool.host.now() + Math.min(FIRST_PAUSE_MS * 2 ** this.failures++, this.longestMs);
  }

  isOver(): boolean {
    const { host, delays } = this.home.pool;
    if (this.failures === 0 || host.now() >= this.endsAt) return true;
    this.timer ??= delays.addAt(() => ((this.timer = undefined), this.home.wake()), this.endsAt, this.keepsAlive);
    return false;
  }

  close(): void {
    this.timer?.cancel();
  }
}

/** Keeps a lane whose threads go wrong from starting new ones in a loop. */
export class StartPace {
  /** After a set-up has failed. */
  readonly forTask: Pause;
  /** After a thread has died with no task to blame, before one is started only to keep up `minWorkers`. */
  readonly forWarmth: Pause;
  private lastFailedLoadAt = -Infinity;

  constructor(private readonly home: ThreadHome) {
    // A played thread costs nothing, and a test would have to move its clock to get past the pause.
    this.forTask = new Pause(home, home.pool.host.threads ? 0 : LONGEST_PAUSE_FOR_TASK_MS, true);
    this.forWarmth = new Pause(home, LONGEST_PAUSE_FOR_WARMTH_MS, false);
  }

  /** The first such thread goes at once, before it can fail a whole queue. Its successors last a while each. */
  delayForReload(): number {
    const now = this.home.pool.host.now();
    const isRepeat = now < this.lastFailedLoadAt + 2 * RELOAD_AFTER_MS;
    this.lastFailedLoadAt = now;
    return isRepeat ? RELOAD_AFTER_MS : 0;
  }

  close(): void {
    this.forTask.close();
    this.forWarmth.close();
  }
}
