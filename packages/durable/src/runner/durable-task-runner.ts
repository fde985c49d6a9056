import type { TaskStatus, ThreadTask } from 'taskloom';
import { checkChoice, checkOptions, optional, type OptionNames } from '#core';
import { checkStoredName, checkWhole } from '../formats/stored-argument-checks.js';
import { callOf } from '../formats/stored-task.js';
import { Doorbell } from '../queue/doorbell.js';
import { QueueConnection } from '../queue/queue-connection.js';
import { jobIdOf } from '../queue/queue-layout.js';
import { QUEUE_OPTIONS, checkQueueOptions, type QueueOptions } from '../queue/queue-options.js';
import { SHELVES, type JobRecord, type Place, type Shelf } from '../stores/jobs.js';
import type { DurableTaskHandle, DurableTaskInfo, DurableTaskOptions } from './durable-task.js';
import { EndingWatcher } from './ending-watcher.js';
import { Inventory } from './inventory.js';
import { Outbox } from './outbox.js';
import { preparePost } from './post-options.js';
import { StoredTaskHandle, statusOf, type QueueAccess } from './stored-task-handle.js';

const LIST_OPTIONS: OptionNames<{ status?: string; after?: string; limit?: number }> = {
  status: 'state types',
  after: 'cursor start offset',
  limit: 'count take pageSize',
};

const PURGE_OPTIONS: OptionNames<{ status: string }> = { status: 'state type' };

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
 * Posts thread tasks to a queue in Redis or PostgreSQL, for a {@link DurableWorker} on any machine to run
 * **at least once**. It connects on first use, and from then on keeps the process alive until it is closed.
 */
export class DurableTaskRunner implements AsyncDisposable {
  /** The queue's name. */
  readonly name: string;
  /** @internal */
  readonly inventory: Inventory;
  readonly #queue: QueueAccess;
  readonly #outbox: Outbox;
  #closing: Promise<void> | undefined;

  constructor(queue: string, options: QueueOptions) {
    const settings = checkQueueOptions(queue, options);
    checkOptions('options', options, QUEUE_OPTIONS);
    const connection = new QueueConnection(settings);
    const work = new Doorbell(connection, 'work');
    const ended = new Doorbell(connection, 'ended');
    this.name = queue;
    this.#queue = { connection, work, ended, watcher: new EndingWatcher(connection, ended) };
    this.inventory = new Inventory(connection, work);
    this.#outbox = new Outbox(connection, work, settings.address.kind === 'redis');
  }

  /**
   * Resolves once the task is stored. Its arguments are copied now, and its module must have a name.
   * After `ERR_STORE_UNAVAILABLE` the task may have been stored all the same: give it an `id` to post it again safely.
   */
  async postTask<T>(task: ThreadTask<T>, options: DurableTaskOptions = {}): Promise<DurableTaskHandle<T>> {
    const { id, post } = preparePost(callOf(task), options);
    if (this.#closing) throw this.#queue.connection.closedError();
    return new StoredTaskHandle(id, await this.#outbox.send(post), this.#queue);
  }

  /** A handle on a task that any process posted, or undefined if the queue holds none with this id. */
  async get(id: string): Promise<DurableTaskHandle<unknown> | undefined> {
    const found = await this.#find(id);
    return found && new StoredTaskHandle(id, found.place, this.#queue);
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
   * Up to `limit` tasks (default 100) in the store's order of ids, which for default ids is the order of posting.
   * For the next page, pass the last id as `after`: that works even if its task has since changed or gone.
   */
  async list(options: { status?: TaskStatus; after?: string; limit?: number } = {}): Promise<DurableTaskInfo[]> {
    const { status, after, limit = 100 } = checkOptions('options', options, LIST_OPTIONS);
    const shelves = optional('status', status, shelvesOf) ?? SHELVES;
    if (after !== '') optional('after', after, checkStoredName);
    checkWhole('limit', limit, 1, 10_000);
    return shelves.length === 0 ? [] : this.inventory.list(shelves, after, limit);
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
  isPaused(): Promise<boolean> {
    return this.inventory.isPaused();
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
    return this.#queue.connection.request((layout) => layout.find(jobIdOf(id)));
  }
}
