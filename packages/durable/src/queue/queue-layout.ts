import { createHash } from 'node:crypto';
import { invalidState } from '#core';
import { seal, unseal } from '../formats/envelope.js';
import type { AssumedLayout, JobRecord, Lane, NewJob, Place } from '../stores/jobs.js';
import type { Store } from '../stores/store.js';

export const DEFAULT_PARTITIONS = 16;

/** The prefix keeps ids clear of BullMQ's own keys, and the encoding of the characters that it refuses. */
export function jobIdOf(id: string): string {
  return `task-${encodeURIComponent(id)}`;
}

export function taskIdOf(jobId: string): string {
  return decodeURIComponent(jobId.replace(/^task-/, ''));
}

export function partitionOf(key: string, partitions: number): number {
  return createHash('sha256').update(key).digest().readUInt32BE(0) % partitions;
}

/**
 * How a queue lies in its store: a main lane for tasks without a key, and a lane for each partition of the keys,
 * in which one job is active at a time. Names and hashing are part of the stored format.
 *
 * The stored count of partitions is the truth. A store that was emptied may be given another one by a newcomer,
 * which those who knew the old count then take on.
 */
export class QueueLayout {
  readonly main: Lane;
  /** Holds no jobs: its settings list the live workers. */
  readonly roster: Lane;
  readonly #queue: string;
  readonly #known: Lane[];
  #assumed: AssumedLayout;

  private constructor(
    readonly store: Store,
    queue: string,
  ) {
    this.#queue = queue;
    this.main = store.lane(`${queue}#main`);
    this.roster = store.lane(`${queue}#workers`);
    this.#known = [this.main];
    this.#assumed = { place: { lane: store.lane(`${queue}#layout`), jobId: 'layout' }, data: '', lanes: [] };
  }

  static async open(store: Store, queue: string, wanted: number | undefined): Promise<QueueLayout> {
    const layout = new QueueLayout(store, queue);
    await layout.#load(wanted ?? DEFAULT_PARTITIONS);
    const { partitions } = layout;
    if (wanted === undefined || wanted === partitions) return layout;
    const message = `Queue "${queue}" was created with ${partitions} partitions, which cannot change to ${wanted}`;
    throw invalidState('queue-mismatch', message);
  }

  /** The main lane, then the partitions. */
  get lanes(): readonly Lane[] {
    return this.#assumed.lanes;
  }

  get partitions(): number {
    return this.lanes.length - 1;
  }

  laneFor(key: string | undefined): Lane {
    return key === undefined ? this.main : this.lanes[1 + partitionOf(key, this.partitions)];
  }

  /** Reads the stored count again, or restores it if it has gone. */
  refresh(): Promise<void> {
    return this.#load(this.partitions);
  }

  /** Gives the lane that holds each job. `place` is asked again if the layout turns out to have changed. */
  async add(place: () => NewJob[]): Promise<Lane[]> {
    for (;;) {
      const homes = await this.store.add(place(), this.#assumed);
      if (homes) return homes;
      await this.refresh();
    }
  }

  /** Looks for a job in every lane. */
  async find(jobId: string): Promise<{ place: Place; record: JobRecord } | undefined> {
    const { lanes } = this;
    const records = await this.store.peek(lanes.map((lane) => ({ lane, jobId })));
    const at = records.findIndex(Boolean);
    if (at >= 0) return { place: { lane: lanes[at], jobId }, record: records[at]! };
    await this.refresh();
    return this.lanes.length > lanes.length ? this.find(jobId) : undefined;
  }

  /** The count is a job that nobody runs: of the processes that add it at once, the first one's stands. */
  async #load(ifAbsent: number): Promise<void> {
    const { store } = this;
    const { place } = this.#assumed;
    const [job] = await store.read([place], false);
    if (!job) {
      await store.add([{ ...place, data: seal({ partitions: ifAbsent }, this.#queue) }]);
      return this.#load(ifAbsent);
    }
    if (job.data === this.#assumed.data) return;
    const { partitions } = unseal(job.data, `Queue "${this.#queue}"`) as { partitions: number };
    const known = this.#known;
    while (known.length <= partitions) known.push(store.lane(`${this.#queue}#${known.length - 1}`));
    this.#assumed = { place, data: job.data, lanes: known.slice(0, partitions + 1) };
  }
}
