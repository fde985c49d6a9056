import type { Shelf } from './jobs.js';

export interface PageRequest {
  readonly shelves: readonly Shelf[];
  readonly limit: number;
  /** A job's id. It need not exist. */
  readonly after?: string;
  /** Only the jobs of this line, finished or not. */
  readonly line?: string;
  /** From the greatest id down, leaving out this many. For one shelf, and without `after` or `line`. */
  readonly fromEnd?: number;
}

export interface Page {
  /** In the store's order of ids. A job may have left its shelf by the time it is read. */
  readonly jobIds: string[];
  /** The `after` of the next page, unless there is none. */
  readonly next: string | undefined;
}

/** Envelopes are given as JSON, and times in milliseconds since the epoch. */
export interface JobDetails {
  readonly jobId: string;
  readonly shelf: Shelf;
  readonly line: string | undefined;
  /** Within a line it grows in the order of running, and among jobs without one in the order of posting. */
  readonly serial: number;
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

/** Finds a queue's jobs by shelf. */
export interface Catalog {
  counts(): Promise<Record<Shelf, number>>;
  page(request: PageRequest): Promise<Page>;
  /** Leaves out those that are gone. Without `withResults`, a completed job comes without its outcome. */
  read(jobIds: readonly string[], withResults: boolean): Promise<JobDetails[]>;
}
