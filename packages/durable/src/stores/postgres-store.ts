import { Socket } from 'node:net';
import type { Client, ClientConfig, Pool } from 'pg';
import { sleep } from '../time/sleep.js';
import { loadPostgresPeers } from './optional-peers.js';
import { CANCEL_MARK, RECONNECT_MS, flowEntries, throwFirstFailure } from './store.js';
import type { JobRecord, Store, StoreSettings, Subscriber } from './store.js';

const SCHEMA = 'taskloom_queues';
const MARK = JSON.stringify(CANCEL_MARK);

// These three statements use BullMQ's `job` table and functions.
const PEEK = `
  SELECT wanted.position::int,
         CASE WHEN state IN ('completed', 'failed') THEN 'finished' WHEN state = 'active' THEN 'active' ELSE 'waiting'
         END AS state,
         progress IS NOT DISTINCT FROM $3::jsonb AS cancelled,
         COALESCE(return_value::text, failed_reason) AS outcome
  FROM unnest($1::text[], $2::text[]) WITH ORDINALITY AS wanted (queue, id, position)
  JOIN job USING (queue, id)`;

const MARK_CANCELLED = `
  UPDATE job SET progress = $3::jsonb
  WHERE queue = $1 AND id = $2 AND state NOT IN ('completed', 'failed') AND progress IS DISTINCT FROM $3::jsonb`;

// On PostgreSQL, unlike Redis, BullMQ sends a stalled job to the tail of its queue, which would reorder its key.
// Moving it to the head in the same statement leaves no moment at which the next job could be claimed.
const RECOVER_STALLED = `
  SELECT change_priority($1, stalled.id, (SELECT priority FROM job WHERE queue = $1 AND id = stalled.id), true)
  FROM move_stalled_jobs_to_wait($1, $2, $3, $4) AS stalled (id)`;

const ignore = (): void => {};

export async function openPostgresStore({ address, timeoutMs, locks, signal }: StoreSettings): Promise<Store> {
  const { bullmq, Client } = await loadPostgresPeers();
  signal.throwIfAborted();

  // pg lets `options` in a URL replace those of the configuration, where BullMQ puts the search path.
  const url = new URL(address.urlForDriver());
  const options = url.searchParams.get('options') ?? undefined;
  if (options !== undefined) url.searchParams.delete('options');

  const sockets = new Set<Socket>();
  const config = {
    connectionString: url.href,
    options,
    connectionTimeoutMillis: timeoutMs,
    query_timeout: Math.max(timeoutMs, 10_000),
    keepAlive: true,
    keepAliveInitialDelayMillis: 10_000,
    stream() {
      const socket = new Socket();
      sockets.add(socket);
      return socket.once('close', () => sockets.delete(socket));
    },
  } satisfies ClientConfig;
  const connection = new bullmq.PostgresConnection({ ...config, schema: SCHEMA, migrate: true });
  const root = new bullmq.PostgresQueueBackend(connection, 'taskloom', { connection: {}, ...locks });
  const pool = connection.pool as unknown as Pool;
  root.on('error', ignore);
  // A client that loses its server while it is checked out emits 'error', which would end the process.
  pool.on('connect', (client) => client.on('error', ignore));
  signal.addEventListener('abort', () => {
    root.close().catch(ignore);
    // By then idle connections have said goodbye. The rest would wait for a server that may never answer.
    setImmediate(() => sockets.forEach((socket) => socket.destroy()));
  });
  await root.waitUntilReady();

  return {
    lane: (name) => ({ name, backend: root.forQueue(name) }),

    async add(jobs) {
      throwFirstFailure(await root.addFlow(flowEntries(jobs, '')));
    },

    async peek(places) {
      const values = [places.map(({ lane }) => lane.name), places.map(({ jobId }) => jobId), MARK];
      const { rows } = await pool.query<JobRecord & { position: number }>(PEEK, values);
      const records = new Array<JobRecord | undefined>(places.length).fill(undefined);
      for (const { position, outcome, ...rest } of rows)
        records[position - 1] = { ...rest, outcome: outcome ?? undefined };
      return records;
    },

    async markCancelled({ lane, jobId }) {
      return (await pool.query(MARK_CANCELLED, [lane.name, jobId, MARK])).rowCount === 1;
    },

    async recoverStalled(lane) {
      const values = [lane.name, locks?.maxStalledCount, Date.now(), locks?.stalledInterval];
      return (await pool.query(RECOVER_STALLED, values)).rows.length > 0;
    },

    async publish(channel, text) {
      await pool.query('SELECT pg_notify($1, $2)', [channel, text]);
    },

    subscribe(channel, subscriber) {
      void (async () => {
        while (!signal.aborted) {
          await listenUntilDropped(new Client(config), channel, subscriber);
          await sleep(RECONNECT_MS, signal);
        }
      })();
    },
  };
}

async function listenUntilDropped(client: Client, channel: string, subscriber: Subscriber): Promise<void> {
  const dropped = new Promise((resolve) => client.on('error', resolve).on('end', () => resolve(undefined)));
  client.on('notification', ({ payload }) => subscriber.onMessage(payload ?? ''));
  try {
    await client.connect();
    await client.query(`LISTEN ${client.escapeIdentifier(channel)}`);
    subscriber.onConnect();
    await dropped;
  } catch {
    // Messages are hints, so an outage here needs no report: the calls that matter make their own.
  }
  client.end().catch(ignore);
}
