// All that knows BullMQ's private tables on PostgreSQL. Its public back end claims and finishes one job a call, logs
// each result a second time, cannot move a key's line in the same step, and cannot join a caller's transaction. So
// these statements make those moves, in the shapes that its lock renewal, its recovery of stalled jobs and its pause
// expect. They need no table of their own, so a role that could use a queue under 0.2 still can.
//
// Lines are kept in `scheduler_id`, an indexed column that only BullMQ's job schedulers would use. A keyed job has its
// line's name there, then its place: HEAD, a number that grows towards the back, or OUTSIDE while it is delayed before
// its first start and once it has ended. Behind the head a job is in the state 'waiting-children', which no claim takes.
//
// Only who holds a line's lock gives it a head. Others, such as a caller's transaction, add a job as an *arrival*:
// 'waiting' with its band negated, until a worker takes that lock for it.
//
// $1 is the name of the BullMQ queue, unless a statement says otherwise.
import { LOOKAHEAD, MAX_PROMOTED } from '../claims.js';
import { STAND_IN_TOKEN, STEP_JOBS, UPGRADE_NOTICE, type Section } from '../earlier-lanes.js';
import { LAYOUT, LIMITS } from '../engine.js';
import { CANCEL_MARK, SHELVES, type Shelf } from '../jobs.js';
import { BANDS, LINE_LENGTH, PARTITION_SUFFIX, PREFIX_LENGTH } from '../lines.js';
import { SCHEMA, statement, type Statement } from './database.js';

const MARK = `'${JSON.stringify(CANCEL_MARK)}'::jsonb`;
const UNMARKED = `progress IS DISTINCT FROM ${MARK}`;
const IS_FINISHED = `state IN ('completed', 'failed')`;
/** An outcome's text starts with its status, whichever release wrote it. */
const STATUS = `split_part(split_part(left(return_value->>'body', 48), '},"', 2), '"', 1)`;

/** Which rows of the `job` table are on each shelf. The last three are the conditions of indexes: never edit them. */
const ON_SHELF: Record<Shelf, string> = {
  waiting: `state IN ('waiting', 'waiting-children') AND ${UNMARKED}`,
  delayed: `state = 'delayed' AND ${UNMARKED}`,
  running: `state = 'active' AND ${UNMARKED}`,
  completed: `state = 'completed' AND ${UNMARKED} AND COALESCE(${STATUS}, '') NOT IN ('failed', 'timed-out')`,
  failed: `${UNMARKED} AND CASE state WHEN 'completed' THEN ${STATUS} = 'failed' ELSE state = 'failed' END`,
  'timed-out': `${UNMARKED} AND CASE state WHEN 'completed' THEN ${STATUS} = 'timed-out' ELSE false END`,
  cancelled: `progress = ${MARK}`,
};

const indexOn = (shelf: Shelf): string => `${SCHEMA}.job (queue, id) INCLUDE (state) WHERE ${ON_SHELF[shelf]}`;

/** They only make counts and pages quick: every answer is right without them. */
export const INDEXES: Record<string, string> = {
  taskloom_failed_v1: indexOn('failed'),
  taskloom_timed_out_v1: indexOn('timed-out'),
  taskloom_cancelled_v1: indexOn('cancelled'),
};

/** As one value, a condition cannot tempt the planner away from the primary key. */
const isOnAny = (shelves: readonly Shelf[]): string =>
  `COALESCE(${shelves.map((shelf) => `(${ON_SHELF[shelf]})`).join(' OR ')}, false)`;

/** The rows with the ids $2, and their `position`. A join could scan the whole table if its statistics are stale. */
const WANTED = `
  unnest($2::text[]) WITH ORDINALITY AS wanted (job_id, position),
  LATERAL (SELECT ctid, * FROM job WHERE queue = $1 AND id = job_id LIMIT 1) AS found`;

const setting = (field: string): string => `(SELECT value FROM meta WHERE queue = $1 AND field = '${field}')`;

// ---- Lines ----

const PLACE_LENGTH = 16;
const HEAD = `'${'0'.repeat(PLACE_LENGTH)}'`;
const OUTSIDE = `'${'9'.repeat(PLACE_LENGTH)}'`;
const LINE = `left(scheduler_id, ${LINE_LENGTH})`;
const PLACE = `right(scheduler_id, ${PLACE_LENGTH})`;
const NEXT_SEQ = `nextval('${SCHEMA}.job_seq')`;
const padded = (number: string): string => `lpad((${number})::text, ${PLACE_LENGTH}, '0')`;
/** A line that waits for a partition's is marked by its first job: an arrival, with the partition above its band. */
const BAND = 'abs(priority) % 10';

