import { TaskloomError, type TaskStatus } from 'taskloom';
import { checkOptions, checkSignal, invalidState, optional, type OptionNames, quote, Reading } from '#core';
import { reportWait } from '../execution/current-attempt.js';
import { unseal } from '../formats/envelope.js';
import { unsealOutcome, type StoredOutcome } from '../formats/stored-outcome.js';
import { CANCEL, READY, type Doorbell } from '../queue/doorbell.js';
import { taskIdOf } from '../queue/job-ids.js';
import type { QueueConnection } from '../queue/queue-connection.js';
import { SHELVES, type JobRecord } from '../stores/jobs.js';
import { sleep } from '../time/sleep.js';
import type { DurableTaskHandle } from './durable-task.js';
import type { EndingWatcher } from './ending-watcher.js';
import type { Inventory } from './inventory.js';

const RESULT_OPTIONS: OptionNames<{ signal?: AbortSignal }> = {
  signal: 'abortSignal',
  'a signal from AbortSignal.timeout()': 'timeout',
};

const TRANSACTION_POLL_MS = 100;

/** What a runner shares with its handles. */
export interface QueueAccess {
  connection: QueueConnection;
  work: Doorbell;
  ended: Doorbell;
  watcher: EndingWatcher;
  inventory: Inventory;
}

/** The mark can only be set before the job finishes, so it outranks whatever outcome a worker stored after it. */
function outcomeOf(record: JobRecord, id: string, reading?: Reading): StoredOutcome {
  return record.cancelled ? { status: 'cancelled' } : unsealOutcome(record.outcome ?? '', id, reading);
}

export function statusOf(record: JobRecord, id: string): TaskStatus {
  if (record.cancelled || record.state === 'finished') return outcomeOf(record, id).status;
  return record.state === 'active' ? 'running' : 'scheduled';
}

export class StoredTaskHandle<T> implements DurableTaskHandle<T> {
  readonly id: string;
  readonly #jobId: string;
  readonly #queue: QueueAccess;
  #isUncommitted: (() => Promise<boolean>) | undefined;

  /** @param isUncommitted for a post in a transaction: whether that has yet to end. */
  constructor(jobId: string, queue: QueueAccess, isUncommitted?: () => Promise<boolean>) {
    this.id = taskIdOf(jobId);
    this.#jobId = jobId;
    this.#queue = queue;
    this.#isUncommitted = isUncommitted;
  }

  async status(): Promise<TaskStatus> {
    const [record] = await this.#queue.connection.request((store) => store.peek([this.#jobId]));
    return statusOf(this.#existing(record), this.id);
  }

  async result(options: { signal?: AbortSignal } = {}): Promise<T> {
    const signal = optional('signal', checkOptions('options', options, RESULT_OPTIONS).signal, checkSignal);
    const record = this.#existing(await this.#waitForEnd(signal));
    let outcome: StoredOutcome;
    try {
      outcome = outcomeOf(record, this.id, Reading.Strict);
    } catch (unreadable) {
      // A task's own error says more than that one of its fields is of a class unknown here.
      outcome = outcomeOf(record, this.id);
      if (outcome.status === 'completed') throw unreadable;
    }
    if (outcome.status === 'completed') return outcome.value as T;
    if (outcome.status !== 'cancelled') throw outcome.error;
    throw new TaskloomError('ERR_TASK_CANCELLED', `Task ${quote(this.id)} was cancelled`);
  }

  async cancel(): Promise<boolean> {
    if (!(await this.#queue.connection.request((store) => store.cancel(this.#jobId)))) return false;
    for (const word of [CANCEL, READY]) this.#queue.work.ring(word);
    this.#queue.ended.ring(this.#jobId);
    return true;
  }

  async retry(): Promise<void> {
    if (await this.#queue.inventory.retry(this.id)) return;
    const status = await this.status();
    const why = status === 'cancelled' ? 'it was cancelled, but its code is still running' : `it is ${status}`;
    const message = `Task ${quote(this.id)} cannot be retried: ${why}. One that failed, timed out or was cancelled can`;
    throw invalidState('not-retryable', message);
  }

  async remove(): Promise<void> {
    const { connection, ended, inventory } = this.#queue;
    if (await inventory.remove(this.id, SHELVES)) return ended.ring(this.#jobId);
    const [record] = await connection.request((store) => store.peek([this.#jobId]));
    if (!record) return;
    if (record.state !== 'active') return this.remove();
    const message = `Task ${quote(this.id)} cannot be removed while it is running. Cancel it, and wait for it to stop`;
    throw invalidState('task-unfinished', message);
  }

  async progress(): Promise<unknown> {
    const [job] = await this.#queue.connection.request((store) => store.read([this.#jobId], false));
    const { progress } = this.#existing(job);
    return progress && unseal(progress, `The progress of task ${quote(this.id)}`, Reading.Lenient);
  }

  async #waitForEnd(signal: AbortSignal | undefined): Promise<JobRecord | undefined> {
    const { connection, watcher } = this.#queue;
    const endWait = reportWait(connection.name, this.#jobId);
    try {
      for (;;) {
        const isUncommitted = this.#isUncommitted;
        const record = await watcher.wait(this.#jobId, signal);
        if (record || !isUncommitted) return record;
        if (await connection.tryOnce(isUncommitted).catch(() => true))
          await sleep(TRANSACTION_POLL_MS, connection.closed);
        else this.#isUncommitted = undefined;
      }
    } finally {
      endWait();
    }
  }

  #existing<R>(record: R | undefined): R {
    if (record) return record;
    const message = `Task ${quote(this.id)} is no longer in queue "${this.#queue.connection.name}"`;
    throw new TaskloomError('ERR_NOT_FOUND', message);
  }
}
