import type { Client, Pool } from 'pg';
import { sleep } from '../../time/sleep.js';
import { CANCEL_MARK, RESTING, type Shelf } from '../jobs.js';
import type { BullMq } from '../optional-peers.js';
import { SCHEMA, ignore, type Connections } from './postgres-pool.js';

export const MARK = `'${JSON.stringify(CANCEL_MARK)}'::jsonb`;
export const IS_FINISHED = `state IN ('completed', 'failed')`;
export const IS_HELD = `(state = 'active' AND lock_token IS DISTINCT FROM '${RESTING}')`;

const UNMARKED = `progress IS DISTINCT FROM ${MARK}`;
/** An outcome's text starts with its status, whichever release wrote it. */
const STATUS = `split_part(split_part(left(return_value->>'body', 48), '},"', 2), '"', 1)`;

/** Which rows of BullMQ's `job` table are on each shelf. The last three are the conditions of indexes: never edit them. */
export const ON_SHELF: Record<Shelf, string> = {
  waiting: `state = 'waiting' AND ${UNMARKED}`,
  delayed: `(state = 'delayed' OR state = 'active' AND lock_token = '${RESTING}') AND ${UNMARKED}`,
  running: `${IS_HELD} AND ${UNMARKED}`,
  completed: `state = 'completed' AND ${UNMARKED} AND COALESCE(${STATUS}, '') NOT IN ('failed', 'timed-out')`,
  failed: `${UNMARKED} AND CASE state WHEN 'completed' THEN ${STATUS} = 'failed' ELSE state = 'failed' END`,
  'timed-out': `${UNMARKED} AND CASE state WHEN 'completed' THEN ${STATUS} = 'timed-out' ELSE false END`,
  cancelled: `progress = ${MARK}`,
};

/** They only make counts and pages quick: every answer is right without them. */
const INDEXES = {
  taskloom_failed_v1: ON_SHELF.failed,
  taskloom_timed_out_v1: ON_SHELF['timed-out'],
  taskloom_cancelled_v1: ON_SHELF.cancelled,
};

const INDEX_LOCK = 7_461_736_813;
/** Indexes that take longer are left to be built in the background. */
const INDEX_WAIT_MS = 1000;

const SURVEY = `
  SELECT to_regnamespace('${SCHEMA}') IS NOT NULL AS has_schema,
         to_regclass('${SCHEMA}.migration') IS NOT NULL AS has_ledger,
         current_setting('server_encoding') = 'UTF8' AS is_unicode`;

const MISSING_INDEXES = `
  SELECT name FROM unnest($1::text[]) AS name, pg_class
  WHERE pg_class.oid = '${SCHEMA}.job'::regclass AND pg_has_role(relowner, 'USAGE')
    AND NOT EXISTS (SELECT FROM pg_index WHERE indexrelid = to_regclass('${SCHEMA}.' || name) AND indisvalid)`;

/** Brings the schema up to date. One that is up to date is only read, so no backup or lack of rights stands in the way. */
export async function prepareSchema(
  bullmq: BullMq,
  connections: Connections,
  signal: AbortSignal,
): Promise<{ isUnicode: boolean }> {
  const { pool } = connections;
  const survey = await pool.query<Record<'has_schema' | 'has_ledger' | 'is_unicode', boolean>>(SURVEY);
  const { has_schema: hasSchema, has_ledger: hasLedger, is_unicode: isUnicode } = survey.rows[0];
  const version = hasLedger ? await bullmq.assertSchemaCompatibility(pool as never, SCHEMA) : 0;
  if (version < bullmq.LATEST_SCHEMA_VERSION) {
    await withClient(connections, (client) => {
      const query = (text: string, values?: unknown[]): Promise<unknown> =>
        // IF NOT EXISTS needs the right to create all the same. And BullMQ's comments hold signs that LATIN1 lacks.
        hasSchema && text.startsWith('CREATE SCHEMA')
          ? Promise.resolve({ rows: [] })
          : client.query(isUnicode ? text : text.replace(/[^\0-\x7f]/g, ' '), values);
      return bullmq.runMigrations({ query } as never, SCHEMA);
    });
  }
  if ((await missingIndexes(pool)).length > 0) {
    const built = new AbortController();
    void withClient(connections, buildIndexes)
      .catch(ignore)
      .then(() => built.abort());
    await sleep(INDEX_WAIT_MS, built.signal, signal);
  }
  return { isUnicode };
}

async function withClient(connections: Connections, use: (client: Client) => Promise<unknown>): Promise<void> {
  const client = connections.createClient({ query_timeout: 0 });
  try {
    await client.connect();
    await use(client);
  } finally {
    client.end().catch(ignore);
  }
}

async function missingIndexes(database: Pool | Client): Promise<(keyof typeof INDEXES)[]> {
  const { rows } = await database.query<{ name: keyof typeof INDEXES }>(MISSING_INDEXES, [Object.keys(INDEXES)]);
  return rows.map(({ name }) => name);
}

/** Posts and work go on meanwhile. A build that is cut short leaves an invalid index, which the next start replaces. */
async function buildIndexes(client: Client): Promise<void> {
  const { rows } = await client.query<{ mine: boolean }>(`SELECT pg_try_advisory_lock(${INDEX_LOCK}) AS mine`);
  if (!rows[0].mine) return;
  for (const name of await missingIndexes(client)) {
    await client.query(`DROP INDEX CONCURRENTLY IF EXISTS ${SCHEMA}.${name}`);
    await client.query(
      `CREATE INDEX CONCURRENTLY ${name} ON ${SCHEMA}.job (queue, id) INCLUDE (state) WHERE ${INDEXES[name]}`,
    );
  }
}
