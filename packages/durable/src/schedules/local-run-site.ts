import { TaskloomError, type TaskHandle, type TaskRunner, type TaskStatus, type ThreadTask } from 'taskloom';
import { Flag, type PostedTask } from '#core';
import { codeReturned } from '../execution/code-returned.js';
import type { RunSite } from './run-site.js';
import type { Run } from './schedule-row.js';

interface LocalRun {
  handle: TaskHandle<unknown>;
  hasReturned: boolean;
  leaseTimer?: NodeJS.Timeout;
}

/** Runs on a runner of this process. They die with it, and their leases then lapse. */
export class LocalRunSite implements RunSite {
  readonly queue = undefined;
  readonly #runs = new Map<string, LocalRun>();

  constructor(
    private readonly runner: TaskRunner,
    private readonly onReturn: () => void,
    private readonly report: (error: unknown) => void,
  ) {}

  get isBusy(): boolean {
    return [...this.#runs.values()].some((run) => !run.hasReturned);
  }

  checkOpen(): void {
    if (!this.runner.isClosed) return;
    throw new TaskloomError('ERR_RUNNER_CLOSED', `Schedules cannot fire on "${this.runner.name}", which is closed`);
  }

  canSee(run: Run): boolean {
    return this.#runs.has(run.id);
  }

  onLease({ id }: Run, remainingMs: number, newTask: ThreadTask<unknown> | undefined): void {
    if (newTask) this.#runs.set(id, this.#start(newTask));
    const run = this.#runs.get(id);
    if (!run || run.hasReturned) return;
    // Once the lease lapses another dispatcher may start the next run, which must not meet this one.
    clearTimeout(run.leaseTimer);
    run.leaseTimer = setTimeout(() => run.handle.cancel(), remainingMs);
  }

  async follow(run: Run): Promise<TaskStatus | Run> {
    const { handle, hasReturned } = this.#runs.get(run.id)!;
    if (hasReturned) return handle.status;
    if (run.isReplaced) handle.cancel();
    return run;
  }

  keepOnly(runIds: ReadonlySet<string>): void {
    for (const [id, run] of this.#runs) {
      if (runIds.has(id)) continue;
      // If it is still going, its schedule was deleted, and it may finish.
      clearTimeout(run.leaseTimer);
      if (run.hasReturned) this.#runs.delete(id);
    }
  }

  #start(task: ThreadTask<unknown>): LocalRun {
    const handle = this.runner.postTask(task);
    (handle as PostedTask).flags |= Flag.Relayed;
    const run: LocalRun = { handle, hasReturned: false };
    handle.catch((error) => handle.status === 'cancelled' || this.report(error));
    void codeReturned(handle).then(() => {
      run.hasReturned = true;
      clearTimeout(run.leaseTimer);
      this.onReturn();
    });
    return run;
  }
}
