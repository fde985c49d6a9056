import { quote, type OptionNames } from '#core';
import { checkWhole } from '../formats/stored-argument-checks.js';
import { StoreAddress } from '../stores/store-address.js';
import { MAX_TIMER_MS } from '../time/sleep.js';

/** Where a durable queue is kept. */
export interface QueueOptions {
  /** A `redis://`, `rediss://` or `postgres://` URL, or for a store in this process, `pglite://<folder>` or `memory://`. */
  url: string;
  /**
   * The driver's own options, which outrank the URL: those of ioredis, such as `tls` and `sentinels`, or those of a
   * `pg` Pool, such as `ssl` and `max`. With either, `password` may be a function, asked for each new connection.
   * With `pglite://` or `memory://` it may be a PGlite of your own, which stays yours to close.
   */
  connection?: object;
  /** Accepted for programs that were written for 0.1 or 0.2, and does nothing: any number of keys run at once. */
  partitions?: number;
  /** How long a call keeps trying before it rejects with `ERR_STORE_UNAVAILABLE`. Default 10,000. */
  storeTimeoutMs?: number;
}

export const QUEUE_OPTIONS: OptionNames<QueueOptions> = {
  url: 'connectionString redis',
  connection: 'tls ssl sentinels password',
  partitions: '',
  storeTimeoutMs: 'connectTimeout',
};

export interface QueueSettings {
  name: string;
  address: StoreAddress;
  timeoutMs: number;
}

/** A URL given in the wrong place may hold a password, so these errors do not repeat text that could be one. */
export function checkQueueOptions(name: string, options: QueueOptions): QueueSettings {
  if (typeof name !== 'string' || !/^[\w.-]{1,100}$/.test(name)) {
    const given = typeof name !== 'string' ? `of type ${typeof name}` : /[@=]/.test(name) ? 'a URL' : quote(name);
    throw new TypeError(`queue must be 1 to 100 letters, digits, "_", "." or "-", but it is ${given}`);
  }
  if (typeof options !== 'object' || options === null) {
    throw new TypeError(`options must be an object with a url, but its type is ${typeof options}`);
  }
  const { url, connection, partitions, storeTimeoutMs = 10_000 } = options;
  if (partitions !== undefined) checkWhole('partitions', partitions, 1, 256);
  checkWhole('storeTimeoutMs', storeTimeoutMs, 1, MAX_TIMER_MS);
  return { name, address: new StoreAddress(url, connection), timeoutMs: storeTimeoutMs };
}
