import { SHELVES, type JobRecord, type Jobs } from '../jobs.js';
import { statement, type Call, type Database } from './database.js';
import { KEEP_SETTING, WANTED, byName, namesOf, placeValues } from './places.js';
import { IS_FINISHED, IS_HELD, MARK, ON_SHELF } from './schema.js';

const PEEK = `
  SELECT position::int,
         CASE WHEN ${IS_FINISHED} THEN 'finished' WHEN ${IS_HELD} THEN 'active' ELSE 'waiting' END AS state,
         progress IS NOT DISTINCT FROM ${MARK} AS cancelled,
         CASE WHEN ${IS_FINISHED} THEN COALESCE(return_value::text, failed_reason) END AS outcome
  FROM ${WANTED}`;

const CANCEL = `
  UPDATE job SET progress = ${MARK},
    state = CASE WHEN ${IS_HELD} THEN state ELSE 'completed' END,
    finished_at_ms = CASE WHEN NOT ${IS_HELD} THEN $3::bigint END,
    lock_token = CASE WHEN ${IS_HELD} THEN lock_token END
  WHERE queue = $1 AND id = $2 AND NOT ${IS_FINISHED} AND progress IS DISTINCT FROM ${MARK} RETURNING id`;

/** As one value, a condition cannot tempt the planner away from the primary key. */
const isOnAny = (shelves: readonly (keyof typeof ON_SHELF)[]): string =>
  `COALESCE(${shelves.map((shelf) => `(${ON_SHELF[shelf]})`).join(' OR ')}, false)`;

const RETRY = `
  UPDATE job SET state = 'waiting', seq = nextval('job_seq'), attempts_made = 0, stalled_count = 0, progress = NULL,
    return_value = NULL, failed_reason = NULL, deferred_failure = NULL, opts = opts - 'report', lock_token = NULL,
    process_at_ms = NULL, processed_at_ms = NULL, finished_at_ms = NULL
  WHERE queue = $1 AND id = $2 AND NOT ${IS_HELD} AND ${isOnAny(['failed', 'timed-out', 'cancelled'])} RETURNING id`;

// BullMQ knows an id within one lane, and a repeat of a post may come with another key.
const LOCK_IDS = statement(`
  SELECT pg_advisory_xact_lock(hashtext($1), key)
  FROM (SELECT DISTINCT hashtext(id) AS key FROM unnest($2::text[]) AS id ORDER BY 1) AS keys`);

/** Takes the entries, the lanes, and the layout's lane, id and data. Those that no lane holds go to BullMQ's function. */
const ADD = statement(`
  WITH entry AS MATERIALIZED (
    SELECT value, position, CASE WHEN (value->'mayExist')::boolean THEN
      (SELECT lane FROM unnest($2::text[]) AS lane
       WHERE (SELECT true FROM job WHERE queue = lane AND id = value->>'id') LIMIT 1) END AS home
    FROM jsonb_array_elements($1::jsonb) WITH ORDINALITY AS entries (value, position))
  SELECT ARRAY(SELECT home FROM entry ORDER BY position) AS homes,
         (SELECT count(*) FROM add_flow((
            SELECT COALESCE(jsonb_agg(value ORDER BY position), '[]') FROM entry WHERE home IS NULL))) AS added
  WHERE $3::text = '' OR (SELECT data FROM job WHERE queue = $3 AND id = $4) = $5::jsonb`);

export function postgresJobs(database: Database): Jobs {
  return {
    async add(jobs, layout) {
      const timestamp = Date.now();
      const entries = JSON.stringify(
        jobs.map(({ lane, jobId, name = 'task', data, priority = 0, delayMs = 0, mayExist = false }) => {
          const text = database.storable(JSON.stringify(data));
          return { queue: lane.name, id: jobId, name, data: text, priority, delay: delayMs, timestamp, mayExist };
        }),
      );
      const assumed = layout ? [layout.place.lane.name, layout.place.jobId, layout.data] : ['', '', 'null'];
      const chosenIds = jobs.filter((job) => job.mayExist).map((job) => job.jobId);
      const keyed = new Set(jobs.flatMap(({ lane }) => (lane.isKeyed ? [lane.name] : [])));
      const lanes = chosenIds.length > 0 ? (layout?.lanes ?? []) : [];
      const first: Call[] = [];
      if (lanes.length > 0) first.push([LOCK_IDS, lanes[0].name, chosenIds]);
      if (keyed.size > 0) first.push([KEEP_SETTING, [...keyed], 'concurrency', 1]);
      const add: Call = [ADD, entries, namesOf(lanes), ...assumed];
      const rows = await (first.length > 0 ? database.together([...first, add]) : database.rows(...add));
      const others = byName(lanes);
      return (rows.at(-1)?.homes as string[] | undefined)?.map((home, at) => others.get(home) ?? jobs[at].lane);
    },

    async peek(places) {
      const { rows } = await database.query<JobRecord & { position: number }>(PEEK, placeValues(places));
      const records = new Array<JobRecord | undefined>(places.length).fill(undefined);
      for (const { position, outcome, ...rest } of rows)
        records[position - 1] = { ...rest, outcome: outcome ?? undefined };
      return records;
    },

    cancel: async ({ lane, jobId }) => (await database.query(CANCEL, [lane.name, jobId, Date.now()])).rows.length === 1,
    retry: async ({ lane, jobId }) => (await database.query(RETRY, [lane.name, jobId])).rows.length === 1,

    async remove(places, shelves = SHELVES) {
      const text = `
        DELETE FROM job WHERE ctid = ANY (ARRAY(SELECT ctid FROM ${WANTED}))
        AND NOT ${IS_HELD} AND ${isOnAny(shelves)} RETURNING id`;
      return (await database.query(text, placeValues(places))).rows.length;
    },
  };
}
