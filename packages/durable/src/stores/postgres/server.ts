import { Socket } from 'node:net';
import type { Client, ClientConfig, PoolConfig, QueryResult } from 'pg';
import { sleep } from '../../time/sleep.js';
import type { Pg } from '../optional-peers.js';
import { RECONNECT_MS, type StoreSettings, type Subscriber } from '../store.js';
import type { Session, Sessions } from './sessions.js';

const SURVEY = `SELECT pg_backend_pid()::text AS pid, current_setting('transaction_read_only') AS read_only`;

/** How often a subscriber that cannot listen looks for itself. It rests for longer after a look that took long. */
const LOOK_MS = 200;
const REST_FACTOR = 4;

const ignore = (): void => {};

/** The way to a PostgreSQL server, directly or through a pooler. */
export interface Server extends Sessions {
  /** Lasts until the store is closed. */
  subscribe(channel: string, subscriber: Subscriber): void;
}

export function connectToServer(pg: Pg, settings: StoreSettings): Server {
  const { signal } = settings;
  const sockets = new Set<{ destroy(): unknown }>();
  const config = configOf(pg, settings, sockets);
  const pool = new pg.Pool(config);
  // A client that loses its server while it is checked out emits 'error', which would end the process.
  pool.on('error', ignore).on('connect', (client) => client.on('error', ignore));
  signal.addEventListener('abort', () => {
    pool.end().catch(ignore);
    // By then idle connections have said goodbye. The rest would wait for a server that may never answer.
    setImmediate(() => sockets.forEach((socket) => socket.destroy()));
  });
  const sessions = new WeakMap<object, Session>();

  const withClient = async <T>(use: (client: Client) => Promise<T>, overrides?: ClientConfig): Promise<T> => {
    const client = new pg.Client({ ...config, ...overrides }).on('error', ignore);
    try {
      await client.connect();
      return await use(client);
    } finally {
      client.end().catch(ignore);
    }
  };

  return {
    async withSession(use) {
      const client = await pool.connect();
      try {
        if (!sessions.has(client)) sessions.set(client, await sessionOf(client));
        const result = await use(sessions.get(client)!);
        client.release();
        return result;
      } catch (error) {
        client.release(true);
        throw error;
      }
    },

    withLongSession: (use) => withClient(async (client) => use(await sessionOf(client)), { query_timeout: 0 }),

    async subscribe(channel, subscriber) {
      let isPooled = false;
      while (!signal.aborted && !isPooled) {
        // Messages are hints, so an outage here needs no report: the calls that matter make their own.
        await withClient(async (client) => {
          isPooled = !(await sessionOf(client)).prepared;
          if (!isPooled) await listenUntilDropped(client, channel, subscriber);
        }).catch(ignore);
        if (!isPooled) await sleep(RECONNECT_MS, signal);
      }
      while (!signal.aborted) {
        const startedAt = performance.now();
        await subscriber.look();
        await sleep(Math.max(LOOK_MS, REST_FACTOR * (performance.now() - startedAt)), signal);
      }
    },
  };
}

function configOf(pg: Pg, { address, timeoutMs }: StoreSettings, sockets: Set<{ destroy(): unknown }>): PoolConfig {
  const chosen = address.optionsForDriver() as PoolConfig | undefined;
  const connectionString = address.urlForDriver();
  return {
    ...(chosen ? takeApart(pg, connectionString) : { connectionString }),
    connectionTimeoutMillis: timeoutMs,
    query_timeout: Math.max(timeoutMs, 10_000),
    keepAlive: true,
    keepAliveInitialDelayMillis: 10_000,
    ...chosen,
    stream() {
      const socket = chosen?.stream?.() ?? new Socket();
      sockets.add(socket);
      return socket.once('close', () => sockets.delete(socket));
    },
  };
}

/** pg lets a URL outrank the options beside it, even where the URL says nothing, as with an absent password. */
function takeApart(pg: Pg, connectionString: string): ClientConfig {
  const client = new pg.Client({ connectionString }) as unknown as { connectionParameters: ClientConfig };
  return { ...client.connectionParameters, password: client.connectionParameters.password };
}

async function sessionOf(client: Pick<Client, 'query'>): Promise<Session> {
  const [survey] = (await client.query<{ pid: string; read_only: string }>(SURVEY)).rows;
  if (survey.read_only === 'on') throw new Error('the server is read-only, as a standby is');
  // A server greets a client with the id of its process. A pooler has many of those, and makes one up.
  const isDirect = survey.pid === String((client as { processID?: number }).processID);
  return {
    script: async (text) => [(await client.query(text)) as QueryResult | QueryResult[]].flat().map(({ rows }) => rows),
    query: (text, values) => client.query(text, values),
    prepared: isDirect ? new Set() : undefined,
  };
}

async function listenUntilDropped(client: Client, channel: string, subscriber: Subscriber): Promise<void> {
  const dropped = new Promise((resolve) => client.on('error', resolve).on('end', () => resolve(undefined)));
  client.on('notification', ({ payload }) => subscriber.onMessage(payload ?? ''));
  await client.query(`LISTEN ${client.escapeIdentifier(channel)}`);
  subscriber.onConnect();
  await dropped;
}
