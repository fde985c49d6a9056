import type { TaskRunner, TaskStatus, ThreadTask } from 'taskloom';
import type { OverlapPolicy } from 'taskloom/jobs';
import type { DurableTaskRunner } from '../runner/durable-task-runner.js';

/** What a stored schedule runs, and when. */
export interface ScheduleSpec {
  /** Unique in the store; up to 200 characters. */
  name: string;
  /** A call on a named thread module. */
  task: ThreadTask<unknown>;
  /**
   * An interval counts from the moment it is set. Cron text without a time zone gets that of the process that sets
   * it. A time in the past fires at once.
   */
  when: { everyMs: number } | { cron: string; timeZone?: string } | { at: Date };
  /** What a firing does while the last run is still under way, in any process. Default 'skip'. */
  overlap?: OverlapPolicy;
}

/** A schedule as it stood when it was read. */
export interface Schedule extends ScheduleSpec {
  /** A paused schedule fires only through {@link ScheduleStore.fireNow}. */
  paused: boolean;
  /** Absent while paused, and once no time is left. */
  nextRunAt?: Date;
  /** The latest run, which may be under way. It is 'stopped' if its process died or its queue lost it. */
  lastRun?: { at: Date; status: TaskStatus };
}

/** A `pg` Pool or a PGlite. Every statement stands alone, so it does not matter which connection runs it. */
export interface ScheduleDatabase {
  /** Runs one statement with its `$1`, `$2`, … values. */
  query(sql: string, values?: unknown[]): Promise<{ rows: unknown[] }>;
}

/** Options of {@link ScheduleStore.dispatch}. */
export interface DispatchOptions {
  /** Where runs go. Give every dispatcher of a schedule the same durable queue, or runners of their own. */
  runner: TaskRunner | DurableTaskRunner;
  /** The named thread modules whose schedules this dispatcher fires. It leaves the others alone. */
  modules: object[];
  /** How soon it notices what other processes changed or finished. Default 1000. */
  pollMs?: number;
  /** How long a run whose dispatcher has gone silent still counts as running. Default 30,000. */
  leaseMs?: number;
  /** Hears of outages, of schedules that cannot be fired here, and of failed runs in this process. Default: the `onError` of the runner's pool, or else it prints. */
  onError?: (error: unknown) => void;
}
