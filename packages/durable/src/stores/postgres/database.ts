import { createHash } from 'node:crypto';
import type { Pool, PoolClient, QueryResult, QueryResultRow } from 'pg';
import type { Lane, Place } from '../jobs.js';

const DEADLOCK = '40P01';
/** A table, a function or the schema itself. */
const MISSING = ['42P01', '42883', '3F000'];

/** A statement that runs often. Planning one costs more than running it, so each connection does that once. */
export interface Statement {
  readonly name: string;
  readonly text: string;
}

export function statement(text: string): Statement {
  return { name: `taskloom_${createHash('sha256').update(text).digest('hex').slice(0, 16)}`, text };
}

type Value = string | number | readonly string[];
export type Call = readonly [statement: Statement, ...values: Value[]];

/** Runs statements on the queues' schema. */
export class Database {
  readonly #prepared = new WeakMap<PoolClient, Set<Statement>>();
  #restoring: Promise<unknown> | undefined;

  constructor(
    private readonly pool: Pool,
    private readonly isUnicode: boolean,
    private readonly restoreSchema: () => Promise<unknown>,
  ) {}

  query<R extends QueryResultRow>(text: string, values?: unknown[]): Promise<QueryResult<R>> {
    return this.#persist(() => this.pool.query<R>(text, values));
  }

  /** The same as `together` for one statement, and cheaper if its values are large. */
  async run<R extends QueryResultRow>(...[{ name, text }, ...values]: Call): Promise<R[]> {
    return (await this.#persist(() => this.pool.query<R>({ name: `${name}_alone`, text, values }))).rows;
  }

  /**
   * Several statements in one round trip and one transaction, and all their rows. Each sees what was committed when it
   * began, so one can take a lock for the next.
   */
  together(calls: readonly Call[]): Promise<QueryResultRow[]> {
    return this.#persist(async () => {
      const client = await this.pool.connect();
      try {
        const results = await client.query(this.#scriptOf(calls, client));
        client.release();
        return [results].flat().flatMap(({ rows }) => rows);
      } catch (error) {
        client.release(true);
        throw error;
      }
    });
  }

  /** An envelope's body is JSON too, so what the database's encoding may lack can go as an escape within it. */
  storable(envelopeJson: string): string {
    if (this.isUnicode) return envelopeJson;
    return envelopeJson.replace(/[^\0-\x7f]/g, (unit) => `\\\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);
  }

  /** The protocol takes parameters for one statement at a time, so these go as the driver's escaped literals. */
  #scriptOf(calls: readonly Call[], client: PoolClient): string {
    const prepared = this.#prepared.get(client) ?? new Set();
    this.#prepared.set(client, prepared);
    const literal = (value: Value): string =>
      typeof value === 'object' ? `ARRAY[${value.map(literal).join()}]::text[]` : client.escapeLiteral(String(value));
    const script = ['SET LOCAL plan_cache_mode = force_generic_plan', 'SET LOCAL enable_sort = off'];
    for (const [each, ...values] of calls) {
      if (!prepared.has(each)) script.push(`PREPARE ${each.name} AS ${each.text}`);
      prepared.add(each);
      script.push(`EXECUTE ${each.name} (${values.map(literal).join()})`);
    }
    return script.join(';\n');
  }

  async #persist<T>(attempt: () => Promise<T>): Promise<T> {
    try {
      return await attempt();
    } catch (error) {
      const { code = '' } = error as { code?: string };
      // BullMQ's statements lock a lane's active rows in no fixed order. The loser was undone, and can simply go again.
      if (code === DEADLOCK) return this.#persist(attempt);
      if (!MISSING.includes(code)) throw error;
      // The server has come back empty.
      await (this.#restoring ??= this.restoreSchema().finally(() => (this.#restoring = undefined)));
      return attempt();
    }
  }
}

export function namesOf(lanes: readonly Lane[]): string[] {
  return lanes.map(({ name }) => name);
}

export function byName(lanes: readonly Lane[]): Map<string, Lane> {
  return new Map(lanes.map((lane) => [lane.name, lane]));
}

/** The values for WANTED. */
export function placeValues(places: readonly Place[]): [string[], string[]] {
  return [places.map(({ lane }) => lane.name), places.map(({ jobId }) => jobId)];
}

/** The rows at some places, with their `position`. A join could scan the whole table if its statistics are stale. */
export const WANTED = `
  unnest($1::text[], $2::text[]) WITH ORDINALITY AS wanted (lane, job_id, position),
  LATERAL (SELECT ctid, * FROM job WHERE queue = lane AND id = job_id LIMIT 1) AS found`;

/** Takes lanes, and the field and value of one of BullMQ's settings. It writes, and locks, only where that differs. */
export const KEEP_SETTING = statement(`
  INSERT INTO meta SELECT lane, $2::text, $3::text FROM unnest($1::text[]) AS lane
  WHERE (SELECT value FROM meta WHERE queue = lane AND field = $2) IS DISTINCT FROM $3 ORDER BY lane
  ON CONFLICT (queue, field) DO UPDATE SET value = EXCLUDED.value`);
