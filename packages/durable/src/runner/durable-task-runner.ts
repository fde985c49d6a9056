import { randomUUID } from 'node:crypto';
import { TaskPriority, type TaskStatus, type ThreadTask } from 'taskloom';
import {
  checkChoice,
  checkCount,
  checkDuration,
  checkNumber,
  checkObject,
  checkString,
  optional,
  PRIORITIES,
} from '#core';
import { MAX_AHEAD_MS, checkStoredName, checkWhole } from '../formats/stored-argument-checks.js';
import { callOf, sealTask, type StoredTask } from '../formats/stored-task.js';
import { Doorbell } from '../queue/doorbell.js';
import { QueueConnection } from '../queue/queue-connection.js';
import { jobIdOf } from '../queue/queue-layout.js';
import { checkQueueOptions, type QueueOptions } from '../queue/queue-options.js';
import type { JobRecord, Place } from '../stores/store.js';
import { MAX_TIMER_MS } from '../time/sleep.js';
import type { DurableTaskHandle, DurableTaskOptions } from './durable-task.js';
import { EndingWatcher } from './ending-watcher.js';
import { Outbox } from './outbox.js';
import { StoredTaskHandle, statusOf, type QueueAccess } from './stored-task-handle.js';

/**
 * Posts thread tasks to a queue in Redis or PostgreSQL, for a {@link DurableWorker} on any machine to run
 * **at least once**. It connects on first use, and from then on keeps the process alive until it is closed.
 */
export class DurableTaskRunner implements AsyncDisposable {
  /** The queue's name. */
  readonly name: string;
  readonly #queue: QueueAccess;
  readonly #outbox: Outbox;
  #closing: Promise<void> | undefined;

  constructor(queue: string, options: QueueOptions) {
    const settings = checkQueueOptions(queue, options);
    const connection = new QueueConnection(settings);
    const work = new Doorbell(connection, 'work');
    const ended = new Doorbell(connection, 'ended');
    this.name = queue;
    this.#queue = { connection, work, ended, watcher: new EndingWatcher(connection, ended) };
    this.#outbox = new Outbox(connection, work, settings.address.kind === 'redis');
  }

  /**
   * Resolves once the task is stored. Its arguments are copied now, and its module must have a name.
   * After `ERR_STORE_UNAVAILABLE` the task may have been stored all the same: give it an `id` to post it again safely.
   */
  async postTask<T>(task: ThreadTask<T>, options: DurableTaskOptions = {}): Promise<DurableTaskHandle<T>> {
    const stored: StoredTask = callOf(task);
    const { key, priority = TaskPriority.UserVisible, delayMs = 0, timeoutMs, retry } = checkObject('options', options);
    const id = optional('id', options.id, checkStoredName) ?? randomUUID();
    if (priority !== TaskPriority.UserVisible) stored.priority = checkChoice('priority', priority, PRIORITIES);
    if (timeoutMs !== undefined) stored.timeoutMs = checkDuration('timeoutMs', timeoutMs);
    if (retry !== undefined) stored.retry = checkRetry('retry', retry);
    checkNumber('delayMs', delayMs, 'a number of milliseconds up to 100 years', (ms) => ms <= MAX_AHEAD_MS);
    if (this.#closing) throw this.#queue.connection.closedError();

    const place = await this.#outbox.send({
      jobId: jobIdOf(id),
      mayExist: options.id !== undefined,
      key: optional('key', key, checkString),
      priority,
      delayMs: Math.ceil(Math.max(delayMs, 0)),
      envelope: sealTask(stored),
    });
    return new StoredTaskHandle(id, place, this.#queue);
  }

  /** A handle on a task that any process posted, or undefined if the queue holds none with this id. */
  async get(id: string): Promise<DurableTaskHandle<unknown> | undefined> {
    const found = await this.#find(id);
    return found && new StoredTaskHandle(id, found.place, this.#queue);
  }

  /**
   * Like a handle's status, but a cancelled task counts as running until a worker has seen its code return.
   * @internal
   */
  async statusOfRun(id: string): Promise<TaskStatus | undefined> {
    const record = (await this.#find(id))?.record;
    return record && (record.state === 'finished' ? statusOf(record, id) : 'running');
  }

  /** Lets posts under way settle, then disconnects. Stored tasks go on; this runner's handles reject from then on. */
  close(): Promise<void> {
    return (this.#closing ??= (async () => {
      const { connection, work, ended } = this.#queue;
      await this.#outbox.flush();
      await Promise.all([work.flush(), ended.flush()]);
      connection.close();
    })());
  }

  /** The same as {@link close}. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  async #find(id: string): Promise<{ place: Place; record: JobRecord } | undefined> {
    checkStoredName('id', id);
    const jobId = jobIdOf(id);
    return (await this.#queue.connection.request((layout) => layout.find([jobId]))).get(jobId);
  }
}

function checkRetry(name: string, retry: NonNullable<DurableTaskOptions['retry']>): StoredTask['retry'] {
  const { attempts, backoffMs = 1000 } = checkObject(name, retry);
  return {
    attempts: checkCount(`${name}.attempts`, attempts),
    backoffMs: checkWhole(`${name}.backoffMs`, backoffMs, 0, MAX_TIMER_MS),
  };
}
