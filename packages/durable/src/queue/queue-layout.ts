import { createHash } from 'node:crypto';
import { TaskloomError } from 'taskloom';
import { seal, unseal } from '../formats/envelope.js';
import type { JobRecord, Lane, Place, Store } from '../stores/store.js';

export const DEFAULT_PARTITIONS = 16;

/** Events are BullMQ's own log, which nothing here reads. They hold results, so few are kept. */
const KEPT_EVENTS = 100;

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
 * in which BullMQ lets one job be active at a time. Names and hashing are part of the stored format.
 */
export class QueueLayout {
  readonly main: Lane;
  /** The main lane, then the partitions. */
  readonly lanes: readonly Lane[];

  private constructor(
    readonly store: Store,
    queue: string,
    partitions: number,
  ) {
    this.main = store.lane(`${queue}#main`);
    this.lanes = [this.main, ...Array.from({ length: partitions }, (_, index) => store.lane(`${queue}#${index}`))];
  }

  /** The partition count is a job that nobody runs: of the processes that add it at once, the first one's stands. */
  static async open(store: Store, queue: string, wanted: number | undefined): Promise<QueueLayout> {
    const lane = store.lane(`${queue}#layout`);
    await store.add([{ lane, jobId: 'layout', data: seal({ partitions: wanted ?? DEFAULT_PARTITIONS }, queue) }]);
    const job = await lane.backend.getJobData('layout');
    const { partitions } = unseal(job!.data, `Queue "${queue}"`) as { partitions: number };
    if (wanted !== undefined && wanted !== partitions) {
      const message = `Queue "${queue}" was created with ${partitions} partitions, which cannot change to ${wanted}`;
      throw new TaskloomError('ERR_INVALID_STATE', message);
    }
    return new QueueLayout(store, queue, partitions);
  }

  laneFor(key: string | undefined): Lane {
    return key === undefined ? this.main : this.lanes[1 + partitionOf(key, this.lanes.length - 1)];
  }

  /** Must have succeeded before a worker claims anything. */
  async limitPartitions(): Promise<void> {
    for (const lane of this.lanes) {
      const limit = lane === this.main ? undefined : { concurrency: 1 };
      await lane.backend.setQueueMeta({ ...limit, 'opts.maxLenEvents': KEPT_EVENTS });
    }
  }

  /** Looks for jobs in every lane, in one round trip. */
  async find(jobIds: readonly string[]): Promise<Map<string, { place: Place; record: JobRecord }>> {
    const places = jobIds.flatMap((jobId) => this.lanes.map((lane) => ({ lane, jobId })));
    const records = places.length > 0 ? await this.store.peek(places) : [];
    return new Map(
      records.flatMap((record, at) => (record ? [[places[at].jobId, { place: places[at], record }]] : [])),
    );
  }
}