const firstIn = (line: string, columns: string): string => `(
  SELECT ${columns} FROM job AS member WHERE queue = $1
  AND scheduler_id >= ${line} || ${HEAD} AND scheduler_id < ${line} || ${OUTSIDE} ORDER BY scheduler_id LIMIT 1)`;

const partitionLine = (partition: string): string =>
  `(lpad((${partition})::text, ${PREFIX_LENGTH}, '0') || '${PARTITION_SUFFIX}')`;

/** Takes the numbers of the locks, in order. */
export const LOCK_LINES = statement(
  `SELECT count(pg_advisory_xact_lock(hashtext($1), number::int)) FROM unnest($2::text[]) AS number`,
);

/** A caller's transaction may hold a row for as long as it likes. Nobody waits for that with a line's lock in hand. */
export const WAIT_BRIEFLY = `SET LOCAL lock_timeout = '100ms'`;

const HEADLESS = `unnest($2::text[]) AS line, LATERAL ${firstIn('line', 'ctid, scheduler_id')} AS first
  WHERE ${PLACE} <> ${HEAD}`;

/** Gives each of the lines $2 a head, if it has none. */
export const ADVANCE = statement(`
  UPDATE job SET state = 'waiting', priority = ${BAND}, seq = ${NEXT_SEQ}, scheduler_id = ${LINE} || ${HEAD}
  WHERE ctid = ANY (ARRAY(SELECT ctid FROM ${HEADLESS}))`);

const partitionOf = (line: string): string => `left(${line}, ${PREFIX_LENGTH})::bigint % $3::int`;

/** The same in a queue that had $3 partitions. $4 says that the lines had heads until now. */
export const ADVANCE_AMONG_PARTITIONS = statement(`
  WITH next AS MATERIALIZED (
    SELECT ctid AS row, ${partitionOf('line')} AS partition,
      CASE WHEN line <> ${partitionLine(partitionOf('line'))}
        THEN ${firstIn(partitionLine(partitionOf('line')), 'true')}
        WHEN NOT $4::boolean
        THEN (SELECT true FROM job WHERE queue = $1 AND scheduler_id IS NOT NULL AND ${PLACE} = ${HEAD}
              AND ${partitionOf('scheduler_id')} = ${partitionOf('line')} ORDER BY scheduler_id LIMIT 1)
      END AS must_wait
    FROM ${HEADLESS})
  UPDATE job SET state = 'waiting', seq = ${NEXT_SEQ},
    priority = CASE WHEN must_wait THEN -(10 * (partition + 1) + ${BAND}) ELSE ${BAND} END,
    scheduler_id = CASE WHEN must_wait THEN scheduler_id ELSE ${LINE} || ${HEAD} END
  FROM next WHERE job.ctid = next.row`);

/** Takes the count of partitions. */
export const RELEASE_LINES = statement(`
  UPDATE job SET priority = -(${BAND}) WHERE ctid = ANY (ARRAY(
    SELECT held.ctid FROM generate_series(0, $2::int - 1) AS partition, LATERAL (
      SELECT ctid FROM job WHERE queue = $1 AND state = 'waiting'
      AND priority BETWEEN -(10 * (partition + 1) + ${BANDS}) AND -(10 * (partition + 1))
      ORDER BY priority, seq LIMIT ${10 * STEP_JOBS} FOR UPDATE SKIP LOCKED) AS held
    WHERE ${firstIn(partitionLine('partition'), PLACE)} IS DISTINCT FROM ${HEAD}))
  RETURNING 1`);

const ARRIVALS = `FROM job WHERE queue = $1 AND state = 'waiting' AND priority BETWEEN -${BANDS} AND -1 ORDER BY priority, seq`;

export const FIND_ARRIVALS = statement(`SELECT id, ${LINE} AS line ${ARRIVALS} LIMIT ${MAX_PROMOTED}`);

export const FIND_LINES = `SELECT DISTINCT ${LINE} AS line FROM ${WANTED} WHERE scheduler_id IS NOT NULL`;

/** For statements that are given ids as $2 and the lines that were locked for them as $3. */
const IS_LOCKED = `(scheduler_id IS NULL OR ${LINE} = ANY ($3::text[]))`;
const WITH_IDS = `ctid = ANY (ARRAY(SELECT ctid FROM ${WANTED}))`;

export const PARK_ARRIVALS = statement(`
  UPDATE job SET state = 'waiting-children', priority = ${BAND} WHERE ${WITH_IDS} AND priority + 0 < 0 AND ${IS_LOCKED}`);

