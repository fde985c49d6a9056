import { BaseAdapter } from '@bull-board/api/dist/queueAdapters/base.js';
import type { JobCounts, JobStatus, QueueJob, QueueMetrics, Status } from '@bull-board/api/typings/app';
import type { InvalidStateReason } from 'taskloom';
import { checkOptions, invalidState, type OptionNames, quote, wrongArgument } from '#core';
import type { DurableTaskRunner } from '../runner/durable-task-runner.js';
import type { TaskDetails } from '../runner/task-details.js';
import { SHELVES, type Shelf } from '../stores/jobs.js';
import { sleep } from '../time/sleep.js';
import { boardIdOf, idFromBoard } from './board-ids.js';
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

const UNFINISHED: Shelf[] = ['waiting', 'delayed', 'running'];
const MAX_REMEMBERED = 10_000;
/** A dialog that has been open for longer than this is taken to be about the task as it is. */
const REMEMBER_MS = 15 * 60_000;
/** How long a forced wipe waits for the tasks that it has cancelled to stop. */
const STOP_MS = 5000;

/** bull-board answers with the status, and shows the message. */
function refusal(statusCode: number, reason: InvalidStateReason, message: string): Error {
  return Object.assign(invalidState(reason, message), { statusCode });
}

function unsupported(what: string): Promise<never> {
  return Promise.reject(refusal(400, 'unsupported', `A durable queue cannot ${what} from the dashboard`));
}

/**
 * Gives [bull-board](https://github.com/felixmosh/bull-board) a durable queue, keyed tasks included, as one queue.
 * Pass it in `createBullBoard({ queues })`. It uses the runner's connection, and does not close it.
 */
