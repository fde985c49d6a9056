import { READY, type Doorbell } from '../queue/doorbell.js';
import { jobIdOf, taskIdOf } from '../queue/job-ids.js';
import type { QueueLimits } from '../queue/limits.js';
import type { QueueConnection } from '../queue/queue-connection.js';
import type { JobDetails, Page, PageRequest } from '../stores/catalog.js';
import { LIMITS, TASKS } from '../stores/engine.js';
import type { Shelf } from '../stores/jobs.js';
import { lineOf } from '../stores/lines.js';
import type { Store } from '../stores/store.js';
import type { DurableTaskInfo } from './durable-task.js';
import { detailsOf, type TaskDetails } from './task-details.js';

/** Arguments and errors come with the answer, and each may be large. */
const READ_SIZE = 25;
/** Few enough that the store serves others between two steps of a long call. */
const STEP_SIZE = 500;

/** Looks at, and acts on, all of a queue's tasks. */
export class Inventory {
  readonly #connection: QueueConnection;
  readonly #work: Doorbell;

  constructor(connection: QueueConnection, work: Doorbell) {
    this.#connection = connection;
    this.#work = work;
  }

  counts(): Promise<Record<Shelf, number>> {
    return this.#connection.request((store) => store.counts());
  }

  /** Fewer than `limit` only if there are no more. */
  async list(
    shelves: readonly Shelf[],
    afterId: string | undefined,
    limit: number,
    key?: string,
  ): Promise<DurableTaskInfo[]> {
    const line = key === undefined ? undefined : lineOf(key);
    const rows: DurableTaskInfo[] = [];
    for (let after: string | undefined = afterId ? jobIdOf(afterId) : ''; after !== undefined && rows.length < limit;) {
      const page: Page = await this.#page({ shelves, after, line, limit: limit - rows.length });
      for await (const job of this.#read(page.jobIds, false))
        if (shelves.includes(job.shelf)) rows.push(detailsOf(job).info);
      after = page.next;
    }
    return rows;
  }

  /** A page of each group. A group is its shelves one after another, each from the greatest id down. */
  async latest(groups: readonly (readonly Shelf[])[], offset: number, limit: number): Promise<TaskDetails[]> {
    const counts = offset > 0 ? await this.counts() : undefined;
    const tasks: TaskDetails[] = [];
    for (const shelves of groups) {
      let [fromEnd, room] = [offset, limit];
      for (const shelf of shelves) {
        const jobIds = room > 0 ? (await this.#page({ shelves: [shelf], limit: room, fromEnd })).jobIds : [];
        for await (const job of this.#read(jobIds, true)) if (job.shelf === shelf) tasks.push(detailsOf(job));
        room -= jobIds.length;
        fromEnd = Math.max(0, fromEnd - (counts?.[shelf] ?? 0));
      }
    }
    return tasks;
  }

  async describe(id: string): Promise<TaskDetails | undefined> {
    for await (const job of this.#read([jobIdOf(id)], true)) return detailsOf(job);
    return undefined;
  }

  /** The ids of all the tasks on some shelves: those of one key in their order, and the rest in the order of posting. */
  async inOrder(shelves: readonly Shelf[]): Promise<string[]> {
    const tasks: { id: string; serial: number }[] = [];
    for await (const jobIds of this.#pages(shelves)) {
      for await (const { jobId, serial } of this.#read(jobIds, false)) tasks.push({ id: taskIdOf(jobId), serial });
    }
    return tasks.sort((a, b) => a.serial - b.serial).map(({ id }) => id);
  }

  async purge(shelves: readonly Shelf[]): Promise<number> {
    let removed = 0;
    for await (const jobIds of this.#pages(shelves))
      removed += await this.#change((store) => store.remove(jobIds, shelves));
    return removed;
  }

  /** False if the task is on none of the shelves, or is running. */
  async remove(id: string, shelves: readonly Shelf[]): Promise<boolean> {
    return (await this.#change((store) => store.remove([jobIdOf(id)], shelves))) === 1;
  }

  /** False for a task that cannot be retried. */
  retry(id: string): Promise<boolean> {
    return this.#change((store) => store.retry(jobIdOf(id)));
  }

  /** Moves the end of a task's delay, or of its backoff. False if it is in neither. */
  reschedule(id: string, dueAt: number): Promise<boolean> {
    return this.#change((store) => store.reschedule(jobIdOf(id), dueAt));
  }

  setPaused(isPaused: boolean): Promise<void> {
    return this.#change((store) => store.setPaused(isPaused));
  }

  /** @param json what `storedLimits` gave. */
  setLimits(json: string | undefined): Promise<void> {
    return this.#change((store) => store.writeSettings(TASKS, { [LIMITS]: json }));
  }

  async settings(): Promise<{ isPaused: boolean; limits: QueueLimits }> {
    const settings = await this.#connection.request((store) => store.readSettings(TASKS));
    return { isPaused: 'paused' in settings, limits: JSON.parse(settings[LIMITS] ?? '{}') as QueueLimits };
  }

  /** Any change may give a worker something to run: the task itself, or one that waited behind it. */
  async #change<T>(operation: (store: Store) => Promise<T>): Promise<T> {
    const answer = await this.#connection.request(operation);
    this.#work.ring(READY);
    return answer;
  }

  #page(request: PageRequest): Promise<Page> {
    return this.#connection.request((store) => store.page(request));
  }

  async *#pages(shelves: readonly Shelf[]): AsyncGenerator<string[]> {
    for (let after: string | undefined = ''; after !== undefined;) {
      const page: Page = await this.#page({ shelves, after, limit: STEP_SIZE });
      if (page.jobIds.length > 0) yield page.jobIds;
      after = page.next;
    }
  }

  async *#read(jobIds: readonly string[], withResults: boolean): AsyncGenerator<JobDetails> {
    for (let start = 0; start < jobIds.length; start += READ_SIZE) {
      const some = jobIds.slice(start, start + READ_SIZE);
      yield* await this.#connection.request((store) => store.read(some, withResults));
    }
  }
}