// ---- Posters and operators ----

const NEW_COLUMNS = 'queue, id, seq, name, data, added_at_ms, process_at_ms, dedup_id, state, priority, scheduler_id';
const NEW_VALUES = `$1::text, id, seq, name, data, $3::text::bigint, due_at, debounce`;
const ENTRY = `entry (id text, name text, data jsonb, band int, line text, due_at bigint, debounce text, leads boolean)`;
const JOB_STATE = `${SCHEMA}.job_state`;

/** Takes the jobs as JSON, and the time. The first of each line `leads`. Rows go in by id, so that two posters cannot deadlock. */
export const ADD = statement(`
  WITH entry AS MATERIALIZED (
    SELECT *, ${NEXT_SEQ} AS seq, CASE WHEN leads THEN ${firstIn('line', 'true')} IS NULL ELSE line IS NULL END AS is_ready
    FROM json_to_recordset($2::json) AS ${ENTRY})
  INSERT INTO job (${NEW_COLUMNS})
  SELECT ${NEW_VALUES},
    CASE WHEN due_at IS NOT NULL THEN 'delayed' WHEN is_ready THEN 'waiting' ELSE 'waiting-children' END::${JOB_STATE}, band,
    line || CASE WHEN due_at IS NOT NULL THEN ${OUTSIDE} WHEN is_ready THEN ${HEAD} ELSE ${padded('seq')} END
  FROM entry ORDER BY id COLLATE "C" ON CONFLICT DO NOTHING`);

// These three run on a caller's connection too. They count on no setting, and every value goes in and out as text.

/**
 * Takes one job as JSON, the time, the name of the database, and a channel and a message. It reads nothing, so it
 * waits for no other poster and is right at any level of isolation.
 */
export const ADD_ARRIVAL = `
  WITH entry AS MATERIALIZED (SELECT *, ${NEXT_SEQ} AS seq FROM json_to_record($2::text::json) AS ${ENTRY}),
  added AS (
    INSERT INTO ${SCHEMA}.job (${NEW_COLUMNS})
    SELECT ${NEW_VALUES}, CASE WHEN due_at IS NULL THEN 'waiting' ELSE 'delayed' END::${JOB_STATE},
      CASE WHEN due_at IS NULL AND line IS NOT NULL THEN -band ELSE band END,
      line || CASE WHEN due_at IS NULL THEN ${padded('seq')} ELSE ${OUTSIDE} END
    FROM entry WHERE current_database()::text = $4::text ON CONFLICT DO NOTHING)
  SELECT current_database()::text AS database, pg_current_xact_id()::text AS transaction,
    CASE WHEN $5::text <> '' THEN pg_notify($5::text, $6::text)::text END AS notified`;

const DEBOUNCES = `$1::text || ':debounce'`;

/** Takes a debounce key, an id, and whether that replaces the id which has the key. Locks the key, and gives its id. */
export const HOLD_DEBOUNCE = `
  INSERT INTO ${SCHEMA}.meta VALUES (${DEBOUNCES}, $2::text, $3::text) ON CONFLICT (queue, field)
  DO UPDATE SET value = CASE WHEN $4::text::boolean THEN EXCLUDED.value ELSE meta.value END RETURNING value`;

/** Takes a job as JSON, the id that it replaces, and the line that is locked for that, if one is. */
export const REPLACE = `
  UPDATE ${SCHEMA}.job SET state = 'delayed', name = entry.name, data = entry.data, priority = band,
    process_at_ms = due_at, scheduler_id = line || ${OUTSIDE}
  FROM json_to_record($2::text::json) AS ${ENTRY}
  WHERE queue = $1::text AND job.id = $3::text AND processed_at_ms IS NULL AND finished_at_ms IS NULL
    AND COALESCE(${PLACE} = ${OUTSIDE} OR ${LINE} = $4::text, true)
  RETURNING job.id`;

export const IS_TRANSACTION_OPEN = `SELECT pg_xact_status($1::text::xid8) = 'in progress' AS is_open`;

export const PEEK = statement(`
  SELECT position::int, progress IS NOT DISTINCT FROM ${MARK} AS cancelled,
    CASE WHEN ${IS_FINISHED} THEN 'finished' WHEN state = 'active' THEN 'active' ELSE 'waiting' END AS state,
    CASE WHEN ${IS_FINISHED} THEN COALESCE(return_value::text, failed_reason) END AS outcome
  FROM ${WANTED}`);

