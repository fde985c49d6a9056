import { invalidState } from '#core';
import { sleep } from '../../time/sleep.js';
import type { BullMq } from '../optional-peers.js';
import { INDEXES } from './bullmq-statements.js';
import { SCHEMA, codeOf } from './database.js';
import type { Session, Sessions } from './sessions.js';

/** Of BullMQ's migrations: the one that 6.7.0 ends with has all that a queue needs, and 6.9.0's is the last tested. */
const NEEDED_VERSION = 11;
const TESTED_VERSION = 13;

const INDEX_LOCK = 7_461_736_813;
/** Indexes that take longer are left to be built in the background. */
const INDEX_WAIT_MS = 1000;

const SURVEY = `
  SELECT to_regnamespace('${SCHEMA}') IS NOT NULL AS has_schema,
         to_regclass('${SCHEMA}.migration') IS NOT NULL AS has_ledger,
         current_setting('server_encoding') AS encoding, current_database()::text AS database`;

const MISSING_INDEXES = `
  SELECT name FROM unnest($1::text[]) AS name, pg_class
  WHERE pg_class.oid = '${SCHEMA}.job'::regclass AND pg_has_role(relowner, 'USAGE')
    AND NOT EXISTS (SELECT FROM pg_index WHERE indexrelid = to_regclass('${SCHEMA}.' || name) AND indisvalid)`;

export interface Survey {
  has_schema: boolean;
  has_ledger: boolean;
  encoding: string;
  database: string;
}

/** Makes the schema if it lacks what a queue needs. One that has it is only read, whatever BullMQ has added since. */
export async function prepareSchema(
  bullmq: BullMq,
  { withSession, withLongSession }: Sessions,
  signal: AbortSignal,
): Promise<Survey> {
  const survey = (await withSession((session) => session.query(SURVEY))).rows[0] as unknown as Survey;
  const version = survey.has_ledger
    ? await withSession((session) => bullmq.assertSchemaCompatibility(session as never, SCHEMA))
    : 0;
  if (version < NEEDED_VERSION)
    await (withLongSession ?? withSession)((session) => migrate(bullmq, session, survey, version));
  if ((await withSession(missingIndexes)).length === 0) return survey;
  if (!withLongSession) await withSession((session) => buildIndexes(session, false));
  else {
    const built = new AbortController();
    void withLongSession((session) => buildIndexes(session, session.prepared !== undefined))
      .catch(() => {})
      .then(() => built.abort());
    await sleep(INDEX_WAIT_MS, built.signal, signal);
  }
  return survey;
}

async function migrate(bullmq: BullMq, session: Session, survey: Survey, version: number): Promise<void> {
  const state = `The schema ${SCHEMA} ${version === 0 ? 'has yet to be made' : `is at version ${version} of ${NEEDED_VERSION}`}`;
  if (bullmq.LATEST_SCHEMA_VERSION > TESTED_VERSION) {
    const advice = `Install bullmq 6.9.0, or call its runMigrations(client, '${SCHEMA}') yourself`;
    throw invalidState('store-refused', `${state}, and this bullmq has migrations that are not tested. ${advice}`);
  }
  // BullMQ's own BEGIN finds this transaction open, and its COMMIT ends it. Its comments hold signs that another
  // encoding may lack, so the server is told to convert nothing.
  await session.script(`BEGIN ISOLATION LEVEL READ COMMITTED; SET LOCAL client_encoding = '${survey.encoding}'`);
  const query = async (text: string, values?: unknown[]): Promise<unknown> => {
    if (values) return session.query(text, values);
    // Before its migrations BullMQ asks for the schema, and IF NOT EXISTS needs the right to create one all the same.
    if (survey.has_schema && text.startsWith('CREATE SCHEMA IF NOT EXISTS')) return { rows: [] };
    return { rows: (await session.script(text)).at(-1) };
  };
  await bullmq.runMigrations({ query } as never, SCHEMA).catch((error: Error) => {
    if (codeOf(error) !== '42501') throw error;
    const advice = 'Open any queue once with a role that owns the schema, or may create it';
    throw invalidState('store-refused', `${state}, and this role may not do that: ${error.message}. ${advice}`);
  });
}

async function missingIndexes(session: Session): Promise<string[]> {
  const { rows } = await session.query(MISSING_INDEXES, [Object.keys(INDEXES)]);
  return rows.map(({ name }) => String(name));
}

async function buildIndexes(session: Session, isConcurrent: boolean): Promise<void> {
  const build = async (how: string): Promise<void> => {
    for (const name of await missingIndexes(session)) {
      await session.script(`DROP INDEX ${how} IF EXISTS ${SCHEMA}.${name}`);
      await session.script(`CREATE INDEX ${how} ${name} ON ${INDEXES[name]}`);
    }
  };
  if (isConcurrent) {
    // Posts and work go on meanwhile. A build that is cut short leaves an invalid index, which the next start replaces.
    const [[{ mine }]] = await session.script(`SELECT pg_try_advisory_lock(${INDEX_LOCK}) AS mine`);
    if (mine) await build('CONCURRENTLY');
    return;
  }
  // Behind a pooler that lock would outlive its transaction. This way holds up the queue, so it is given up on a large table.
  await session.script(`
    BEGIN ISOLATION LEVEL READ COMMITTED; SET LOCAL statement_timeout = ${INDEX_WAIT_MS};
    SELECT pg_advisory_xact_lock(${INDEX_LOCK})`);
  await build('');
  await session.script('COMMIT');
}
