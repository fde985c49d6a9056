import type { ClaimedJob } from '../stores/claims.js';
import type { Lane, Place } from '../stores/jobs.js';

/** Why a worker stops a task: it was cancelled, or it is no longer this worker's to run and will run again. */
export type Interruption = 'cancelled' | 'abandoned';

/** A job that this worker has locked. */
export class Claim implements Place {
  /** The task's code has ended, and its outcome is on the way to the store. */
  isFinishing = false;
  #interruption: Interruption | undefined;
  /** Stops what the task is doing now. A short task would notice the cost of an AbortSignal. */
  onInterrupt: (() => void) | undefined;

  constructor(
    readonly lane: Lane,
    readonly jobId: string,
    readonly job: ClaimedJob,
    readonly token: string,
    readonly isKeyed: boolean,
    /** The lock was set no earlier than this, by `performance.now()`. */
    readonly lockedAt: number,
  ) {}

  get interruption(): Interruption | undefined {
    return this.#interruption;
  }

  interrupt(why: Interruption): void {
    if (this.#interruption) return;
    this.#interruption = why;
    this.onInterrupt?.();
  }
}