/** Takes the time as $4. */
export const CANCEL = `
  UPDATE job SET progress = ${MARK}, priority = ${BAND},
    state = CASE WHEN state = 'active' THEN state ELSE 'completed' END,
    finished_at_ms = CASE WHEN state <> 'active' THEN $4::bigint END,
    scheduler_id = CASE WHEN state = 'active' THEN scheduler_id ELSE ${LINE} || ${OUTSIDE} END
  WHERE queue = $1 AND id = ($2::text[])[1] AND ${IS_LOCKED} AND NOT ${IS_FINISHED} AND ${UNMARKED} RETURNING 1`;

export const RETRY = `
  UPDATE job SET state = 'waiting', seq = ${NEXT_SEQ}, attempts_made = 0, stalled_count = 0, progress = NULL,
    return_value = NULL, failed_reason = NULL, deferred_failure = NULL, opts = opts - 'report', lock_token = NULL,
    process_at_ms = NULL, processed_at_ms = NULL, finished_at_ms = NULL,
    priority = CASE WHEN scheduler_id IS NULL THEN priority ELSE -(${BAND}) END,
    scheduler_id = ${LINE} || ${padded(NEXT_SEQ)}
  WHERE queue = $1 AND id = $2 AND state <> 'active' AND ${isOnAny(['failed', 'timed-out', 'cancelled'])} RETURNING 1`;

export const RESCHEDULE = `
  UPDATE job SET process_at_ms = $3 WHERE queue = $1 AND id = $2 AND state::text = 'delayed' RETURNING 1`;

/** Deletes jobs, and the debounce keys that they have, and gives their `count`. */
const deleteJobs = (condition: string): string => `
  WITH gone AS (DELETE FROM job WHERE ${condition} RETURNING id, dedup_id),
  keys AS (
    DELETE FROM meta WHERE ctid = ANY (ARRAY(
      SELECT held.ctid FROM gone, LATERAL (
        SELECT ctid FROM meta WHERE queue = ${DEBOUNCES} AND field = dedup_id AND value = id FOR UPDATE SKIP LOCKED) AS held
      WHERE dedup_id IS NOT NULL)))
  SELECT count(*)::int AS count FROM gone`;

export const remove = (shelves: readonly Shelf[]): string =>
  deleteJobs(
    `queue = $1 AND id = ANY ($2::text[]) AND ${IS_LOCKED} AND state::text <> 'active' AND ${isOnAny(shelves)}`,
  );

// ---- Workers ----

/** Takes the time. A job that has waited out a backoff is the head of its line already. */
export const PROMOTE_DUE = statement(`
  WITH due AS MATERIALIZED (
    SELECT ctid AS row, CASE WHEN ${PLACE} = ${OUTSIDE} THEN ${NEXT_SEQ} END AS place FROM (
      SELECT ctid, scheduler_id FROM job WHERE queue = $1 AND state = 'delayed' AND process_at_ms <= $2
      ORDER BY process_at_ms LIMIT ${MAX_PROMOTED} FOR UPDATE SKIP LOCKED) AS found)
  UPDATE job SET state = 'waiting', priority = CASE WHEN place IS NULL THEN priority ELSE -priority END,
    scheduler_id = COALESCE(${LINE} || ${padded('place')}, scheduler_id)
  FROM due WHERE job.ctid = due.row RETURNING 1`);

// Under a rate limit each claim leaves a row: its time and the count of starts before it, and the count after it.
const STARTS = `queue = $1 || ':starts'`;
const CLOCK = `floor(extract(epoch FROM clock_timestamp()) * 1000)::bigint`;
const OLDEST_START = `(SELECT field FROM meta WHERE ${STARTS} ORDER BY field LIMIT 1)`;
const latestStart = (column: string): string =>
  `(SELECT ${column} FROM meta WHERE ${STARTS} ORDER BY field DESC LIMIT 1)`;
const limit = (path: string): string => `(${setting(LIMITS)}::json #>> '{${path}}')::numeric`;
const timeOf = (field: string): string => `left(${field}, ${PLACE_LENGTH})::bigint`;
const CONCURRENCY_ROOM = `${limit('maxConcurrency')} - (SELECT count(*) FROM job WHERE queue = $1 AND state = 'active')`;
const RATE_ROOM = `${limit('rateLimit,count')}
  - COALESCE(${latestStart('value')}::bigint - right(${OLDEST_START}, ${PLACE_LENGTH})::bigint, 0)`;

export const LOCK_LIMITS = statement(`SELECT pg_advisory_xact_lock(hashtext($1), -1)`);

export const FORGET_STARTS = statement(`
  DELETE FROM meta WHERE ${STARTS} AND field < (
    SELECT ${padded(`GREATEST(0, floor(${CLOCK} - COALESCE(${limit('rateLimit,perMs')}, 0)))`)} || ${HEAD})`);

