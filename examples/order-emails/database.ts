// The app's own database: PGlite in memory, or a PostgreSQL server through a pool.
import { PGlite } from '@electric-sql/pglite';
import pg from 'pg';
import type { QueueOptions } from 'taskloom/durable';
import type { Database } from './mailer.js';

export interface AppDatabase extends Database, AsyncDisposable {
  /** What puts a queue in this same database. */
  readonly queueOptions: QueueOptions;
  /** Commits if `use` resolves, and rolls back if it rejects. */
  transaction<T>(use: (transaction: Database) => Promise<T>): Promise<T>;
}

export function inMemory(): AppDatabase {
  const pglite = new PGlite();
  return {
    queueOptions: { url: 'memory://', connection: pglite },
    query: (text, values) => pglite.query(text, values),
    transaction: (use) => pglite.transaction(use),
    [Symbol.asyncDispose]: () => pglite.close(),
  };
}

export function onServer(url: string): AppDatabase {
  const pool = new pg.Pool({ connectionString: url });
  return {
    queueOptions: { url },
    query: (text, values) => pool.query(text, values),
    async transaction(use) {
      const client = await pool.connect();
      try {
        await client.query('BEGIN');
        const result = await use(client);
        await client.query('COMMIT');
        return result;
      } catch (error) {
        await client.query('ROLLBACK');
        throw error;
      } finally {
        client.release();
      }
    },
    [Symbol.asyncDispose]: () => pool.end(),
  };
}
