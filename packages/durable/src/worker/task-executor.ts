import { TaskloomError, type TaskHandle, type TaskRunner } from 'taskloom';
import { quote } from '#core';
import { codeReturned } from '../execution/code-returned.js';
import type { ModuleTable } from '../execution/module-table.js';
import { watchProgress } from '../execution/progress.js';
import { laterVersionOf } from '../formats/envelope.js';
import { sealOutcome, type StoredOutcome } from '../formats/stored-outcome.js';
import { jobNameOf, nameOf, unsealTask, type StoredTask } from '../formats/stored-task.js';
import { taskIdOf } from '../queue/queue-layout.js';
import type { Verdict } from '../stores/claims.js';
import type { Claim } from './claim.js';
import type { Roster } from './roster.js';

/** A task that keeps killing its worker process must not do so for ever, nor hold its key for ever. */
export const MAX_INTERRUPTIONS = 10;

const MAX_BACKOFF_MS = 3_600_000;

export function backoffAfter(attempt: number, backoffMs: number): number {
  return Math.ceil(Math.max(backoffMs, Math.min(backoffMs * 2 ** Math.min(attempt - 1, 64), MAX_BACKOFF_MS)));
}

export interface ExecutorParts {
  runner: TaskRunner;
  modules: ModuleTable;
  roster: Roster;
  onProgress(claim: Claim, json: string): void;
  /** Hears of each task that has failed for good. */
  onFailure(error: unknown, id: string): void;
}

/** Makes one attempt at a claimed task, on a pool's threads, and says what is to become of it. */
export class TaskExecutor {
  constructor(private readonly parts: ExecutorParts) {}

  /** Resolves only when none of the task's code is running. */
  async run(claim: Claim): Promise<Verdict> {
    const { modules, roster } = this.parts;
    const { job } = claim;
    const id = taskIdOf(claim.jobId);
    const what = `Task ${quote(id)}`;
    if (job.isCancelled) return this.#finish({ status: 'cancelled' }, id, what);

    let task: StoredTask;
    try {
      task = unsealTask(job.data, what);
    } catch (error) {
      const version = laterVersionOf(job.data);
      const name = `format ${version}`;
      if (version && (await roster.hasHope(name, job.postedAt))) return { kind: 'hand-back', name };
      return { kind: 'set-aside', outcome: this.#finish({ status: 'failed', error }, id, what).outcome };
    }
    if (job.stalls > MAX_INTERRUPTIONS) {
      const error = new TaskloomError('ERR_THREAD_CRASHED', `${what} lost its worker ${job.stalls} times`);
      return this.#finish({ status: 'failed', error }, id, what);
    }

    const outcome = await this.#attempt(task, claim);
    if (!outcome) return { kind: 'hand-back' };
    if ('error' in outcome && modules.isLackOf(task, outcome.error)) {
      const name = jobNameOf(task);
      if (await roster.hasHope(name, job.postedAt)) return { kind: 'hand-back', name };
    } else if (roster.hasLacks) roster.noteAble(jobNameOf(task));

    const { attempts = 1, backoffMs = 0 } = task.retry ?? {};
    const attempt = job.attemptsMade + 1;
    if (!('error' in outcome) || attempt >= attempts) return this.#finish(outcome, id, nameOf(task));
    const { envelope } = sealOutcome(outcome, nameOf(task));
    return { kind: 'retry', afterMs: backoffAfter(attempt, backoffMs), outcome: JSON.stringify(envelope) };
  }

  /** Undefined if the attempt says nothing about the task: the worker lost it, or the pool would not run it. */
  async #attempt(task: StoredTask, claim: Claim): Promise<StoredOutcome | undefined> {
    const { runner, modules, onProgress } = this.parts;
    const ifInterrupted = (): StoredOutcome | undefined =>
      claim.interruption === 'cancelled' ? { status: 'cancelled' } : undefined;
    if (claim.interruption) return ifInterrupted();
    let handle: TaskHandle<unknown> | undefined;
    try {
      // Not its `retry`: the attempts are counted in the store.
      const { priority, timeoutMs } = task;
      handle = runner.postTask(modules.taskFor(task), { priority, timeoutMs });
      watchProgress(handle, (json) => onProgress(claim, json));
      claim.onInterrupt = () => handle!.cancel();
      return { status: 'completed', value: await handle };
    } catch (error) {
      if (handle) await codeReturned(handle);
      if (claim.interruption) return ifInterrupted();
      if (handle?.status === 'stopped' || !runner.pool.isRunning) return undefined;
      return { status: handle?.status === 'timed-out' ? 'timed-out' : 'failed', error };
    }
  }

  #finish(outcome: StoredOutcome, id: string, name: string): Extract<Verdict, { kind: 'finish' }> {
    const sealed = sealOutcome(outcome, name);
    if ('error' in sealed.outcome) this.parts.onFailure(sealed.outcome.error, id);
    return { kind: 'finish', ending: sealed.outcome.status, outcome: JSON.stringify(sealed.envelope) };
  }
}
