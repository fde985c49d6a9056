import type { IQueueBackend } from 'bullmq';
import type { BullMq } from '../optional-peers.js';
import type { LockSettings } from '../store.js';
import { SCHEMA, type Database } from './database.js';

/**
 * BullMQ's public back end. It counts on its sessions' search path, which must not outlive a
 * transaction, so the pool that it is given makes a transaction of each statement.
 */
export function backendOn(bullmq: BullMq, database: Database, locks?: LockSettings): IQueueBackend {
  const query = (text: string, values?: unknown[]): Promise<unknown> =>
    database.transaction((_, session) => session.query(text, values));
  const pool = { query, connect: async () => ({ query, release() {} }), end: async () => {}, on() {} };
  const connection = Object.assign(new bullmq.PostgresConnection(pool as never), {
    schema: SCHEMA,
    // The schema has been checked, and BullMQ would remember for good an outage during its own check.
    waitUntilReady: async () => {},
  });
  return new bullmq.PostgresQueueBackend(connection, 'taskloom', { connection: {}, ...locks }, false);
}
