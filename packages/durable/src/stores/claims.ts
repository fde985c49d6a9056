import type { Ending, Lane, Place } from './jobs.js';

export interface ClaimRequest {
  /** A keyed lane gives one job at most, whatever is stored in its settings. */
  readonly wanted: readonly { lane: Lane; count: number }[];
  readonly token: string;
  /** Jobs with these names are left where they are. */
  readonly skippedNames: readonly string[];
  /** So are jobs that have lost their worker this often. */
  readonly skippedStalls: number | undefined;
}

/** How far into a lane a claim looks, past the jobs that it must skip. */
export const LOOKAHEAD = 1000;

export interface ClaimedJob extends Place {
  /** Its envelope, as JSON. */
  readonly data: string;
  readonly isCancelled: boolean;
  readonly postedAt: number;
  readonly attemptsMade: number;
  /** How often it has lost its worker. */
  readonly stalls: number;
  /** Where it stood in its lane, for a store that forgets. */
  readonly position?: string;
}

export interface Claimed {
  readonly jobs: ClaimedJob[];
  /** When each lane's next delayed job will be ready. */
  readonly dueAt: Map<Lane, number>;
}

/** Envelopes are given as JSON. */
export type Verdict =
  /** Every outcome makes the job 'completed' for BullMQ, and that set is swept. */
  | { kind: 'finish'; ending: Ending; outcome: string }
  /** BullMQ's 'failed' set holds only tasks that could not be read, which no sweep removes. */
  | { kind: 'set-aside'; outcome: string }
  | { kind: 'retry'; afterMs: number; outcome: string }
  /** Back to where it stood, as if it had not been claimed. `name` is for other claims to skip it by. */
  | { kind: 'hand-back'; name?: string };

export interface Settlement {
  readonly job: ClaimedJob;
  readonly token: string;
  /** Without a verdict the job stays locked. 'excuse' says that the lapse of that lock will not be the task's fault. */
  readonly verdict?: Verdict | { kind: 'excuse' };
  /** The envelope of what the task last reported. */
  readonly progress?: string;
}

/**
 * What a worker does. BullMQ claims and finishes one job a call, and logs each result a second time, so `claim` and
 * `settle` make the same moves in its data for many jobs at once.
 */
export interface Claims {
  claim(request: ClaimRequest): Promise<Claimed>;
  /** At most one for each job. Gives those that were refused: the job is gone, or its lock is another's. */
  settle(settlements: readonly Settlement[]): Promise<Settlement[]>;
  /** Puts jobs whose lock has lapsed back at the *head* of their lane. True if there were any. */
  recoverStalled(lane: Lane): Promise<boolean>;
  /** Removes up to `limit` of the jobs that finished by `before`, and of BullMQ's log. True if there may be more. */
  sweep(lane: Lane, before: number, limit: number): Promise<boolean>;
  /** Restores BullMQ's settings of the lanes, on which workers of the first release depend for a key's order. */
  keepLimits(lanes: readonly Lane[]): Promise<void>;
  /** Sets entries of the lane's settings, or deletes those given as undefined. Then reads them all. */
  updateEntries(lane: Lane, changes: Record<string, string | undefined>): Promise<Record<string, string>>;
}

/** Events are BullMQ's own log. Workers of the first release write results there, so few are kept. */
export const KEPT_EVENTS = 100;
