// 0.1 and 0.2 kept a queue in several BullMQ queues, its lanes: 'main' for tasks without a key, and '0', '1', … for
// the partitions of the keys.

export const MAIN_LANE = 'main';

/** Holds the lock of a stand-in, which never lapses. */
export const STAND_IN_TOKEN = 'earlier-release';

/** What a poster of 0.1 is told, where the store repeats it. */
export const UPGRADE_NOTICE = 'This queue has moved to the format of taskloom 0.3. Upgrade this process';

/** Jobs a step, which keeps a store for some milliseconds. */
export const STEP_JOBS = 500;

export type Section = 'active' | 'waiting' | 'delayed' | 'finished';

export interface EarlierJob {
  readonly jobId: string;
  /** Its envelope, as JSON. Empty in the main lane, where nothing depends on it. */
  readonly data: string;
}

/** A job without a line keeps its priority. */
export interface Move {
  readonly jobId: string;
  readonly line?: string;
  readonly band?: number;
}

/** A job that was active when its queue moved, as its lane has it now. */
export interface Original {
  readonly jobId: string;
  readonly standInId: string;
  /** A worker of the earlier release still has its lock. */
  readonly isHeld: boolean;
  readonly isFinished: boolean;
  readonly isCancelled: boolean;
  readonly attemptsMade: number;
  /** When its backoff ends. */
  readonly dueAt: number | undefined;
  /** How it ended, or else how its last attempt did. */
  readonly outcome: string | undefined;
}

/** Each call is one atomic step, and safe to repeat. */
export interface EarlierLanes {
  /**
   * If the layout is still `expected`, replaces it and pauses the lanes, so that no earlier worker starts another job.
   * A pause that the queue was in passes to its new form.
   */
  close(tags: readonly string[], expected: string, layout: string): Promise<void>;
  /** Gives the lanes that hold jobs. Drops what else is left of the others, and has them refuse posts. */
  tidy(tags: readonly string[]): Promise<string[]>;
  /** Some of a partition's waiting jobs, from the last towards the first. */
  readBackwards(tag: string, cursor: string | undefined): Promise<{ jobs: EarlierJob[]; cursor: string }>;
  /** The first jobs of the first section that has any without a stand-in. */
  readNext(tag: string): Promise<{ section: Section; jobs: EarlierJob[] } | undefined>;
  /**
   * Moves what `readNext` gave, unless any of it has changed. An active job stays, for its worker to finish, and gets
   * a stand-in: a copy that is active too. A job whose id another lane had too gets its lane's tag added.
   */
  move(tag: string, section: Section, moves: readonly Move[]): Promise<void>;
  readOriginals(tag: string): Promise<Original[]>;
  dropOriginal(tag: string, jobId: string): Promise<void>;
  /** Lets lines go on that have waited for a partition's line, or that line for them. True if there were any. */
  releaseLines(): Promise<boolean>;
}
