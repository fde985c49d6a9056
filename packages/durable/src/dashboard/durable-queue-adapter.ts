import { BaseAdapter } from '@bull-board/api/dist/queueAdapters/base.js';
import type { JobCounts, JobStatus, QueueJob, QueueMetrics, Status } from '@bull-board/api/typings/app';
import { checkOptions, invalidState, type OptionNames, quote, wrongArgument } from '#core';
import type { DurableTaskRunner } from '../runner/durable-task-runner.js';
import type { TaskDetails } from '../runner/task-details.js';
import type { Shelf } from '../stores/jobs.js';
import { SHELVES_OF, TABS, jobJsonOf, tabOf, type Tab } from './board-job.js';

/** Options of a {@link DurableQueueAdapter}, which are bull-board's own. */
export interface DurableQueueAdapterOptions {
  /** Refuses every change. Default false. */
  readOnlyMode?: boolean;
  /** Shows the buttons that retry. Default true. */
  allowRetries?: boolean;
  /** Shown in place of the queue's name. */
  displayName?: string;
  /** Shown beside it. */
  description?: string;
  /** Goes before the name, to tell queues of one name in different stores apart. */
  prefix?: string;
  /** Groups queues by the parts of their names between these. */
  delimiter?: string;
}

const OPTIONS: OptionNames<DurableQueueAdapterOptions> = {
  readOnlyMode: 'readOnly',
  allowRetries: '',
  displayName: 'name',
  description: '',
  prefix: '',
  delimiter: '',
};

const PROMOTE_SIZE = 100;

function unsupported(what: string): Promise<never> {
  return Promise.reject(invalidState('unsupported', `A durable queue cannot ${what} from the dashboard`));
}

/**
 * Gives [bull-board](https://github.com/felixmosh/bull-board) a durable queue, keyed tasks included, as one queue.
 * Pass it in `createBullBoard({ queues })`. It uses the runner's connection, and does not close it.
 */
export class DurableQueueAdapter extends BaseAdapter {
  readonly #runner: DurableTaskRunner;
  #retries: { tasks: TaskDetails[]; done: Promise<void> } | undefined;

  constructor(runner: DurableTaskRunner, options: DurableQueueAdapterOptions = {}) {
    // As a 'bullmq' adapter it would be asked for BullMQ's flows.
    super('bull', { ...checkOptions('options', options, OPTIONS), allowCompletedRetries: false });
    if (!runner?.inventory) throw wrongArgument('runner', 'a DurableTaskRunner', runner);
    this.#runner = runner;
  }

  /** @hidden */
  getName(): string {
    return this.prefix + this.#runner.name;
  }

  /** @hidden */
  getStatuses(): Status[] {
    return ['latest', ...TABS];
  }

  /** @hidden */
  getJobStatuses(): JobStatus[] {
    return [...TABS];
  }

  /** @hidden */
  async getJobCounts(): Promise<JobCounts> {
    const counts = await this.#runner.inventory.counts();
    return Object.fromEntries(TABS.map((tab) => [tab, SHELVES_OF[tab].reduce((sum, shelf) => sum + counts[shelf], 0)]));
  }

  /** @hidden */
  async getJobs(statuses: JobStatus[], start = 0, end = start + 99): Promise<QueueJob[]> {
    const tabs = TABS.filter((tab) => statuses.includes(tab));
    const groups = tabs.map((tab) => SHELVES_OF[tab]);
    return (await this.#runner.inventory.latest(groups, start, end - start + 1)).map((task) => this.#jobOf(task));
  }

  /** @hidden */
  async getJob(id: string): Promise<QueueJob | undefined> {
    const task = await this.#runner.inventory.describe(id);
    return task && this.#jobOf(task);
  }

  /** @hidden */
  isPaused(): Promise<boolean> {
    return this.#runner.isPaused();
  }

  /** @hidden */
  pause(): Promise<void> {
    return this.#runner.pause();
  }

  /** @hidden */
  resume(): Promise<void> {
    return this.#runner.resume();
  }

  /** @hidden */
  async clean(status: string): Promise<void> {
    const tab = status === 'wait' ? 'waiting' : (status as Tab);
    if (tab === 'active' || !TABS.includes(tab)) return unsupported(`remove its ${quote(status)} tasks`);
    await this.#runner.inventory.purge(SHELVES_OF[tab]);
  }

  /** @hidden */
  async empty(): Promise<void> {
    await this.#runner.purge({ status: 'scheduled' });
  }

  /** @hidden */
  async obliterate(): Promise<void> {
    if ((await this.#runner.counts()).running > 0) return unsupported('be wiped while tasks are running');
    await this.#runner.inventory.purge(TABS.flatMap((tab): Shelf[] => (tab === 'active' ? [] : SHELVES_OF[tab])));
    await this.#runner.resume();
  }

  /** @hidden */
  async promoteAll(): Promise<void> {
    const { inventory } = this.#runner;
    for (let after: string | undefined; ;) {
      const page = await inventory.list(['delayed'], after, PROMOTE_SIZE);
      for (const { id } of page) await inventory.promote(id);
      if (page.length < PROMOTE_SIZE) return;
      after = page.at(-1)!.id;
    }
  }

  /** @hidden */
  addJob(): Promise<never> {
    return unsupported('take a new task');
  }

  /** @hidden */
  setGlobalConcurrency(): Promise<never> {
    return unsupported("change its workers' concurrency");
  }

  /** @hidden */
  updateJobScheduler(): Promise<never> {
    return unsupported('change a schedule');
  }

  /** @hidden */
  async getGlobalConcurrency(): Promise<null> {
    return null;
  }

  /** @hidden */
  async getRedisInfo(): Promise<null> {
    return null;
  }

  /** @hidden */
  async getJobLogs(): Promise<string[]> {
    return [];
  }

  /** @hidden */
  async getMetrics(): Promise<QueueMetrics> {
    return { meta: { count: 0, prevTS: 0, prevCount: 0 }, data: [], count: 0 };
  }

  /** @hidden */
  async getJobSchedulers(): Promise<never[]> {
    return [];
  }

  /** @hidden */
  async getJobSchedulersCount(): Promise<number> {
    return 0;
  }

  /** @hidden */
  async removeJobScheduler(): Promise<boolean> {
    return false;
  }

  /** @hidden */
  async runJobSchedulerNow(): Promise<'not-found'> {
    return 'not-found';
  }

  #jobOf(task: TaskDetails): QueueJob {
    const { id } = task.info;
    const json = jobJsonOf(task);
    const job = {
      id,
      opts: json.opts,
      toJSON: () => json,
      getState: async () => tabOf(task.shelf),
      retry: () => this.#retry(task),
      remove: async () => (await this.#runner.get(id))?.remove(),
      promote: async () => {
        if (!(await this.#runner.inventory.promote(id))) await unsupported("cut a keyed task's backoff short");
      },
      updateData: () => unsupported("change a task's arguments"),
    };
    return job;
  }

  /** bull-board retries a page all at once, the newest first, which would turn each key's tasks round. */
  #retry(task: TaskDetails): Promise<void> {
    const retryInOrder = async (): Promise<void> => {
      const { tasks } = this.#retries!;
      this.#retries = undefined;
      tasks.reverse().sort((a, b) => a.info.postedAt.getTime() - b.info.postedAt.getTime());
      for (const { info } of tasks) await (await this.#runner.get(info.id))?.retry();
    };
    this.#retries ??= { tasks: [], done: Promise.resolve().then(retryInOrder) };
    this.#retries.tasks.push(task);
    return this.#retries.done;
  }
}
