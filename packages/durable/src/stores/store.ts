import type { IQueueBackend, JobJson } from 'bullmq';
import type { StoreAddress } from './store-address.js';

/** One BullMQ queue. A durable queue is made of several. */
export interface Lane {
  readonly name: string;
  readonly backend: IQueueBackend;
}

/** Where a task is kept. */
export interface Place {
  readonly lane: Lane;
  readonly jobId: string;
}

/** A job to add. One whose id is taken in its lane is ignored, so adding is safe to repeat. */
export interface NewJob extends Place {
  readonly data: unknown;
  /** It must not be stored without the jobs before it in its lane. */
  readonly isOrdered?: boolean;
  readonly priority?: number;
  readonly delayMs?: number;
}

/** A job as the store holds it at one moment. */
export interface JobRecord {
  readonly state: 'waiting' | 'active' | 'finished';
  readonly cancelled: boolean;
  /** The envelope that a worker finished the job with, as JSON. */
  readonly outcome: string | undefined;
}

export interface Subscriber {
  onMessage(text: string): void;
  /** Called on each connection, before which messages may have been missed. */
  onConnect(): void;
}

/**
 * BullMQ's back end for one server, and the few operations that it lacks or that differ between servers.
 * Every call is one try, which rejects if the server is away. Connections mend by themselves.
 */
export interface Store {
  lane(name: string): Lane;
  /** Adds the jobs in order. If it rejects, some may have been added. */
  add(jobs: readonly NewJob[]): Promise<void>;
  /** One round trip, whatever the lanes. */
  peek(places: readonly Place[]): Promise<(JobRecord | undefined)[]>;
  /** Sets CANCEL_MARK as the job's progress unless it is finished or marked, in one step. True if it did. */
  markCancelled(place: Place): Promise<boolean>;
  /** Puts jobs whose lock has lapsed back at the *head* of their lane. True if there were any. */
  recoverStalled(lane: Lane): Promise<boolean>;
  publish(channel: string, text: string): Promise<void>;
  /** Lasts until the store is closed. */
  subscribe(channel: string, subscriber: Subscriber): void;
}

/** BullMQ's worker options of the same names. */
export interface LockSettings {
  lockDuration: number;
  stalledInterval: number;
  maxStalledCount: number;
}

export interface StoreSettings {
  address: StoreAddress;
  /** How long a connection may stay silent before it is replaced. */
  timeoutMs: number;
  /** Workers only. */
  locks?: LockSettings;
  /** Drops every connection, an opening one too, without waiting for the server. */
  signal: AbortSignal;
}

export const CANCEL_MARK = 'cancelled';
export const RECONNECT_MS = 250;

/** What BullMQ's `addFlow` takes. A flow without parents is its one way to add to several queues at once. */
export function flowEntries(jobs: readonly NewJob[], prefix: string): Parameters<IQueueBackend['addFlow']>[0] {
  const timestamp = Date.now();
  return jobs.map(({ lane, jobId, data, priority = 0, delayMs }) => ({
    queueName: lane.name,
    prefix,
    jobId,
    parentKeyOpts: {},
    jobData: {
      id: jobId,
      name: 'task',
      data: JSON.stringify(data),
      opts: delayMs ? { priority, delay: delayMs } : { priority },
      timestamp,
    } as JobJson,
  }));
}

export function throwFirstFailure(results: readonly [Error | null, unknown][]): void {
  for (const [error] of results) if (error) throw error;
}