const IS_ALLOWED = 'name <> ALL ($9::text[]) AND stalled_count < $10::int';
const IN_BAND = `FROM job WHERE queue = $1 AND state = 'waiting' AND priority = band::int`;
const STEP = `OFFSET skip::int LIMIT count::int`;

/**
 * Takes the time, the token, the end of the lock, the count, the steps as their bands, counts and offsets, the skipped
 * names and the skipped count of stalls. Rows are locked as they are read, so no more are locked than are taken.
 */
function take(isLimited: boolean, isSkipping: boolean): Statement {
  // A row that has changed since the search has another ctid, so it is not taken.
  const rows = isSkipping
    ? `SELECT ctid FROM job WHERE ctid = ANY (ARRAY(
         SELECT ctid FROM (SELECT ctid, name, stalled_count ${IN_BAND} ORDER BY seq LIMIT ${LOOKAHEAD}) AS near
         WHERE ${IS_ALLOWED} ${STEP})) AND state::text = 'waiting' FOR UPDATE SKIP LOCKED`
    : `SELECT ctid ${IN_BAND} AND ${IS_ALLOWED} ORDER BY seq ${STEP} FOR UPDATE SKIP LOCKED`;
  const update = `
    UPDATE job SET state = 'active', processed_at_ms = $2, lock_token = $3, locked_until_ms = $4
    WHERE ctid = ANY (ARRAY(
      SELECT ready.ctid FROM unnest($6::text[], $7::text[], $8::text[]) AS step (band, count, skip), LATERAL (${rows}) AS ready
      WHERE ${setting('paused')} IS NULL ${isLimited ? '' : `AND ${setting(LIMITS)} IS NULL`}
      LIMIT ${isLimited ? `GREATEST(0, LEAST($5::int, ${CONCURRENCY_ROOM}, ${RATE_ROOM}))` : '$5::int'}))
    RETURNING id, data::text, progress = ${MARK} AS cancelled, added_at_ms, attempts_made, stalled_count, priority, seq,
      ${LINE} AS line`;
  if (!isLimited) return statement(update);
  return statement(`
    WITH taken AS (${update}),
    noted AS (
      INSERT INTO meta SELECT $1 || ':starts',
        ${padded(`GREATEST(${CLOCK}, ${timeOf(latestStart('field'))})`)} || ${padded('before')}, before + count
      FROM (SELECT count(*), COALESCE(${latestStart('value')}::bigint, 0) AS before FROM taken) AS counted
      WHERE count > 0 AND ${limit('rateLimit,count')} IS NOT NULL)
    SELECT * FROM taken`);
}

/** The first of each pair takes nothing from a queue that has limits. The second needs LOCK_LIMITS. */
export const TAKE = {
  any: [take(false, false), take(true, false)],
  skippingNames: [take(false, true), take(true, true)],
};

/** Takes the time. */
export const OUTLOOK = statement(`
  SELECT ${setting('paused')} IS NOT NULL AS is_paused, ${setting(LIMITS)} IS NOT NULL AS is_limited,
    (SELECT true ${ARRIVALS} LIMIT 1) AS has_arrivals,
    (SELECT process_at_ms FROM job WHERE queue = $1 AND state = 'delayed' AND process_at_ms > $2
     ORDER BY process_at_ms LIMIT 1) AS due_at`);

export const LIMITS_OUTLOOK = statement(`
  SELECT ${CONCURRENCY_ROOM} AS concurrency_room, ${RATE_ROOM} AS rate_room,
    ${timeOf(OLDEST_START)} + ${limit('rateLimit,perMs')} + 1 - ${CLOCK} AS rate_wait_ms`);

/** A job that was cancelled while it ran does not run again. */
const ENDS = `(change.state IN ('completed', 'failed') OR change.state IS NOT NULL AND progress = ${MARK})`;
const isOurs = (row: string): string =>
  `${row}.queue = $1 AND ${row}.id = change.id AND ${row}.lock_token = change.token`;

