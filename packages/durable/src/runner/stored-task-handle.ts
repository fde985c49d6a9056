import { TaskloomError, type TaskStatus } from 'taskloom';
import { checkObject, checkSignal, optional, quote } from '#core';
import { unsealOutcome, type StoredOutcome } from '../formats/stored-outcome.js';
import { CANCEL, type Doorbell } from '../queue/doorbell.js';
import type { QueueConnection } from '../queue/queue-connection.js';
import type { JobRecord, Place } from '../stores/store.js';
import type { DurableTaskHandle } from './durable-task.js';
import type { EndingWatcher } from './ending-watcher.js';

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
    const signal = optional('signal', checkObject('options', options).signal, checkSignal);
    const outcome = outcomeOf(this.#existing(await this.#queue.watcher.wait(this.#place, signal)), this.id);
    if (outcome.status === 'completed') return outcome.value as T;
    if (outcome.status !== 'cancelled') throw outcome.error;
    throw new TaskloomError('ERR_TASK_CANCELLED', `Task ${quote(this.id)} was cancelled`);
  }

  async cancel(): Promise<boolean> {
    const { connection, work, ended } = this.#queue;
    const { lane, jobId } = this.#place;
    if (!(await connection.request(({ store }) => store.markCancelled(this.#place)))) return false;
    work.ring(CANCEL);
    ended.ring(jobId);
    // A worker clears the task away when it comes to it, which for a delayed one should be now. Others refuse this.
    await connection.tryOnce(() => lane.backend.promote(jobId)).catch(() => {});
    return true;
  }

  #existing(record: JobRecord | undefined): JobRecord {
    if (record) return record;
    const message = `Task ${quote(this.id)} is no longer in queue "${this.#queue.connection.name}"`;
    throw new TaskloomError('ERR_NOT_FOUND', message);
  }
}
