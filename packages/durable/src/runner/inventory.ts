import type { Doorbell } from '../queue/doorbell.js';
import type { QueueConnection } from '../queue/queue-connection.js';
import { jobIdOf, type QueueLayout } from '../queue/queue-layout.js';
import type { PageRequest, Step } from '../stores/catalog.js';
import type { Place, Shelf } from '../stores/jobs.js';
import type { DurableTaskInfo } from './durable-task.js';
import { detailsOf, type TaskDetails } from './task-details.js';

/** Arguments and errors come with the answer, and each may be large. */
const READ_SIZE = 25;
/** Few enough that the store serves others between two steps of a purge. */
const PURGE_SIZE = 500;

/** Looks at, and acts on, all of a queue's lanes as one. */
export class Inventory {
  readonly #connection: QueueConnection;
  readonly #work: Doorbell;
  readonly #step: Step = (call) => this.#connection.request(call);
  #catchingUp: Promise<unknown> = Promise.resolve();

  constructor(connection: QueueConnection, work: Doorbell) {
    this.#connection = connection;
    this.#work = work;
  }

  async counts(): Promise<Record<Shelf, number>> {
    const { store, lanes } = await this.#catchUp([]);
    return this.#step(() => store.counts(lanes));
  }

  /** Fewer than `limit` only if there are no more. */
  async list(shelves: readonly Shelf[], afterId: string | undefined, limit: number): Promise<DurableTaskInfo[]> {
    const layout = await this.#catchUp(shelves);
    const rows: DurableTaskInfo[] = [];
    for (let after = afterId && jobIdOf(afterId); rows.length < limit;) {
      const request = { shelves, after, limit: limit - rows.length };
      const places = await this.#page(layout, request);
      for await (const { shelf, info } of this.#read(places, false)) if (shelves.includes(shelf)) rows.push(info);
      if (places.length < request.limit) break;
      after = places.at(-1)!.jobId;
    }
    return rows;
  }

  /** A page of each group. A group is its shelves one after another, each from the greatest id down. */
  async latest(groups: readonly (readonly Shelf[])[], offset: number, limit: number): Promise<TaskDetails[]> {
    const layout = await this.#catchUp(groups.flat());
    const counts = offset > 0 ? await this.#step(() => layout.store.counts(layout.lanes)) : undefined;
    const tasks: TaskDetails[] = [];
    for (const shelves of groups) {
      let [fromEnd, room] = [offset, limit];
      for (const shelf of shelves) {
        const places = room > 0 ? await this.#page(layout, { shelves: [shelf], limit: room, fromEnd }) : [];
        for await (const task of this.#read(places, true)) if (task.shelf === shelf) tasks.push(task);
        room -= places.length;
        fromEnd = Math.max(0, fromEnd - (counts?.[shelf] ?? 0));
      }
    }
    return tasks;
  }

  async describe(id: string): Promise<TaskDetails | undefined> {
    const found = await this.#connection.request((layout) => layout.find(jobIdOf(id)));
    for await (const task of this.#read(found ? [found.place] : [], true)) return task;
    return undefined;
  }

  async purge(shelves: readonly Shelf[]): Promise<number> {
    const layout = await this.#catchUp(shelves);
    const { store, lanes } = layout;
    let removed = 0;
    if (store.dropWaiting && shelves.includes('waiting')) {
      for (const lane of lanes) {
        for (let count = PURGE_SIZE; count === PURGE_SIZE; removed += count) {
          count = await this.#step(() => store.dropWaiting!(lane, PURGE_SIZE));
        }
      }
    }
    for (let after: string | undefined; ;) {
      const places = await this.#page(layout, { shelves, after, limit: PURGE_SIZE });
      if (places.length > 0) removed += await this.#step(() => store.remove(places, shelves));
      if (places.length < PURGE_SIZE) return removed;
      after = places.at(-1)!.jobId;
    }
  }

  /** BullMQ's own pause, which workers of every release obey. */
  setPaused(isPaused: boolean): Promise<void> {
    return this.#connection.request(async (layout) => {
      await layout.refresh();
      await Promise.all(layout.lanes.map(({ backend }) => backend.pause(isPaused)));
      if (!isPaused) layout.lanes.forEach((_, index) => this.#work.ring(String(index)));
    });
  }

  isPaused(): Promise<boolean> {
    return this.#connection.request(({ main }) => main.backend.hasQueueMetaField('paused'));
  }

  /** Ends a task's delay, or its backoff. False for a keyed task's backoff, which goes on. */
  promote(id: string): Promise<boolean> {
    return this.#connection.request(async (layout) => {
      const place = (await layout.find(jobIdOf(id)))?.place;
      if (!place) return true;
      // BullMQ's own refusals have negative numbers for codes: the job is not among its delayed ones, or is gone.
      await place.lane.backend.promote(place.jobId).catch((error: { code?: number }) => {
        if (!(Number(error.code) < 0)) throw error;
      });
      this.#work.ring(String(layout.lanes.indexOf(place.lane)));
      return (await layout.store.read([place], false))[0]?.shelf !== 'delayed';
    });
  }

  /** One at a time, so that callers who come together do not each repeat a long one. */
  #catchUp(paged: readonly Shelf[]): Promise<QueueLayout> {
    const refreshed = this.#connection.request((layout) => layout.refresh().then(() => layout));
    const earlier = this.#catchingUp;
    const caughtUp = refreshed.then(async (layout) => {
      await earlier;
      await layout.store.catchUp?.(layout.lanes, paged, this.#step);
      return layout;
    });
    this.#catchingUp = caughtUp.then(
      () => {},
      () => {},
    );
    return caughtUp;
  }

  #page({ store, lanes }: QueueLayout, request: PageRequest): Promise<Place[]> {
    return this.#step(() => store.page(lanes, request));
  }

  async *#read(places: readonly Place[], withResults: boolean): AsyncGenerator<TaskDetails> {
    for (let start = 0; start < places.length; start += READ_SIZE) {
      const some = places.slice(start, start + READ_SIZE);
      yield* (await this.#connection.request(({ store }) => store.read(some, withResults))).map(detailsOf);
    }
  }
}