export class DurableQueueAdapter extends BaseAdapter {
  readonly #runner: DurableTaskRunner;
  /** When each task was last shown as unfinished. A request to remove one does not say what the operator saw. */
  readonly #shownUnfinished = new Map<string, number>();
  #retryingAll: Promise<void> | undefined;
  /** What "Retry all" has just done, for bull-board to count when it asks for its next page. */
  #retried: string[] | undefined;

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
    const retried = this.#retried;
    this.#retried = undefined;
    if (retried)
      return retried.map((id) => ({ toJSON: () => ({ id: boardIdOf(id) }), retry: async () => {} }) as QueueJob);
    const tabs = TABS.filter((tab) => statuses.includes(tab));
    const groups = tabs.map((tab) => SHELVES_OF[tab]);
    const tasks = await this.#runner.inventory.latest(groups, start, end - start + 1);
    // Only "Retry all" retries a job that it got from a list.
    return tasks.map((task) => ({ ...this.#jobOf(task), retry: () => this.#retryAll() }));
  }

  /** @hidden */
  async getJob(id: string): Promise<QueueJob | undefined> {
    const task = await this.#runner.inventory.describe(idFromBoard(id));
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
    await this.#runner.inventory.purge(SHELVES_OF.waiting);
  }

  /** @hidden */
  async obliterate({ force = false }: { force?: boolean } = {}): Promise<void> {
    const runner = this.#runner;
    const running = await runner.inventory.inOrder(['running']);
    // bull-board knows this refusal by its words.
    if (running.length > 0 && !force) throw refusal(409, 'task-unfinished', 'Cannot obliterate queue with active jobs');
    for (const id of running) await (await runner.get(id))?.cancel();
    await runner.inventory.purge(SHELVES);
    const giveUpAt = performance.now() + STOP_MS;
    while ((await runner.counts()).cancelled > 0) {
      if (performance.now() > giveUpAt) {
        throw refusal(
          409,
          'task-unfinished',
          'The running tasks were cancelled, but some have not stopped yet. The rest are removed',
        );
      }
      await sleep(100);
      await runner.inventory.purge(['cancelled']);
    }
    await runner.resume();
  }

  /** @hidden */
  async promoteAll(): Promise<void> {
    const { inventory } = this.#runner;
    const ids = await inventory.inOrder(['delayed']);
    // Delayed tasks join their lines in the order of their times.
    const first = Date.now() - ids.length;
    for (const [at, id] of ids.entries()) await inventory.reschedule(id, first + at);
  }

  /** @hidden */
  addJob(): Promise<never> {
    return unsupported('take a new task');
  }

  /** @hidden */
  async setGlobalConcurrency(concurrency: number): Promise<void> {
    await this.#runner.setLimits({ ...(await this.#runner.limits()), maxConcurrency: concurrency || undefined });
  }

  /** @hidden */
  override get supportsGlobalRateLimit(): boolean {
    return true;
  }

  /** @hidden */
  override async getConfiguredRateLimit(): Promise<{ max: number; duration: number } | null> {
    const { rateLimit } = await this.#runner.limits();
    return rateLimit ? { max: rateLimit.count, duration: rateLimit.perMs } : null;
  }

  /** @hidden */
  override async setConfiguredRateLimit({ max, duration }: { max: number; duration: number }): Promise<void> {
    await this.#runner.setLimits({ ...(await this.#runner.limits()), rateLimit: { count: max, perMs: duration } });
  }

  /** @hidden */
  override async removeConfiguredRateLimit(): Promise<void> {
    await this.#runner.setLimits({ ...(await this.#runner.limits()), rateLimit: undefined });
  }

  /** @hidden */
  updateJobScheduler(): Promise<never> {
    return unsupported('change a schedule');
  }

  /** @hidden */
  async getGlobalConcurrency(): Promise<number | null> {
    return (await this.#runner.limits()).maxConcurrency ?? null;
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
    if (UNFINISHED.includes(task.shelf)) this.#remember(id);
    const reschedule = async (delayMs: number): Promise<void> => {
      if (await this.#runner.inventory.reschedule(id, Date.now() + Math.ceil(delayMs))) return;
      throw refusal(409, 'task-changed', `Task ${quote(id)} is no longer delayed`);
    };
    const job = {
      id: json.id,
      opts: json.opts,
      toJSON: () => json,
      getState: async () => tabOf(task.shelf),
      retry: async () => (await this.#runner.get(id))?.retry(),
      remove: () => this.#remove(task),
      promote: () => reschedule(0),
      changeDelay: reschedule,
      updateData: () => unsupported("change a task's arguments"),
    };
    return job;
  }

  #remember(id: string): void {
    const shown = this.#shownUnfinished;
    shown.delete(id);
    shown.set(id, performance.now());
    if (shown.size > MAX_REMEMBERED) shown.delete(shown.keys().next().value!);
  }

  async #remove({ info: { id }, shelf }: TaskDetails): Promise<void> {
    const { inventory } = this.#runner;
    const wasUnfinished = performance.now() - (this.#shownUnfinished.get(id) ?? -Infinity) < REMEMBER_MS;
    this.#shownUnfinished.delete(id);
    if (await inventory.remove(id, wasUnfinished ? UNFINISHED : [shelf])) return;
    const { info } = (await inventory.describe(id)) ?? {};
    if (!info) return;
    // One that was cancelled before it started never ran, just as the operator believes.
    if (info.status === 'cancelled' && info.attempts === 0 && (await inventory.remove(id, ['cancelled']))) return;
    if (!info.endedAt)
      throw refusal(409, 'task-unfinished', `Task ${quote(id)} has started, and cannot be removed while it runs`);
    const message = `Task ${quote(id)} has run since it was shown, and is now ${info.status}. Remove it again to delete its record`;
    throw refusal(409, 'task-changed', message);
  }

  /** bull-board retries 100 at a time, all at once and the last first, which would turn each key's tasks round. */
  #retryAll(): Promise<void> {
    const { inventory } = this.#runner;
    const retryInOrder = async (): Promise<void> => {
      const ids = await inventory.inOrder(SHELVES_OF.failed);
      for (const id of ids) await inventory.retry(id);
      this.#retried = ids;
      setImmediate(() => (this.#retried = undefined));
    };
    return (this.#retryingAll ??= retryInOrder().finally(() => (this.#retryingAll = undefined)));
  }
}
