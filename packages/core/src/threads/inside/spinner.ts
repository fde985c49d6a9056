import type { ThreadScope } from '../../host/thread-host.js';
import type { Board } from '../wire/board.js';

const SPIN_MS = 0.1;
/** After a longer task, waking up is a small part of the round trip. */
const AFTER_TASK_UNDER_MS = 0.05;
const MAX_SKIPS = 64;

/**
 * Waits in a loop for the next task, for a caller that posts tiny tasks one at a time. That saves both threads a
 * sleep and a message. Each wait that finds nothing makes the next one rarer, so other work pays little for it.
 */
export class Spinner {
  private skipsAfterMiss = 0;
  private skips = 0;

  constructor(private readonly scope: ThreadScope) {}

  /** Whether the tail moved past `next`. */
  spin(board: Board, next: number, lastTaskMs: number): boolean {
    const { host, maySpin } = this.scope;
    if (!maySpin || lastTaskMs > AFTER_TASK_UNDER_MS || this.skips-- > 0) return false;
    const giveUpAt = host.now() + SPIN_MS;
    do {
      for (let looks = 0; looks < 32; looks++) {
        if (board.tail === next) continue;
        this.skips = this.skipsAfterMiss = 0;
        return true;
      }
    } while (host.now() < giveUpAt);
    this.skips = this.skipsAfterMiss;
    this.skipsAfterMiss = Math.min(2 * this.skipsAfterMiss + 1, MAX_SKIPS);
    return false;
  }
}
