import { randomUUID } from 'node:crypto';
import type { ScheduleRow } from './schedule-row.js';
import type { ScheduleDatabase } from './schedule.js';

/** A row, and the time at which it was read. */
export interface Reading {
  row: ScheduleRow;
  nowMs: number;
}

/** All times are the database's, so that machines whose clocks differ agree on what is due and what has lapsed. */
const NOW = 'floor(extract(epoch FROM statement_timestamp()) * 1000)::bigint';

// A row comes back as JSON text, which no driver or type parser reads differently.
const SELECT = `
  SELECT json_strip_nulls(json_build_object(
    'name', name, 'revision', revision, 'task', task, 'timing', timing, 'overlap', overlap, 'paused', paused,
    'nextRunMs', next_run_ms, 'requested', requested, 'waiting', waiting, 'run', run, 'lastRun', last_run
  ))::text AS json, ${NOW}::text AS now
  FROM taskloom_schedules`;

const COLUMNS = 'name, revision, task, timing, overlap, paused, next_run_ms, requested, waiting, run, last_run';
const valuesWith = (task: string): string =>
  `$1, $2, ${task}, $4::text::jsonb, $5, $6, $7, $8, $9, $10::text::jsonb, $11::text::jsonb`;

/** The SQL of stored schedules. */
export class ScheduleTable {
  readonly #database: ScheduleDatabase;

  constructor(database: ScheduleDatabase) {
    this.#database = database;
  }

  async nowMs(): Promise<number> {
    const { rows } = await this.#database.query(`SELECT ${NOW}::text AS now`);
    return Number((rows[0] as { now: string }).now);
  }

  async get(name: string): Promise<Reading | undefined> {
    return (await this.#select('WHERE name = $1', [name]))[0];
  }

  page(after: string, limit: number): Promise<Reading[]> {
    return this.#select('WHERE name > $1 ORDER BY name LIMIT $2', [after, limit]);
  }

  /** A page of the rows that have work under way, or a slot within `aheadMs`. */
  activePage(after: string, limit: number, aheadMs: number): Promise<Reading[]> {
    const isActive = `(requested > 0 OR waiting > 0 OR run IS NOT NULL) OR (NOT paused AND next_run_ms <= ${NOW} + $3)`;
    return this.#select(`WHERE name > $1 AND (${isActive}) ORDER BY name LIMIT $2`, [after, limit, Math.ceil(aheadMs)]);
  }

  /** A page of the names and timings of the cron schedules. */
  async cronPage(after: string, limit: number): Promise<Pick<ScheduleRow, 'name' | 'timing'>[]> {
    const sql = `SELECT json_build_object('name', name, 'timing', timing)::text AS json FROM taskloom_schedules
                 WHERE name > $1 AND timing->'cron' IS NOT NULL ORDER BY name LIMIT $2`;
    const { rows } = await this.#database.query(sql, [after, limit]);
    return (rows as { json: string }[]).map(({ json }) => JSON.parse(json) as ScheduleRow);
  }

  /** False if the name is taken. */
  insert(row: ScheduleRow): Promise<boolean> {
    const sql = `INSERT INTO taskloom_schedules (${COLUMNS}) VALUES (${valuesWith('$3')}) ON CONFLICT DO NOTHING`;
    return this.#change(sql, valuesOf(row, row.task));
  }

  /** Writes `next` and returns it with its new revision, unless the row has changed or gone since it was read. */
  async replace(read: ScheduleRow, next: ScheduleRow): Promise<ScheduleRow | undefined> {
    const saved = { ...next, revision: randomUUID() };
    const sql = `UPDATE taskloom_schedules SET (${COLUMNS}) = (${valuesWith('COALESCE($3, task)')})
                 WHERE name = $1 AND revision = $12`;
    const values = [...valuesOf(saved, next.task === read.task ? null : next.task), read.revision];
    return (await this.#change(sql, values)) ? saved : undefined;
  }

  /** False if there is no such row. */
  delete(name: string): Promise<boolean> {
    return this.#change('DELETE FROM taskloom_schedules WHERE name = $1', [name]);
  }

  async #select(clauses: string, values: unknown[]): Promise<Reading[]> {
    const { rows } = await this.#database.query(`${SELECT} ${clauses}`, values);
    return (rows as { json: string; now: string }[]).map(({ json, now }) => ({
      row: JSON.parse(json) as ScheduleRow,
      nowMs: Number(now),
    }));
  }

  async #change(sql: string, values: unknown[]): Promise<boolean> {
    return (await this.#database.query(`${sql} RETURNING name`, values)).rows.length > 0;
  }
}

function valuesOf(row: ScheduleRow, task: string | null): unknown[] {
  const { name, revision, timing, overlap, paused, nextRunMs = null, requested, waiting, run, lastRun } = row;
  const json = (value: object | undefined): string | null => (value ? JSON.stringify(value) : null);
  return [name, revision, task, json(timing), overlap, paused, nextRunMs, requested, waiting, json(run), json(lastRun)];
}
