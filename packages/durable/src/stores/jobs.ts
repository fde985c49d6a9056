/** A job's progress, as BullMQ knows it, once it is cancelled. What a task reports is kept elsewhere. */
export const CANCEL_MARK = 'cancelled';

export type Ending = 'completed' | 'failed' | 'timed-out' | 'cancelled';

/** Where a task stands. Each is on exactly one shelf. One that is behind others of its key is 'waiting'. */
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

/** A job to add. One whose id is taken is ignored, so adding is safe to repeat. */
export interface NewJob {
  readonly jobId: string;
  /** The caller chose the id. */
  readonly mayExist: boolean;
  /** In ASCII. */
  readonly name: string;
  /** Its envelope, as JSON. */
  readonly data: string;
  readonly band: number;
  readonly line: string | undefined;
  /** With this it is delayed, and joins its line only when it is due. */
  readonly dueAt: number | undefined;
  /** In digits, and only with `dueAt`. It replaces the job that has the same, if that has never started. */
  readonly debounce: string | undefined;
}

/** A job as the store holds it at one moment. */
export interface JobRecord {
  readonly state: 'waiting' | 'active' | 'finished';
  readonly cancelled: boolean;
  /** The envelope that a worker finished the job with, as JSON. */
  readonly outcome: string | undefined;
}

/** A connection of the caller's, inside a transaction. */
export interface Transaction {
  query(text: string, values?: unknown[]): Promise<unknown>;
}

export interface Uncommitted {
  readonly jobId: string;
  /** Whether its transaction has yet to end. */
  isOpen(): Promise<boolean>;
}

/** A caller's open transaction holds a job that the operation needs. It is safe to repeat. */
export class HeldByTransaction extends Error {
  constructor() {
    super('an open transaction holds a task with the same id or debounce key');
  }
}

/** What a poster or an operator does to single jobs. */
export interface Jobs {
  /** Adds the jobs in order, and gives the id under which each is stored. No two have one id or one `debounce`. */
  add(jobs: readonly NewJob[]): Promise<string[]>;
  /** For a store that has transactions. Once it commits, the transaction itself sends `message` on `channel`. */
  addWithin?(transaction: Transaction, job: NewJob, channel: string, message: string): Promise<Uncommitted>;
  peek(jobIds: readonly string[]): Promise<(JobRecord | undefined)[]>;
  /** Sets CANCEL_MARK unless the job is finished or marked, and finishes it unless it is running. True if it did. */
  cancel(jobId: string): Promise<boolean>;
  /** Sends a job that ended without completing to the back of its line and band, as new. False for any other. */
  retry(jobId: string): Promise<boolean>;
  /** Moves the end of a delay or a backoff. False for a job that is in neither. */
  reschedule(jobId: string, dueAt: number): Promise<boolean>;
  /** Removes those that no worker holds and that are on one of the shelves. Says how many. */
  remove(jobIds: readonly string[], shelves: readonly Shelf[]): Promise<number>;
}
