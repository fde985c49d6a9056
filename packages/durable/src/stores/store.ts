import type { Catalog } from './catalog.js';
import type { Claims } from './claims.js';
import type { Jobs, Lane } from './jobs.js';
import type { StoreAddress } from './store-address.js';

export interface Subscriber {
  onMessage(text: string): void;
  /** Called on each connection, before which messages may have been missed. */
  onConnect(): void;
  /** Called again and again where no message can arrive, as through a pooler. It must not reject. */
  look(): Promise<void>;
}

/**
 * BullMQ's back end for one server, and the operations that it lacks or that differ between servers.
 * Every call is one try, which rejects if the server is away. Connections mend by themselves.
 */
export interface Store extends Jobs, Claims, Catalog {
  lane(name: string): Lane;
  publish(channel: string, text: string): Promise<void>;
  /** Lasts until the store is closed. */
  subscribe(channel: string, subscriber: Subscriber): void;
  /** Whether a process of the first release listens on the channel, as far as the server will say. */
  hasOlderListener(channel: string): Promise<boolean>;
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

export const RECONNECT_MS = 250;
