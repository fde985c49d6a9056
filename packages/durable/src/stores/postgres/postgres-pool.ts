import { Socket } from 'node:net';
import type { Client, ClientConfig, Pool, PoolClient, PoolConfig } from 'pg';
import type { Pg } from '../optional-peers.js';
import type { StoreSettings } from '../store.js';

export const SCHEMA = 'taskloom_queues';

// A pooler refuses these as parameters of the connection, but lets a session set them. Every statement here has an
// index, which statistics from before a burst of posts, or of work, would have the planner pass over.
const SET_UP_SESSION = `
  SELECT set_config('search_path', '${SCHEMA}', false), set_config('enable_seqscan', 'off', false),
         set_config('enable_bitmapscan', 'off', false), set_config('jit', 'off', false),
         set_config('default_transaction_isolation', 'read committed', false),
         current_setting('transaction_read_only') = 'on' AS is_read_only`;

export const ignore = (): void => {};

export interface Connections {
  pool: Pool;
  /** One outside the pool, not yet connected. */
  createClient(overrides?: ClientConfig): Client;
}

export function createConnections(pg: Pg, { address, timeoutMs, signal }: StoreSettings): Connections {
  const chosen = address.optionsForDriver() as PoolConfig | undefined;
  const connectionString = address.urlForDriver();
  const sockets = new Set<{ destroy(): unknown }>();
  const config: PoolConfig = {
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
  const verify = (client: PoolClient, done: (error?: Error) => void): void => {
    client.query<{ is_read_only: boolean }>(SET_UP_SESSION).then(({ rows }) => {
      done(rows[0].is_read_only ? new Error('the server is read-only, as a standby is') : undefined);
    }, done);
  };
  const pool = new pg.Pool({ ...config, verify } as PoolConfig);
  // A client that loses its server while it is checked out emits 'error', which would end the process.
  pool.on('error', ignore).on('connect', (client) => client.on('error', ignore));
  signal.addEventListener('abort', () => {
    pool.end().catch(ignore);
    // By then idle connections have said goodbye. The rest would wait for a server that may never answer.
    setImmediate(() => sockets.forEach((socket) => socket.destroy()));
  });
  return { pool, createClient: (overrides) => new pg.Client({ ...config, ...overrides }).on('error', ignore) };
}

/** pg lets a URL outrank the options beside it, even where the URL says nothing, as with an absent password. */
function takeApart(pg: Pg, connectionString: string): ClientConfig {
  const client = new pg.Client({ connectionString }) as unknown as { connectionParameters: ClientConfig };
  return { ...client.connectionParameters, password: client.connectionParameters.password };
}
