import type { TaskStatus, ThreadTask } from 'taskloom';
import { checkChoice, checkOptions, checkString, optional, type OptionNames } from '#core';
import { checkStoredName, checkWhole } from '../formats/stored-argument-checks.js';
import { callOf } from '../formats/stored-task.js';
import { Doorbell, READY } from '../queue/doorbell.js';
import { QueueConnection } from '../queue/queue-connection.js';
import { jobIdOf } from '../queue/job-ids.js';
import { storedLimits, type QueueLimits } from '../queue/limits.js';
import { QUEUE_OPTIONS, checkQueueOptions, type QueueOptions } from '../queue/queue-options.js';
import { SHELVES, type JobRecord, type NewJob, type Shelf, type Transaction } from '../stores/jobs.js';
import type { DurableTaskHandle, DurableTaskInfo, DurableTaskOptions } from './durable-task.js';
import { EndingWatcher } from './ending-watcher.js';
import { Inventory } from './inventory.js';
import { Outbox } from './outbox.js';
import { checkTransaction, preparePost } from './post-options.js';
import { StoredTaskHandle, statusOf, type QueueAccess } from './stored-task-handle.js';

const LIST_OPTIONS: OptionNames<{ status?: string; key?: string; after?: string; limit?: number }> = {
  key: 'group groupId queueName',
  'the method get': 'id jobId',
  status: 'state types',
  after: 'cursor start offset',
  limit: 'count take pageSize',
};

const PURGE_OPTIONS: OptionNames<{ status: string }> = {
  status: 'state type',
  'list and the remove method of each handle': 'key id name limit before olderThan grace',
};

const RUNNER_OPTIONS: OptionNames<QueueOptions> = {
  ...QUEUE_OPTIONS,
  'the method setLimits': 'limiter rateLimit concurrency maxConcurrency',
  'the options of each post': 'defaultJobOptions retry retryLimit',
};

const SHELVES_OF: Record<TaskStatus, Shelf[]> = {
  scheduled: ['delayed', 'waiting'],
  running: ['running'],
  completed: ['completed'],
  failed: ['failed'],
  cancelled: ['cancelled'],
  'timed-out': ['timed-out'],
  stopped: [],
};

function shelvesOf(name: string, status: unknown): Shelf[] {
  return SHELVES_OF[checkChoice(name, status, Object.keys(SHELVES_OF) as TaskStatus[])];
}

/**
 * Posts thread tasks to a queue in Redis, PostgreSQL or PGlite, for a {@link DurableWorker} on any machine to run
 * **at least once**. It connects on first use, and from then on keeps the process alive until it is closed.
 */
export class DurableTaskRunner implements AsyncDisposable {
  /** The queue's name. */
  readonly name: string;
  /** @internal */
  readonly inventory: Inventory;
  readonly #queue: QueueAccess;
  readonly #outbox: Outbox;
  readonly #takesTransactions: boolean;
  #closing: Promise<void> | undefined;

  constructor(queue: string, options: QueueOptions) {
    const settings = checkQueueOptions(queue, options);
    checkOptions('options', options, RUNNER_OPTIONS);
    const connection = new QueueConnection(settings);
    const work = new Doorbell(connection, 'work');
    const ended = new Doorbell(connection, 'ended');
    this.name = queue;
    this.inventory = new Inventory(connection, work);
    this.#queue = { connection, work, ended, watcher: new EndingWatcher(connection, ended), inventory: this.inventory };
    this.#takesTransactions = settings.address.kind !== 'redis';
    this.#outbox = new Outbox(connection, work, settings.address.kind === 'redis');
  }