/** Takes the changes as JSON, and the time. A change without a state keeps its lock. */
const settle = (condition: string): Statement =>
  statement(`
  UPDATE job SET
    state = CASE WHEN change.state <> 'failed' AND ${ENDS} THEN 'completed' ELSE COALESCE(change.state, job.state) END,
    lock_token = CASE WHEN change.state IS NULL THEN lock_token END,
    locked_until_ms = CASE WHEN change.state IS NULL THEN locked_until_ms END,
    finished_at_ms = CASE WHEN ${ENDS} THEN $3::bigint END,
    scheduler_id = CASE WHEN ${ENDS} THEN ${LINE} || ${OUTSIDE} ELSE scheduler_id END,
    process_at_ms = COALESCE(due_at, process_at_ms),
    return_value = result::jsonb, failed_reason = COALESCE(failure, failed_reason),
    attempts_made = COALESCE(attempts, attempts_made + (result IS NOT NULL OR failure IS NOT NULL)::int),
    stalled_count = CASE WHEN due_at IS NOT NULL THEN 0 WHEN is_excused THEN stalled_count - 1 ELSE stalled_count END,
    name = COALESCE(change.name, job.name),
    opts = CASE WHEN report IS NULL THEN opts ELSE opts || jsonb_build_object('report', report::jsonb) END
  FROM json_to_recordset($2::json) AS change (at int, id text, token text, report text, state job_state, due_at bigint,
         result text, failure text, attempts int, is_excused boolean, name text)
  WHERE ${condition}
  RETURNING at`);

/** Passes over rows that another statement has locked. */
export const SETTLE = settle(
  `job.ctid = (SELECT ctid FROM job AS held WHERE ${isOurs('held')} FOR NO KEY UPDATE SKIP LOCKED)`,
);
export const SETTLE_ONE = settle(isOurs('job'));

/** BullMQ sends a stalled job to the back, where its key would wait for the whole band. */
export const MOVE_TO_FRONT = `UPDATE job SET seq = -abs(seq) WHERE ${WITH_IDS} AND state::text = 'waiting'`;

export const SWEEP = deleteJobs(`ctid = ANY (ARRAY(
  SELECT ctid FROM job WHERE queue = $1 AND state = 'completed' AND finished_at_ms <= $2
  ORDER BY finished_at_ms LIMIT $3 FOR UPDATE SKIP LOCKED))`);

/** Takes the names of BullMQ queues. */
export const DROP_EVENTS = `
  DELETE FROM event WHERE ctid = ANY (ARRAY(SELECT ctid FROM event WHERE queue = ANY ($1::text[]) FOR UPDATE SKIP LOCKED))`;

// ---- Counts and pages ----

const count = (condition: string): string => `(SELECT count(*) FROM job WHERE queue = $1 AND ${condition})`;

/** Of a long shelf, all in its state less those that are elsewhere: that way each part is read from an index alone. */
const unmarked = (state: string): string => `${count(state)} - (SELECT count(*) FROM cancelled WHERE ${state})`;

export const COUNTS = `
  WITH cancelled AS (SELECT state FROM job WHERE queue = $1 AND ${ON_SHELF.cancelled})
  SELECT ${unmarked(`state = 'waiting'`)} + ${count(`state = 'waiting-children'`)} AS waiting,
         ${unmarked(`state = 'delayed'`)} AS delayed,
         ${count(ON_SHELF.running)} AS running,
         ${unmarked(IS_FINISHED)} AS ended,
         ${count(ON_SHELF.failed)} AS failed,
         ${count(ON_SHELF['timed-out'])} AS "timed-out",
         (SELECT count(*) FROM cancelled) AS cancelled`;

/** The order of each unfinished state's own index. */
const ORDERS = {
  active: 'locked_until_ms',
  waiting: 'priority, seq',
  'waiting-children': 'seq',
  delayed: 'process_at_ms',
};

const STATES: Partial<Record<Shelf, (keyof typeof ORDERS)[]>> = {
  waiting: ['waiting', 'waiting-children'],
  delayed: ['delayed'],
  running: ['active'],
};

/** Conditions that cover a shelf. One step in a state's own index saves reading the queue to find that it has none. */
function searchesOf(shelf: Shelf): string[] {
  const search = (state: keyof typeof ORDERS): string => `state = '${state}' AND ${UNMARKED}
    AND (SELECT true FROM job WHERE queue = $1 AND state = '${state}' ORDER BY ${ORDERS[state]} LIMIT 1)`;
  return STATES[shelf]?.map(search) ?? [ON_SHELF[shelf]];
}

/** Takes the id to start after, the limit and the offset. */
export function page(shelves: readonly Shelf[], isBackwards: boolean): string {
  const order = `ORDER BY id ${isBackwards ? 'DESC' : ''}`;
  const firstOfEach = (shelves.length === SHELVES.length ? ['true'] : shelves.flatMap(searchesOf)).map(
    (condition) =>
      `(SELECT id FROM job WHERE queue = $1 AND id > $2 AND ${condition} ${order} LIMIT $3::int + $4::int)`,
  );
  return `SELECT id FROM (${firstOfEach.join(' UNION ALL ')}) AS found ${order} LIMIT $3::int OFFSET $4::int`;
}

