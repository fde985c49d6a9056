import { TaskloomError, type TaskHandle, type TaskRunner } from 'taskloom';
import { backoffAfter, Flag, isPermanent, quote, Reading, type PostedTask, type ThreadCall } from '#core';
import { codeReturned } from '../execution/code-returned.js';
import { hear, noteOf, runAsService } from '../execution/current-attempt.js';
import type { ModuleTable } from '../execution/module-table.js';
import type { ServiceTable } from '../execution/service-table.js';
import { laterVersionOf } from '../formats/envelope.js';
import { MAX_AHEAD_MS } from '../formats/stored-argument-checks.js';
import { sealOutcome, type StoredOutcome } from '../formats/stored-outcome.js';
import { jobNameOf, nameOf, unsealTask, type StoredTask } from '../formats/stored-task.js';
import { taskIdOf } from '../queue/job-ids.js';
import type { Verdict } from '../stores/claims.js';
import type { Claim } from './claim.js';
import type { Roster } from './roster.js';

/** A task that keeps killing its worker process must not do so for ever, nor hold its key for ever. */
export const MAX_INTERRUPTIONS = 10;

export interface ExecutorParts {
  runner: TaskRunner;
  modules: ModuleTable;
  services: ServiceTable;
  roster: Roster;
  onProgress(claim: Claim, json: string): void;
  onWait(claim: Claim, queue: string, jobId: string, isWaiting: boolean): void;
  /** Hears of each task that has failed for good. */
  onFailure(error: unknown, id: string): void;
}

/** Makes one attempt at a claimed task, on a pool's threads or as a service, and says what is to become of it. */
export class TaskExecutor {
  constructor(private readonly parts: ExecutorParts) {}

  /** Resolves only when none of the task's code is running. */
  async run(claim: Claim): Promise<Verdict> {
    const { modules, services, roster } = this.parts;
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

    const outcome = await this.#attempt(task, claim, id);
    if (!outcome) return { kind: 'hand-back' };
    const isLack = (error: unknown): boolean =>
      services.has(task.module) ? !services.canCall(task) : modules.isLackOf(task, error);
    if ('error' in outcome && isLack(outcome.error)) {
      const name = jobNameOf(task);
      if (await roster.hasHope(name, job.postedAt)) return { kind: 'hand-back', name };
    } else if (roster.hasLacks) roster.noteAble(jobNameOf(task));

    const { retry } = task;
    const attempt = job.attemptsMade + 1;
    if (!('error' in outcome) || !retry || attempt >= retry.attempts || isPermanent(outcome.error)) {
      return this.#finish(outcome, id, nameOf(task));
    }
    const { envelope } = sealOutcome(outcome, nameOf(task));
    const afterMs = Math.ceil(Math.min(backoffAfter(attempt, retry), MAX_AHEAD_MS));
    return { kind: 'retry', afterMs, attemptsMade: attempt, outcome: JSON.stringify(envelope) };
  }

  /** Undefined if the attempt says nothing about the task: the worker lost it, or the pool would not run it. */
  async #attempt(task: StoredTask, claim: Claim, id: string): Promise<StoredOutcome | undefined> {
    const { runner } = this.parts;
    const ifInterrupted = (): StoredOutcome | undefined =>
      claim.interruption === 'cancelled' ? { status: 'cancelled' } : undefined;
    if (claim.interruption) return ifInterrupted();
    let handle: TaskHandle<unknown> | undefined;
    try {
      handle = claim.handle = this.#post(task, claim, id);
      return { status: 'completed', value: await handle };
    } catch (error) {
      if (handle) await codeReturned(handle);
      if (claim.interruption) return ifInterrupted();
      if (handle?.status === 'stopped' || !runner.pool.isRunning) return undefined;
      return { status: handle?.status === 'timed-out' ? 'timed-out' : 'failed', error };
    }
  }

  #post(task: StoredTask, claim: Claim, id: string): TaskHandle<unknown> {
    const { runner, modules, services, onProgress, onWait } = this.parts;
    // Not its `retry`: the attempts are counted in the store.
    const { key, priority, timeoutMs, retry } = task;
    const note = noteOf({ id, key, attempt: claim.job.attemptsMade + 1, attempts: retry?.attempts ?? 1 });
    const tell = (text: string): void =>
      hear(text, { onProgress: (json) => onProgress(claim, json), onWait: (...wait) => onWait(claim, ...wait) });
    if (services.has(task.module)) {
      // Its arguments stay here, so their classes must be known here.
      const call = services.closureFor(unsealTask(claim.job.data, `Task ${quote(id)}`, Reading.Strict));
      const options = { priority, timeoutMs, name: nameOf(task) };
      return runner.postTask((context) => runAsService(context, { note, tell }, call), options);
    }
    const call = modules.taskFor(task);
    (call as unknown as ThreadCall).note = note;
    const handle = runner.postTask(call, { priority, timeoutMs });
    (handle as PostedTask).flags |= Flag.Relayed;
    (handle as PostedTask).watch({ onTold: tell });
    return handle;
  }

  #finish(outcome: StoredOutcome, id: string, name: string): Extract<Verdict, { kind: 'finish' }> {
    const sealed = sealOutcome(outcome, name);
    if ('error' in sealed.outcome) this.parts.onFailure(sealed.outcome.error, id);
    return { kind: 'finish', ending: sealed.outcome.status, outcome: JSON.stringify(sealed.envelope) };
  }
}
