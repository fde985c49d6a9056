import type { Lane, Place, Shelf } from './jobs.js';

export interface PageRequest {
  readonly shelves: readonly Shelf[];
  readonly limit: number;
  /** A job's id. It need not exist. */
  readonly after?: string;
  /** From the greatest id down, leaving out this many. For one shelf, and without `after`. */
  readonly fromEnd?: number;
}

/** Envelopes are given as JSON, and times in milliseconds since the epoch. */
export interface JobDetails extends Place {
  readonly shelf: Shelf;
  readonly data: string;
  /** How it ended, or else how its last attempt did. */
  readonly outcome: string | undefined;
  readonly progress: string | undefined;
  readonly attemptsMade: number;
  readonly stalls: number;
  readonly postedAt: number;
  readonly dueAt: number | undefined;
  readonly startedAt: number | undefined;
  readonly endedAt: number | undefined;
}

/** Makes one short call to the store. Long work goes in many, each with a time limit of its own. */
export type Step = <T>(call: () => Promise<T>) => Promise<T>;

/** Finds a queue's jobs by shelf. `lanes` are all of that queue's. */
export interface Catalog {
  /** Takes note of what others have done to the lanes, if the store does not. `paged` are about to be listed. */
  catchUp?(lanes: readonly Lane[], paged: readonly Shelf[], step: Step): Promise<void>;
  counts(lanes: readonly Lane[]): Promise<Record<Shelf, number>>;
  /** In the store's order of ids. A job may have left its shelf by the time it is read. */
  page(lanes: readonly Lane[], request: PageRequest): Promise<Place[]>;
  /** Leaves out those that are gone. Without `withResults`, a completed job comes without its outcome. */
  read(places: readonly Place[], withResults: boolean): Promise<JobDetails[]>;
  /** Removes up to `limit` waiting jobs from the head of the lane, for a store that is slow to find them by id. */
  dropWaiting?(lane: Lane, limit: number): Promise<number>;
}
