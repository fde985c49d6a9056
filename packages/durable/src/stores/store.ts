import type { Catalog } from './catalog.js';
import type { Claims } from './claims.js';
import type { EarlierLanes } from './earlier-lanes.js';
import type { Engine } from './engine.js';
import type { Jobs } from './jobs.js';
import type { StoreAddress } from './store-address.js';

export interface Subscriber {
  onMessage(text: string): void;
  /** Called on each connection, before which messages may have been missed. */
  onConnect(): void;
  /** Called again and again where no message can arrive, as through a pooler. It must not reject. */
  look(): Promise<void>;
}

/** One queue on one server. Every call is one try, which rejects if the server is away. Connections mend by themselves. */
export interface Store extends Engine, Jobs, Claims, Catalog {
  readonly earlier: EarlierLanes;
  /** The data of the job that says how the queue is stored, as JSON. */
  readLayout(): Promise<string | undefined>;
  /** Does nothing unless it is still `expected`. */
  writeLayout(expected: string | undefined, layout: string): Promise<void>;
  /** Says how many partitions the queue had under an earlier release, or 0. */
  usePartitions(count: number): void;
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
  queue: string;
  address: StoreAddress;
  /** How long a connection may stay silent before it is replaced. */
  timeoutMs: number;
  /** Workers only. */
  locks?: LockSettings;
  /** Drops every connection, an opening one too, without waiting for the server. */
  signal: AbortSignal;
  /** The last step of opening. */
  prepare(store: Store): Promise<void>;
  /** Marks work that is slow without being an outage. No call's time runs out during it. */
  patiently<T>(work: Promise<T>): Promise<T>;
  /** Gives what a close must wait for, once the signal has fired. */
  onClosing(done: Promise<void>): void;
}

export const RECONNECT_MS = 250;