  /**
   * Resolves once the task is stored. Its arguments are copied now, and its module must have a name.
   * After `ERR_STORE_UNAVAILABLE` the task may have been stored all the same: give it an `id` to post it again safely.
   */
  async postTask<T>(task: ThreadTask<T>, options: DurableTaskOptions = {}): Promise<DurableTaskHandle<T>> {
    const job = preparePost(callOf(task), options);
    const transaction = optional('transaction', options.transaction, checkTransaction);
    if (this.#closing) throw this.#queue.connection.closedError();
    if (transaction) return this.#postWithin(transaction, job);
    return new StoredTaskHandle(await this.#outbox.send(job), this.#queue);
  }

  /** A handle on a task that any process posted, or undefined if the queue holds none with this id. */
  async get(id: string): Promise<DurableTaskHandle<unknown> | undefined> {
    return (await this.#find(id)) && new StoredTaskHandle(jobIdOf(id), this.#queue);
  }

  /** How many stored tasks have each status. 'scheduled' includes those that wait out a delay or a backoff. */
  async counts(): Promise<Record<Exclude<TaskStatus, 'stopped'>, number>> {
    const {
      waiting,
      delayed,
      running,
      completed,
      failed,
      cancelled,
      'timed-out': late,
    } = await this.inventory.counts();
    return { scheduled: waiting + delayed, running, completed, failed, cancelled, 'timed-out': late };
  }

  /**
   * Up to `limit` tasks (default 100), of one `key` if that is given, in the store's order of ids, which for default ids is the order of posting.
   * For the next page, pass the last id as `after`: that works even if its task has since changed or gone.
   */
  async list(
    options: { status?: TaskStatus; key?: string; after?: string; limit?: number } = {},
  ): Promise<DurableTaskInfo[]> {
    const { status, key, after, limit = 100 } = checkOptions('options', options, LIST_OPTIONS);
    const shelves = optional('status', status, shelvesOf) ?? SHELVES;
    if (after !== '') optional('after', after, checkStoredName);
    checkWhole('limit', limit, 1, 10_000);
    return shelves.length === 0 ? [] : this.inventory.list(shelves, after, limit, optional('key', key, checkString));
  }

  /** No worker starts another task until {@link resume}, from any process. Running tasks finish, and posts go on. */
  pause(): Promise<void> {
    return this.inventory.setPaused(true);
  }

  /** Ends a {@link pause}. */
  resume(): Promise<void> {
    return this.inventory.setPaused(false);
  }

  /** Whether the queue is paused. */
  async isPaused(): Promise<boolean> {
    return (await this.inventory.settings()).isPaused;
  }

  /**
   * Replaces the queue's limits, which are stored with it and hold over all its workers. One that is left out, or
   * undefined, is lifted. Tasks that are running go on.
   */
  async setLimits(limits: QueueLimits): Promise<void> {
    await this.inventory.setLimits(storedLimits(limits));
  }

  /** What {@link setLimits} was last given, by any process. */
  async limits(): Promise<QueueLimits> {
    return (await this.inventory.settings()).limits;
  }

  /**
   * Removes the tasks that have this status, and says how many. A running task is never removed. It goes in small
   * steps, so the queue works meanwhile, and tasks that get the status during it may be removed too.
   */
  async purge(options: { status: TaskStatus }): Promise<number> {
    const shelves = shelvesOf('status', checkOptions('options', options, PURGE_OPTIONS).status);
    if (shelves.includes('running')) {
      throw new RangeError('status must not be "running": such tasks cannot be purged. Cancel them instead');
    }
    return shelves.length === 0 ? 0 : this.inventory.purge(shelves);
  }

  /**
   * Like a handle's status, but a cancelled task counts as running until a worker has seen its code return.
   * @internal
   */
  async statusOfRun(id: string): Promise<TaskStatus | undefined> {
    const record = await this.#find(id);
    return record && (record.state === 'finished' ? statusOf(record, id) : 'running');
  }

  /** Lets posts under way settle, then disconnects. Stored tasks go on; this runner's handles reject from then on. */
  close(): Promise<void> {
    return (this.#closing ??= (async () => {
      const { connection, work, ended } = this.#queue;
      await this.#outbox.flush();
      await Promise.all([work.flush(), ended.flush()]);
      await connection.close();
    })());
  }

  /** The same as {@link close}. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  async #find(id: string): Promise<JobRecord | undefined> {
    checkStoredName('id', id);
    return (await this.#queue.connection.request((store) => store.peek([jobIdOf(id)])))[0];
  }

  /** It is tried once, and the driver's error is passed on: the transaction is the caller's to repeat or roll back. */
  async #postWithin<T>(transaction: Transaction, job: NewJob): Promise<DurableTaskHandle<T>> {
    if (!this.#takesTransactions) {
      const why = 'Redis cannot join a SQL transaction, so the task could outlive a rollback or miss a commit';
      throw new TypeError(`transaction needs a queue on PostgreSQL: ${why}. Post after the commit, with an id`);
    }
    const { connection, work } = this.#queue;
    const store = await connection.request(async (store) => store);
    const { jobId, isOpen } = await store.addWithin!(transaction, job, work.channel, READY);
    return new StoredTaskHandle(jobId, this.#queue, isOpen);
  }
}
