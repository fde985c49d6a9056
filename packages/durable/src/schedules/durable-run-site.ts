import type { TaskStatus, ThreadTask } from 'taskloom';
import type { DurableTaskRunner } from '../runner/durable-task-runner.js';
import type { RunSite } from './run-site.js';
import type { Run } from './schedule-row.js';

/**
 * Runs in a durable queue. Any dispatcher that finds a run not yet posted posts it, under the run's id. So a
 * dispatcher that dies before its post loses no slot, and one that dies after it doubles none.
 */
export class DurableRunSite implements RunSite {
  readonly isBusy = false;
  readonly queue: string;

  constructor(private readonly runner: DurableTaskRunner) {
    this.queue = runner.name;
  }

  canSee(run: Run): boolean {
    return run.queue === this.queue;
  }

  async follow(run: Run, task: () => ThreadTask<unknown>): Promise<TaskStatus | Run> {
    if (!run.isPosted) {
      await this.runner.postTask(task(), { id: run.id });
      return { ...run, isPosted: true };
    }
    const status = (await this.runner.statusOfRun(run.id)) ?? 'stopped';
    if (status !== 'running') return status;
    if (run.isReplaced) await (await this.runner.get(run.id))?.cancel();
    return run;
  }

  // The queue holds all there is to know of a run, and one that cannot be posted now is posted later.
  checkOpen(): void {}
  onLease(): void {}
  keepOnly(): void {}
}
