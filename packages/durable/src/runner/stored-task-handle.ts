import { TaskloomError, type TaskStatus } from 'taskloom';
import { checkOptions, checkSignal, invalidState, optional, type OptionNames, quote } from '#core';
import { unseal } from '../formats/envelope.js';
import { unsealOutcome, type StoredOutcome } from '../formats/stored-outcome.js';
import { CANCEL, type Doorbell } from '../queue/doorbell.js';
import type { QueueConnection } from '../queue/queue-connection.js';
import type { QueueLayout } from '../queue/queue-layout.js';
import type { JobRecord, Place } from '../stores/jobs.js';
import type { DurableTaskHandle } from './durable-task.js';
import type { EndingWatcher } from './ending-watcher.js';

const RESULT_OPTIONS: OptionNames<{ signal?: AbortSignal }> = {
  signal: 'abortSignal',
  'a signal from AbortSignal.timeout()': 'timeout',
};

/** What a runner shares with its handles. */
export interface QueueAccess {
  connection: QueueConnection;
  work: Doorbell;
  ended: Doorbell;
  watcher: EndingWatcher;
}

/** The mark can only be set before the job finishes, so it outranks whatever outcome a worker stored after it. */
function outcomeOf(record: JobRecord, id: string): StoredOutcome {
  return record.cancelled ? { status: 'cancelled' } : unsealOutcome(record.outcome ?? '', id);
}

export function statusOf(record: JobRecord, id: string): TaskStatus {
  if (record.cancelled || record.state === 'finished') return outcomeOf(record, id).status;
  return record.state === 'active' ? 'running' : 'scheduled';
}

export class StoredTaskHandle<T> implements DurableTaskHandle<T> {
  readonly id: string;
  readonly #place: Place;
  readonly #queue: QueueAccess;

  constructor(id: string, place: Place, queue: QueueAccess) {
    this.id = id;
    this.#place = place;
    this.#queue = queue;
  }

  async status(): Promise<TaskStatus> {
    const [record] = await this.#queue.connection.request(({ store }) => store.peek([this.#place]));
    return statusOf(this.#existing(record), this.id);
  }

  async result(options: { signal?: AbortSignal } = {}): Promise<T> {
    const signal = optional('signal', checkOptions('options', options, RESULT_OPTIONS).signal, checkSignal);
    const outcome = outcomeOf(this.#existing(await this.#queue.watcher.wait(this.#place, signal)), this.id);
    if (outcome.status === 'completed') return outcome.value as T;
    if (outcome.status !== 'cancelled') throw outcome.error;
    throw new TaskloomError('ERR_TASK_CANCELLED', `Task ${quote(this.id)} was cancelled`);
  }

  async cancel(): Promise<boolean> {
    if (!(await this.#change(({ store }) => store.cancel(this.#place)))) return false;
    this.#queue.work.ring(CANCEL);
    this.#queue.ended.ring(this.#place.jobId);
    return true;
  }

  async retry(): Promise<void> {
    if (await this.#change(({ store }) => store.retry(this.#place))) return;
    const status = await this.status();
    const why = status === 'cancelled' ? 'it was cancelled, but its code is still running' : `it is ${status}`;
    const message = `Task ${quote(this.id)} cannot be retried: ${why}. One that failed, timed out or was cancelled can`;
    throw invalidState('not-retryable', message);
  }

  async remove(): Promise<void> {
    const { connection, ended } = this.#queue;
    if (await this.#change(({ store }) => store.remove([this.#place]))) return ended.ring(this.#place.jobId);
    const [record] = await connection.request(({ store }) => store.peek([this.#place]));
    if (!record) return;
    if (record.state !== 'active') return this.remove();
    const message = `Task ${quote(this.id)} cannot be removed while it is running. Cancel it, and wait for it to stop`;
    throw invalidState('task-unfinished', message);
  }

  async progress(): Promise<unknown> {
    const [job] = await this.#queue.connection.request(({ store }) => store.read([this.#place], false));
    const { progress } = this.#existing(job);
    return progress && unseal(progress, `The progress of task ${quote(this.id)}`);
  }

  /** Any change may give the task's lane something to run: this task, or the one that waited behind it. */
  #change<R>(operation: (layout: QueueLayout) => Promise<R>): Promise<R> {
    return this.#queue.connection.request(async (layout) => {
      const answer = await operation(layout);
      if (answer) this.#queue.work.ring(String(layout.lanes.indexOf(this.#place.lane)));
      return answer;
    });
  }

  #existing<R>(record: R | undefined): R {
    if (record) return record;
    const message = `Task ${quote(this.id)} is no longer in queue "${this.#queue.connection.name}"`;
    throw new TaskloomError('ERR_NOT_FOUND', message);
  }
}
