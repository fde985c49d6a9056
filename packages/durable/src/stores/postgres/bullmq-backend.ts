import type { IQueueBackend } from 'bullmq';
import type { BullMq } from '../optional-peers.js';
import type { LockSettings } from '../store.js';
import { SCHEMA } from './database.js';
import type { Session } from './sessions.js';

/** BullMQ's public back end. It counts on the search path, so `query` must run in one of a Database's transactions. */
export function backendOn(bullmq: BullMq, query: Session['query'], locks?: LockSettings): IQueueBackend {
  const pool = { query, connect: async () => ({ query, release() {} }), end: async () => {}, on() {} };
  const connection = Object.assign(new bullmq.PostgresConnection(pool as never), {
    schema: SCHEMA,
    // The schema has been checked, and BullMQ would remember for good an outage during its own check.
    waitUntilReady: async () => {},
  });
  return new bullmq.PostgresQueueBackend(connection, 'taskloom', { connection: {}, ...locks }, false);
}
