import type { Catalog } from '../catalog.js';
import { SHELVES, type Shelf } from '../jobs.js';
import { type Database } from './database.js';
import { WANTED, byName, namesOf, placeValues } from './places.js';
import { IS_FINISHED, ON_SHELF } from './schema.js';

const count = (condition: string): string => `(SELECT count(*) FROM job WHERE queue = ANY ($1) AND ${condition})`;

/** Of a long shelf, all in its state less those that are elsewhere: that way each part is read from an index alone. */
const unmarked = (state: string): string => `${count(state)} - (SELECT count(*) FROM cancelled WHERE ${state})`;

const COUNTS = `
  WITH cancelled AS (SELECT state FROM job WHERE queue = ANY ($1) AND ${ON_SHELF.cancelled})
  SELECT ${unmarked(`state = 'waiting'`)} AS waiting,
         ${unmarked(`state = 'delayed'`)} + ${count(`state = 'active' AND ${ON_SHELF.delayed}`)} AS delayed,
         ${count(ON_SHELF.running)} AS running,
         ${unmarked(IS_FINISHED)} AS ended,
         ${count(ON_SHELF.failed)} AS failed,
         ${count(ON_SHELF['timed-out'])} AS "timed-out",
         (SELECT count(*) FROM cancelled) AS cancelled`;

const SHELF = `CASE ${SHELVES.map((shelf) => `WHEN ${ON_SHELF[shelf]} THEN '${shelf}'`).join(' ')} ELSE 'waiting' END`;

const READ = `
  SELECT position::int, shelf, data::text, (opts->'report')::text AS report, attempts_made, stalled_count,
         added_at_ms, process_at_ms, processed_at_ms, finished_at_ms,
         CASE WHEN $3 OR shelf <> 'completed' THEN COALESCE(return_value::text, failed_reason) END AS outcome
  FROM ${WANTED}, LATERAL (SELECT ${SHELF} AS shelf) AS standing
  ORDER BY position`;

/** One step in that state's own index, which saves reading a lane by id to its end to find that it has none. */
const ifLaneHas = (state: string, indexOrder: string): string =>
  `state = '${state}' AND (SELECT true FROM job WHERE queue = lane AND state = '${state}' ORDER BY ${indexOrder} LIMIT 1)`;

/** Conditions that cover a shelf between them, each of which one index can serve. */
function searchesOf(shelf: Shelf): string[] {
  const active = ifLaneHas('active', 'locked_until_ms');
  const states: Partial<Record<Shelf, string[]>> = {
    waiting: [ifLaneHas('waiting', 'priority, seq')],
    delayed: [ifLaneHas('delayed', 'process_at_ms'), active],
    running: [active],
  };
  return (states[shelf] ?? ['true']).map((state) => `${state} AND ${ON_SHELF[shelf]}`);
}

export function postgresCatalog(database: Database): Catalog {
  return {
    async counts(lanes) {
      const { rows } = await database.query(COUNTS, [namesOf(lanes)]);
      const { ended, ...counts } = Object.fromEntries(Object.entries(rows[0]).map(([name, n]) => [name, Number(n)]));
      return { ...counts, completed: ended - counts.failed - counts['timed-out'] } as Record<Shelf, number>;
    },

    async page(lanes, { shelves, limit, after = '', fromEnd }) {
      const order = `ORDER BY id ${fromEnd === undefined ? '' : 'DESC'}`;
      const conditions = shelves.length === SHELVES.length ? ['true'] : shelves.flatMap(searchesOf);
      const firstOfEach = conditions.map(
        (condition) =>
          `(SELECT id FROM job WHERE queue = lane AND id > $2 AND ${condition} ${order} LIMIT $3::int + $4::int)`,
      );
      const statement = `
        SELECT lane, id FROM unnest($1::text[]) AS lane, LATERAL (${firstOfEach.join(' UNION ALL ')}) AS found
        ${order} LIMIT $3::int OFFSET $4::int`;
      const { rows } = await database.query(statement, [namesOf(lanes), after, limit, fromEnd ?? 0]);
      const laneByName = byName(lanes);
      return rows.map(({ lane, id }) => ({ lane: laneByName.get(lane)!, jobId: id }));
    },

    async read(places, withResults) {
      const { rows } = await database.query(READ, [...placeValues(places), withResults]);
      const time = (digits: string | null): number | undefined => (digits === null ? undefined : Number(digits));
      return rows.map((row) => ({
        lane: places[row.position - 1].lane,
        jobId: places[row.position - 1].jobId,
        shelf: row.shelf,
        data: row.data,
        outcome: row.outcome ?? undefined,
        progress: row.report ?? undefined,
        attemptsMade: row.attempts_made,
        stalls: row.stalled_count,
        postedAt: Number(row.added_at_ms),
        dueAt: time(row.process_at_ms),
        startedAt: time(row.processed_at_ms),
        endedAt: time(row.finished_at_ms),
      }));
    },
  };
}
