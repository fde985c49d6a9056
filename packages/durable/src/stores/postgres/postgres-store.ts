import type { Client } from 'pg';
import { sleep } from '../../time/sleep.js';
import { laneOf } from '../jobs.js';
import { loadPostgresPeers } from '../optional-peers.js';
import { RECONNECT_MS, type Store, type StoreSettings, type Subscriber } from '../store.js';
import { Database } from './database.js';
import { postgresCatalog } from './postgres-catalog.js';
import { postgresClaims } from './postgres-claims.js';
import { postgresJobs } from './postgres-jobs.js';
import { SCHEMA, createConnections, ignore } from './postgres-pool.js';
import { prepareSchema } from './schema.js';

// A listener's last statement stays on show, and today's differs from the first release's by a comment.
const OLDER_LISTENER = `
  SELECT FROM pg_stat_activity WHERE datname = current_database() AND query = 'LISTEN "' || $1 || '"'`;

export async function openPostgresStore(settings: StoreSettings): Promise<Store> {
  const { bullmq, pg } = await loadPostgresPeers();
  const { locks, signal } = settings;
  signal.throwIfAborted();

  const connections = createConnections(pg, settings);
  const prepare = (): ReturnType<typeof prepareSchema> => prepareSchema(bullmq, connections, signal);
  const database = new Database(connections.pool, (await prepare()).isUnicode, prepare);
  // Given a pool, BullMQ takes no schema, and counts on the sessions' search path.
  const connection = Object.assign(new bullmq.PostgresConnection(connections.pool as never), { schema: SCHEMA });
  const root = new bullmq.PostgresQueueBackend(connection, 'taskloom', { connection: {}, ...locks });
  root.on('error', ignore);
  await root.waitUntilReady();

  return {
    ...postgresJobs(database),
    ...postgresClaims(database, locks),
    ...postgresCatalog(database),

    lane: (name) => laneOf(root, name),

    async publish(channel, text) {
      await database.query('SELECT pg_notify($1, $2)', [channel, text]);
    },

    subscribe(channel, subscriber) {
      void (async () => {
        while (!signal.aborted) {
          await listenUntilDropped(connections.createClient(), channel, subscriber);
          await sleep(RECONNECT_MS, signal);
        }
      })();
    },

    hasOlderListener: async (channel) => (await database.query(OLDER_LISTENER, [channel])).rows.length > 0,
  };
}

async function listenUntilDropped(client: Client, channel: string, subscriber: Subscriber): Promise<void> {
  const dropped = new Promise((resolve) => client.on('error', resolve).on('end', () => resolve(undefined)));
  client.on('notification', ({ payload }) => subscriber.onMessage(payload ?? ''));
  try {
    await client.connect();
    await client.query(`LISTEN ${client.escapeIdentifier(channel)} -- 2`);
    subscriber.onConnect();
    await dropped;
  } catch {
    // Messages are hints, so an outage here needs no report: the calls that matter make their own.
  }
  client.end().catch(ignore);
}
