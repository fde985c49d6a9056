import type { ClosureContext, TaskTraits, ThreadPool } from 'taskloom';

/** Work that runs whenever its trigger fires. Its runs never overlap. */
export interface Job<E> {
  /** Unique within a scheduler. It is also the name of the job's tasks. */
  name: string;
  /** One run, as a closure: it may be async, and may return a thread task. */
  run(event: E, context: ClosureContext): unknown;
  /** For each run. */
  options?: TaskTraits & { timeoutMs?: number };
}

/**
 * What a firing does while the job runs.
 *
 * - `'skip'`: nothing.
 * - `'queue'`: it waits, in place of any earlier firing that was waiting.
 * - `'queue-all'`: it waits behind the earlier ones.
 * - `'replace'`: it aborts the run, and starts once that run's code has returned.
 */
export type OverlapPolicy = 'skip' | 'queue' | 'queue-all' | 'replace';

/** Says when a job runs, and with which event. */
export interface Trigger<E> {
  /** Called when its job joins a started scheduler. It may be async: what it throws or rejects with is reported. */
  start(fire: (event: E) => void, context: TriggerContext): void;
  /**
   * Equal for triggers that fire alike, so that an update from one to the other changes nothing.
   * @internal
   */
  readonly identity?: unknown;
  /**
   * A firing in a pause would never come again, so it is kept for the resume. At most one can fall in a pause.
   * @internal
   */
  readonly outlastsPause?: boolean;
}

/** What a trigger is started with. A scheduler gives every member; a test may leave out the optional ones. */
export interface TriggerContext {
  /** The pool whose clock to use. */
  pool: ThreadPool;
  /** Fires when the job is deleted or gets another trigger, the scheduler stops or the pool shuts down. Let go of timers and listeners then. */
  signal: AbortSignal;
  /** Sets what {@link JobScheduler.jobs} shows as `nextRunAt`. */
  setNextRunAt?: (at: Date | undefined) => void;
  /** Resolves when a firing would meet neither a full backlog nor a pause, or when `signal` fires. */
  waitForRoom?: () => Promise<void>;
}

/** A job at one moment. */
export interface JobInfo {
  /** The job's name. */
  name: string;
  /** Whether the code of a run is under way, even an aborted one. */
  running: boolean;
  /** True while it is paused, and otherwise absent. */
  paused?: boolean;
  /** When its trigger will next fire, if the trigger knows. Absent in a pause. */
  nextRunAt?: Date;
  /** How many runs have begun. */
  runs: number;
  /** How many firings were dropped, replaced or refused before they began. */
  skipped: number;
  /** The latest failure of a run or of the trigger. A later success does not clear it. */
  lastError?: unknown;
}
