import { laneOf } from '../jobs.js';
import { loadPostgresPeers } from '../optional-peers.js';
import type { Store, StoreSettings } from '../store.js';
import { backendOn } from './bullmq-backend.js';
import { Database } from './database.js';
import { postgresCatalog } from './postgres-catalog.js';
import { postgresClaims } from './postgres-claims.js';
import { postgresJobs } from './postgres-jobs.js';
import { prepareSchema } from './schema.js';
import { connectToServer } from './server.js';

// A listener's last statement stays on show, and today's differs from the first release's by a comment.
const OLDER_LISTENER = `
  SELECT FROM pg_stat_activity WHERE datname = current_database() AND query = 'LISTEN "' || $1 || '"'`;

export async function openPostgresStore(settings: StoreSettings): Promise<Store> {
  const { bullmq, pg } = await loadPostgresPeers();
  const { locks, signal } = settings;
  signal.throwIfAborted();

  const server = connectToServer(pg, settings);
  const prepare = (): ReturnType<typeof prepareSchema> => prepareSchema(bullmq, server, signal);
  const database = new Database(server.withSession, (await prepare()).encoding === 'UTF8', prepare);
  const root = backendOn(bullmq, database, 'taskloom', locks);

  return {
    ...postgresJobs(database),
    ...postgresClaims(database, locks),
    ...postgresCatalog(database),

    lane: (name) => laneOf(root, name),

    async publish(channel, text) {
      await database.query('SELECT pg_notify($1, $2)', [channel, text]);
    },

    subscribe: server.subscribe,

    hasOlderListener: async (channel) => (await database.query(OLDER_LISTENER, [channel])).rows.length > 0,
  };
}
