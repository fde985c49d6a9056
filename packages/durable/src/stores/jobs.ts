import type { IQueueBackend } from 'bullmq';

/** One BullMQ queue, named `<queue>#<tag>`. A durable queue is made of several. */
export interface Lane {
  readonly name: string;
  /** It is a partition of the keys: one of its jobs is active at a time. */
  readonly isKeyed: boolean;
  readonly backend: IQueueBackend;
}

export function laneOf(root: IQueueBackend, name: string): Lane {
  return { name, isKeyed: /#\d+$/.test(name), backend: root.forQueue(name) };
}

/** Where a task is kept. */
export interface Place {
  readonly lane: Lane;
  readonly jobId: string;
}

/** A job's progress, as BullMQ knows it, once it is cancelled. What a task reports is kept elsewhere. */
export const CANCEL_MARK = 'cancelled';

/**
 * The lock token of a keyed job that waits out a backoff. It stays active, so that no worker of any release lets the
 * next job overtake it, but it is no worker's: whichever comes by when it is due takes it.
 */
export const RESTING = 'resting';
/** How long past its time a resting job's lock lasts. The first release takes the job up only once that lapses. */
export const RESTING_MARGIN_MS = 60_000;

export type Ending = 'completed' | 'failed' | 'timed-out' | 'cancelled';

/** Where a task stands. Each is on exactly one shelf. */
export type Shelf = 'waiting' | 'delayed' | 'running' | Ending;

export const SHELVES: readonly Shelf[] = [
  'delayed',
  'waiting',
  'running',
  'completed',
  'failed',
  'timed-out',
  'cancelled',
];

/** A job to add. One whose id is taken in its lane is ignored, so adding is safe to repeat. */
export interface NewJob extends Place {
  readonly data: unknown;
  /** In ASCII. Default 'task', which is all that the first release wrote. */
  readonly name?: string;
  /** Another lane may hold its id, in which case it is ignored too. */
  readonly mayExist?: boolean;
  readonly priority?: number;
  readonly delayMs?: number;
}

/** What a poster believes a queue's layout to be. */
export interface AssumedLayout {
  readonly place: Place;
  /** The data of the job at `place`, as it was read. */
  readonly data: string;
  readonly lanes: readonly Lane[];
}

/** A job as the store holds it at one moment. */
export interface JobRecord {
  readonly state: 'waiting' | 'active' | 'finished';
  readonly cancelled: boolean;
  /** The envelope that a worker finished the job with, as JSON. */
  readonly outcome: string | undefined;
}

/** What a poster or an operator does to single jobs. Each is one atomic step. */
export interface Jobs {
  /**
   * Adds the jobs in order, and gives the lane that holds each. Gives undefined, and adds none, if the stored layout
   * is not the assumed one.
   */
  add(jobs: readonly NewJob[], layout?: AssumedLayout): Promise<Lane[] | undefined>;
  /** One round trip, whatever the lanes. */
  peek(places: readonly Place[]): Promise<(JobRecord | undefined)[]>;
  /** Sets CANCEL_MARK unless the job is finished or marked, and finishes it unless it is running. True if it did. */
  cancel(place: Place): Promise<boolean>;
  /** Sends a job that ended without completing to the back of its lane, as new. False for any other. */
  retry(place: Place): Promise<boolean>;
  /** Removes those that no worker holds and, if `shelves` are given, that are on one of them. Says how many. */
  remove(places: readonly Place[], shelves?: readonly Shelf[]): Promise<number>;
}