/** Takes the id to start after, the limit and the line. It reads all of the line. */
export const pageOfLine = (shelves: readonly Shelf[]): string => `
  WITH found AS MATERIALIZED (
    SELECT id FROM job WHERE queue = $1 AND scheduler_id BETWEEN $4 || ${HEAD} AND $4 || ${OUTSIDE}
    AND ${isOnAny(shelves)} ORDER BY scheduler_id)
  SELECT id FROM found WHERE id > $2 ORDER BY id LIMIT $3::int`;

const SHELF = `CASE ${SHELVES.map((shelf) => `WHEN ${ON_SHELF[shelf]} THEN '${shelf}'`).join(' ')} ELSE 'waiting' END`;

export const READ = `
  SELECT id, shelf, ${LINE} AS line, abs(seq) AS serial, data::text, (opts->'report')::text AS report, attempts_made,
         stalled_count, added_at_ms, process_at_ms, processed_at_ms, finished_at_ms,
         CASE WHEN $3::boolean OR shelf <> 'completed' THEN COALESCE(return_value::text, failed_reason) END AS outcome
  FROM ${WANTED}, LATERAL (SELECT ${SHELF} AS shelf) AS standing
  ORDER BY position`;

// ---- The layout, whose BullMQ queue is $1 ----

const THE_LAYOUT = `queue = $1 AND id = '${LAYOUT}'`;

export const READ_LAYOUT = `SELECT data::text FROM job WHERE ${THE_LAYOUT}`;

export const ADD_LAYOUT = `
  INSERT INTO job (queue, id, seq, name, state, data, added_at_ms)
  VALUES ($1, '${LAYOUT}', ${NEXT_SEQ}, 'task', 'waiting', $2::jsonb, ${CLOCK}) ON CONFLICT DO NOTHING`;

/** Takes the expected data and the new. */
export const REPLACE_LAYOUT = `UPDATE job SET data = $3::jsonb WHERE ${THE_LAYOUT} AND data = $2::jsonb RETURNING 1`;

// ---- The lanes of 0.1 and 0.2 ----

const STAND_INS = `FROM job WHERE queue = $1 AND state = 'active' AND locked_until_ms = ${Number.MAX_SAFE_INTEGER}`;

/** Takes the lanes, the main one first. */
export const PAUSE_LANES = `
  INSERT INTO meta SELECT lane, 'paused', '1' FROM unnest($2::text[] || $1::text) AS lane
  WHERE lane <> $1 OR EXISTS (SELECT FROM meta WHERE queue = ($2::text[])[1] AND field = 'paused')
  ON CONFLICT DO NOTHING`;

/**
 * Takes the lanes. A poster of 0.1 never reads the layout again, but BullMQ reads this setting as a number at each
 * of its posts, and PostgreSQL's error repeats the text. A worker's last word would fail too, so the lane must be empty.
 */
export const TIDY_LANES = `
  WITH lanes AS MATERIALIZED (
    SELECT lane, (SELECT true FROM job WHERE queue = lane ORDER BY id LIMIT 1) AS is_occupied FROM unnest($2::text[]) AS lane),
  refusing AS (
    INSERT INTO meta SELECT lane, 'opts.maxLenEvents', '${UPGRADE_NOTICE}' FROM lanes WHERE is_occupied IS NULL
    AND (SELECT value FROM meta WHERE queue = lane AND field = 'opts.maxLenEvents') IS DISTINCT FROM '${UPGRADE_NOTICE}'
    ON CONFLICT (queue, field) DO UPDATE SET value = EXCLUDED.value)
  SELECT lane FROM lanes WHERE is_occupied UNION SELECT opts->>'standsFor' ${STAND_INS}`;

/** In the order of moving, each with the order of its own index. */
export const SECTIONS: [Section, condition: string, order: string][] = [
  ['active', `state = 'active'`, ORDERS.active],
  ['waiting', `state = 'waiting'`, ORDERS.waiting],
  ['delayed', `state = 'delayed'`, ORDERS.delayed],
  ['finished', IS_FINISHED, 'state, finished_at_ms'],
];

/** $1 is the lane, and $2 says whether the data is wanted. It stops early where that is large. */
const readLane = (condition: string, order: string): Statement =>
  statement(`
  SELECT id, seq, CASE WHEN $2::boolean THEN data::text ELSE '' END AS data FROM (
    SELECT *, sum(pg_column_size(data)) OVER (ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING) AS bytes FROM (
      SELECT id, seq, data FROM job WHERE queue = $1 AND ${condition} AND NOT opts ? 'standIn'
      ORDER BY ${order} LIMIT ${STEP_JOBS}) AS near) AS sized
  WHERE NOT $2::boolean OR COALESCE(bytes, 0) < 1000000`);

