import type { TaskStatus, ThreadTask } from 'taskloom';
import type { Run } from './schedule-row.js';

/** Where a dispatcher's runs happen: in its own process, or in a durable queue. */
export interface RunSite {
  /** What a new run records as its queue. */
  readonly queue: string | undefined;
  /** A run here still needs its dispatcher. */
  readonly isBusy: boolean;
  /** Throws if no run could start here now, so that the slot is left to another dispatcher. */
  checkOpen(): void;
  canSee(run: Run): boolean;
  /** Called once the row holds the run's lease: for a new run, then for each renewal. */
  onLease(run: Run, remainingMs: number, newTask: ThreadTask<unknown> | undefined): void;
  /** Moves a run that it can see along. Gives its final status, once its code has returned, or else the run. */
  follow(run: Run, task: () => ThreadTask<unknown>): Promise<TaskStatus | Run>;
  /** Says which runs the table still holds. */
  keepOnly(runIds: ReadonlySet<string>): void;
}
