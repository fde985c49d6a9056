import { invalidState } from '#core';
import type { ScheduleDatabase } from './schedule.js';

/** Entry n takes the tables from version n to n + 1. Add to the end, and never change one that was released. */
const MIGRATIONS = [
  `CREATE TABLE taskloom_schedules (
     name        text COLLATE "C" PRIMARY KEY,
     revision    text NOT NULL,
     task        text NOT NULL,
     timing      jsonb NOT NULL,
     overlap     text NOT NULL,
     paused      boolean NOT NULL,
     next_run_ms bigint,
     requested   integer NOT NULL,
     waiting     integer NOT NULL,
     run         jsonb,
     last_run    jsonb
   );
   CREATE INDEX taskloom_schedules_due ON taskloom_schedules (next_run_ms) WHERE NOT paused;
   CREATE INDEX taskloom_schedules_busy ON taskloom_schedules (name) WHERE requested > 0 OR waiting > 0 OR run IS NOT NULL;`,
];

/** Any number would do, as long as every release takes the same lock. */
const LOCK = 7_461_736_812;

/** Tables that are up to date are only read, so a role without the right to create any can open them. */
export async function migrate(database: ScheduleDatabase): Promise<void> {
  let version = await readVersion(database);
  for (; version < MIGRATIONS.length; version++) await database.query(applyOnce(version + 1, MIGRATIONS[version]));
  if (version > MIGRATIONS.length) {
    const message = `The schedule tables are at version ${version}, and this taskloom knows ${MIGRATIONS.length}. Upgrade it`;
    throw invalidState('newer-format', message);
  }
}

async function readVersion(database: ScheduleDatabase): Promise<number> {
  const ledger = await database.query(`SELECT 1 WHERE to_regclass('taskloom_migrations') IS NOT NULL`);
  if (ledger.rows.length === 0) return 0;
  const { rows } = await database.query('SELECT COALESCE(max(version), 0) AS version FROM taskloom_migrations');
  return Number((rows[0] as { version: unknown }).version);
}

/** One statement is one transaction on any connection. Of the processes that start together, the first applies it. */
function applyOnce(version: number, statements: string): string {
  return `DO $$ BEGIN
    PERFORM pg_advisory_xact_lock(${LOCK});
    CREATE TABLE IF NOT EXISTS taskloom_migrations (version integer PRIMARY KEY);
    INSERT INTO taskloom_migrations VALUES (${version}) ON CONFLICT DO NOTHING;
    IF FOUND THEN ${statements} END IF;
  END $$`;
}
