import type { Ending } from './jobs.js';

export interface ClaimRequest {
  /** How many jobs at most. The queue's limits may allow fewer. */
  readonly count: number;
  /** Each in turn takes up to its own count from the front of a band, until there are enough. */
  readonly steps: readonly { band: number; count: number }[];
  readonly token: string;
  readonly lockMs: number;
  /** Jobs with these names are left where they are. */
  readonly skippedNames: readonly string[];
  /** So are jobs that have lost their worker this often. */
  readonly skippedStalls: number | undefined;
}

/** How far into a band a claim looks, past the jobs that it must skip. */
export const LOOKAHEAD = 1000;
/** How many delayed jobs one claim makes ready. */
export const MAX_PROMOTED = 1000;

/** What a store needs to know of a job to settle it. */
export interface HeldJob {
  readonly jobId: string;
  readonly line: string | undefined;
  /** Where it stood in its band, for a store that forgets. */
  readonly position?: string;
}

export interface ClaimedJob extends HeldJob {
  /** Its envelope, as JSON. */
  readonly data: string;
  readonly band: number;
  readonly isCancelled: boolean;
  readonly postedAt: number;
  readonly attemptsMade: number;
  /** How often it has lost its worker. */
  readonly stalls: number;
}

export interface Claimed {
  readonly jobs: ClaimedJob[];
  /** How soon another claim may get more, because a delay ends or the rate allows it. */
  readonly waitMs: number | undefined;
  /** The queue has a `maxConcurrency`. */
  readonly isCapped: boolean;
  /** A pause or a limit left no room for more. */
  readonly heldBackBy: 'pause' | 'concurrency' | 'rate' | undefined;
}

/** Envelopes are given as JSON. */
export type Verdict =
  /** Every outcome makes the job 'completed' for BullMQ, and that set is swept. */
  | { kind: 'finish'; ending: Ending; outcome: string }
  /** BullMQ's 'failed' set holds only tasks that could not be read, which no sweep removes. */
  | { kind: 'set-aside'; outcome: string }
  /** It stays the head of its line. */
  | { kind: 'retry'; afterMs: number; attemptsMade: number; outcome: string }
  /** Back to where it stood, as if it had not been claimed. `name` is for other claims to skip it by. */
  | { kind: 'hand-back'; name?: string };

export interface Settlement {
  readonly job: HeldJob;
  readonly token: string;
  /** Without a verdict the job stays locked. 'excuse' says that the lapse of that lock will not be the task's fault. */
  readonly verdict?: Verdict | { kind: 'excuse' };
  /** The envelope of what the task last reported. */
  readonly progress?: string;
}

/** What a worker does, to many jobs at once. */
export interface Claims {
  claim(request: ClaimRequest): Promise<Claimed>;
  /** At most one for each job. Gives those that were refused: the job is gone, or its lock is another's. */
  settle(settlements: readonly Settlement[]): Promise<Settlement[]>;
  /** Removes up to `limit` of the jobs that finished by `before`, and BullMQ's log. True if there may be more. */
  sweep(before: number, limit: number): Promise<boolean>;
}
