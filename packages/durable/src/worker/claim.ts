import type { TaskHandle } from 'taskloom';
import type { ClaimedJob } from '../stores/claims.js';

/** Why a worker stops a task: it was cancelled, or it is no longer this worker's to run and will run again. */
export type Interruption = 'cancelled' | 'abandoned';

/** A job that this worker has locked. */
export class Claim {
  /** The task's code has ended, and its outcome is on the way to the store. */
  isFinishing = false;
  /** Its attempt in the pool, once that is posted. */
  handle: TaskHandle<unknown> | undefined;
  #interruption: Interruption | undefined;

  constructor(
    readonly job: ClaimedJob,
    readonly token: string,
    /** It must not run once its lock has lapsed, since its key or its place under a limit then goes to another. */
    readonly isExclusive: boolean,
    /** The lock was set no earlier than this, by `performance.now()`. */
    readonly lockedAt: number,
  ) {}

  get jobId(): string {
    return this.job.jobId;
  }

  get interruption(): Interruption | undefined {
    return this.#interruption;
  }

  interrupt(why: Interruption): void {
    if (this.#interruption) return;
    this.#interruption = why;
    this.handle?.cancel();
  }
}