export const READ_SECTIONS = SECTIONS.map(([, condition, order]) => readLane(condition, order));

/** Takes the `seq` to start before. All of a partition's jobs have priority 0. */
export const READ_BACKWARDS = readLane(`state = 'waiting' AND priority = 0 AND seq < $3::bigint`, 'seq DESC');

/** $1 is the lane. Takes ids, and gives the `count` of those that are in the section. */
export const lockSection = (section: Section): string => `
  SELECT count(*)::int AS count FROM (
    SELECT state, opts FROM job WHERE queue = $1 AND id = ANY ($2::text[]) ORDER BY id FOR UPDATE) AS locked
  WHERE ${SECTIONS.find(([name]) => name === section)![1]} AND NOT opts ? 'standIn'`;

/** For statements that take the lane, the moves as JSON, and what to add to an id that is taken. */
const MOVES = `moves AS MATERIALIZED (
  SELECT (SELECT ctid FROM job WHERE queue = $2 AND id = move.id) AS row, line, band, ${NEXT_SEQ} AS place,
    id || COALESCE((SELECT $4::text FROM job WHERE queue = $1 AND id = move.id), '') AS new_id
  FROM json_to_recordset($3::json) AS move (id text, line text, band int))`;
const NEW_BAND = `COALESCE(band, 2 * COALESCE(NULLIF(priority, 0), 2) - 1)`;
/** 0.1 marks a cancelled job, and leaves it where it is. */
const IS_OVER = `(${IS_FINISHED} OR progress = ${MARK})`;

export const MOVE = statement(`
  WITH ${MOVES}
  UPDATE job SET queue = $1, id = new_id, priority = ${NEW_BAND},
    seq = CASE WHEN state = 'waiting' THEN place ELSE seq END,
    state = CASE WHEN ${IS_FINISHED} THEN state WHEN ${IS_OVER} THEN 'completed'
      WHEN state = 'waiting' AND line IS NOT NULL THEN 'waiting-children' ELSE state END,
    finished_at_ms = CASE WHEN ${IS_OVER} THEN COALESCE(finished_at_ms, ${CLOCK}) END,
    scheduler_id = line || CASE WHEN ${IS_OVER} OR state = 'delayed' THEN ${OUTSIDE} ELSE ${padded('place')} END
  FROM moves WHERE job.ctid = moves.row`);

const COPIED = 'name, state, data, attempts_made, stalled_count, progress, failed_reason, added_at_ms, processed_at_ms';

export const ADD_STAND_INS = statement(`
  WITH ${MOVES},
  originals AS (
    UPDATE job SET opts = opts || jsonb_build_object('standIn', new_id) FROM moves WHERE job.ctid = moves.row RETURNING *)
  INSERT INTO job (queue, id, seq, opts, priority, scheduler_id, lock_token, locked_until_ms, ${COPIED})
  SELECT $1, new_id, place, opts - 'standIn' || jsonb_build_object('standsFor', $2::text), ${NEW_BAND}, line || ${HEAD}, '${STAND_IN_TOKEN}', ${Number.MAX_SAFE_INTEGER}, ${COPIED}
  FROM originals`);

/**
 * Takes the time and the lane. 0.2 leaves a keyed job active through a backoff, locked by the token "resting".
 * An original that has been removed is given as one that has lost its worker.
 */
export const READ_ORIGINALS = `
  SELECT id, opts->>'standIn' AS stand_in, ${IS_FINISHED} AS is_finished, progress = ${MARK} AS is_cancelled, attempts_made,
    state = 'active' AND lock_token <> 'resting' AND locked_until_ms >= $2::bigint AS is_held,
    CASE WHEN state = 'delayed' OR lock_token = 'resting' THEN process_at_ms END AS due_at,
    COALESCE(return_value::text, failed_reason) AS outcome
  FROM job WHERE queue = $3 AND opts ? 'standIn'
  UNION ALL SELECT id, id, false, false, 0, false, NULL, NULL ${STAND_INS} AND opts->>'standsFor' = $3
  AND id NOT IN (SELECT opts->>'standIn' FROM job WHERE queue = $3 AND opts ? 'standIn')`;

/** $1 is the lane. */
export const DROP_ORIGINAL = `DELETE FROM job WHERE queue = $1 AND id = $2`;
