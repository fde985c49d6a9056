import { TaskloomError, type TaskHandle, type TaskRunner } from 'taskloom';
import { quote } from '#core';
import { codeReturned } from '../execution/code-returned.js';
import type { ModuleTable } from '../execution/module-table.js';
import type { Envelope } from '../formats/envelope.js';
import { sealOutcome, type StoredOutcome } from '../formats/stored-outcome.js';
import { nameOf, unsealTask, type StoredTask } from '../formats/stored-task.js';
import { taskIdOf } from '../queue/queue-layout.js';
import { CANCEL_MARK } from '../stores/store.js';
import { sleep } from '../time/sleep.js';
import type { Claim } from './claim.js';

/** What is to become of a claim. An abandoned one is left for its lock to lapse, as if the worker had died. */
export type Verdict =
  { kind: 'finish' | 'set-aside'; envelope: Envelope } | { kind: 'retry'; afterMs: number } | { kind: 'abandon' };

/** A task that keeps killing its worker process must not do so for ever, nor hold its key for ever. */
export const MAX_INTERRUPTIONS = 10;

const MAX_BACKOFF_MS = 3_600_000;

export function backoffAfter(attempt: number, backoffMs: number): number {
  return Math.ceil(Math.max(backoffMs, Math.min(backoffMs * 2 ** Math.min(attempt - 1, 64), MAX_BACKOFF_MS)));
}

/** Runs claimed tasks on a pool's threads. */
export class TaskExecutor {
  constructor(
    private readonly runner: TaskRunner,
    private readonly modules: ModuleTable,
    private readonly stopping: AbortSignal,
    private readonly onFailure: (error: unknown, id: string) => void,
  ) {}

  /** Resolves only when none of the task's code is running. `rest` waits without holding the worker's slot. */
  async run(claim: Claim, rest: (wait: Promise<void>) => Promise<void>): Promise<Verdict> {
    const { job, isKeyed } = claim;
    const id = taskIdOf(claim.jobId);
    const what = `Task ${quote(id)}`;
    if (job.progress === CANCEL_MARK) return this.#finish({ status: 'cancelled' }, id, what);

    let task: StoredTask;
    try {
      task = unsealTask(job.data, what);
    } catch (error) {
      return this.#finish({ status: 'failed', error }, id, what, 'set-aside');
    }
    if (job.deferredFailure) {
      const error = new TaskloomError('ERR_THREAD_CRASHED', `${what} lost its worker ${job.stalledCounter} times`);
      return this.#finish({ status: 'failed', error }, id, what);
    }

    const { attempts = 1, backoffMs = 0 } = task.retry ?? {};
    for (let attempt = job.attemptsMade + 1; ; attempt++) {
      const outcome = await this.#attempt(task, claim);
      if (!outcome) return { kind: 'abandon' };
      if (!('error' in outcome) || attempt >= attempts) return this.#finish(outcome, id, nameOf(task));
      const afterMs = backoffAfter(attempt, backoffMs);
      if (!isKeyed) return { kind: 'retry', afterMs };
      // Handing a keyed task back to BullMQ would let the next one overtake it, so it waits here, locked.
      const interrupted = new AbortController();
      claim.onInterrupt = () => interrupted.abort();
      if (!claim.interruption) await rest(sleep(afterMs, interrupted.signal, this.stopping));
      if (this.stopping.aborted) claim.interrupt('abandoned');
    }
  }

  /** Undefined if the attempt says nothing about the task: the worker lost it, or the pool would not run it. */
  async #attempt(task: StoredTask, claim: Claim): Promise<StoredOutcome | undefined> {
    const ifInterrupted = (): StoredOutcome | undefined =>
      claim.interruption === 'cancelled' ? { status: 'cancelled' } : undefined;
    if (claim.interruption) return ifInterrupted();
    let handle: TaskHandle<unknown> | undefined;
    try {
      const { priority, timeoutMs } = task;
      handle = this.runner.postTask(this.modules.taskFor(task), { priority, timeoutMs });
      claim.onInterrupt = () => handle!.cancel();
      return { status: 'completed', value: await handle };
    } catch (error) {
      if (handle) await codeReturned(handle);
      if (claim.interruption) return ifInterrupted();
      if (handle?.status === 'stopped' || !this.runner.pool.isRunning) return undefined;
      return { status: handle?.status === 'timed-out' ? 'timed-out' : 'failed', error };
    }
  }

  #finish(outcome: StoredOutcome, id: string, name: string, kind: 'finish' | 'set-aside' = 'finish'): Verdict {
    const sealed = sealOutcome(outcome, name);
    if ('error' in sealed.outcome) this.onFailure(sealed.outcome.error, id);
    return { kind, envelope: sealed.envelope };
  }
}
