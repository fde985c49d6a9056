import type { Pool, QueryResult, QueryResultRow } from 'pg';
import type { Lane, Place } from '../jobs.js';
import type { Pg } from '../optional-peers.js';

const DEADLOCK = '40P01';
/** A table, a function or the schema itself. */
const MISSING = ['42P01', '42883', '3F000'];

/** Runs statements on the queues' schema. */
export class Database {
  #preparing: Promise<unknown> | undefined;

  constructor(
    private readonly pg: Pg,
    private readonly pool: Pool,
    private readonly isUnicode: boolean,
    private readonly prepare: () => Promise<unknown>,
  ) {}

  async query<R extends QueryResultRow>(text: string, values?: unknown[]): Promise<QueryResult<R>> {
    try {
      return await this.pool.query<R>(text, values);
    } catch (error) {
      const { code = '' } = error as { code?: string };
      // BullMQ's statements lock a lane's active rows in no fixed order. The loser was undone, and can simply go again.
      if (code === DEADLOCK) return this.query(text, values);
      if (!MISSING.includes(code)) throw error;
      // The server has come back empty.
      await (this.#preparing ??= this.prepare().finally(() => (this.#preparing = undefined)));
      return this.pool.query<R>(text, values);
    }
  }

  /**
   * Several statements in one round trip and one transaction. Each sees what was committed when it began, so one can
   * take a lock for the next. They have no parameters: values go in through `literal`.
   */
  async together(statements: readonly string[]): Promise<QueryResultRow[][]> {
    const results = await this.query(statements.join(';\n'));
    return [results].flat().map(({ rows }) => rows);
  }

  literal(text: string): string {
    return this.pg.Client.prototype.escapeLiteral(text);
  }

  textArray(texts: readonly string[]): string {
    return `ARRAY[${texts.map((text) => this.literal(text)).join(',')}]::text[]`;
  }

  /** An envelope's body is JSON too, so what the database's encoding may lack can go as an escape within it. */
  storable(envelopeJson: string): string {
    if (this.isUnicode) return envelopeJson;
    return envelopeJson.replace(/[^\0-\x7f]/g, (unit) => `\\\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);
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

export const WANTED = 'unnest($1::text[], $2::text[]) WITH ORDINALITY AS wanted (queue, id, position)';

/** Sets the limit on which BullMQ's own claim depends, where it is not set. `lanes` is an array in SQL. */
export function limitLanes(lanes: string, field: string, value: number): string {
  return `
    INSERT INTO meta SELECT lane, '${field}', '${value}' FROM unnest(${lanes}) AS lane
    WHERE (SELECT value FROM meta WHERE queue = lane AND field = '${field}') IS DISTINCT FROM '${value}' ORDER BY lane
    ON CONFLICT (queue, field) DO UPDATE SET value = EXCLUDED.value`;
}
