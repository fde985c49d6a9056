import { KEPT_EVENTS, LOOKAHEAD, type ClaimRequest, type Claimed, type Claims, type Settlement } from '../claims.js';
import { RESTING, RESTING_MARGIN_MS } from '../jobs.js';
import type { LockSettings } from '../store.js';
import { byName, limitLanes, namesOf, type Database } from './database.js';
import { MARK } from './schema.js';

const isOpen = (lane: string): string =>
  `(SELECT value FROM meta WHERE queue = ${lane} AND field = 'paused') IS DISTINCT FROM '1'`;

const waitingIn = (lane: string): string => `FROM job WHERE queue = ${lane} AND state = 'waiting'`;

/** The statements of one claim. The rows that come back are jobs, or lanes with the time of their next delayed job. */
function claimStatements(database: Database, request: ClaimRequest, lockMs: number): string[] {
  const { wanted, token, skippedNames, skippedStalls } = request;
  const now = Date.now();
  const lanes = database.textArray(wanted.map(({ lane }) => lane.name));
  const keyed = namesOf(wanted.map(({ lane }) => lane).filter((lane) => lane.isKeyed));
  const isAllowed = [
    skippedNames.length > 0 ? `name <> ALL (${database.textArray(skippedNames)})` : 'true',
    skippedStalls === undefined ? 'true' : `stalled_count < ${skippedStalls}`,
  ].join(' AND ');
  const lock = (rows: string, condition: string): string => `
    UPDATE job SET state = 'active', lock_token = ${database.literal(token)}, locked_until_ms = ${now + lockMs},
      processed_at_ms = ${now}
    WHERE ctid = ANY (ARRAY(${rows})) AND ${condition}
    RETURNING queue, id, data::text, progress = ${MARK} AS cancelled, added_at_ms, attempts_made, stalled_count,
      priority, seq`;

  const statements = [
    `UPDATE job SET state = 'waiting', delay_ms = 0 WHERE ctid = ANY (ARRAY(
       SELECT due.ctid FROM unnest(${lanes}) AS lane, LATERAL (
         SELECT ctid FROM job WHERE queue = lane AND state = 'delayed' AND process_at_ms <= ${now}
         ORDER BY process_at_ms LIMIT 1000 FOR UPDATE SKIP LOCKED) AS due))`,
  ];
  if (keyed.length > 0) {
    const partitions = `unnest(${database.textArray(keyed)}) AS lane`;
    statements.push(
      // BullMQ's own claim takes the same lock before it counts a lane's active jobs.
      `SELECT pg_advisory_xact_lock(key)
       FROM (SELECT hashtext('bullmq:concurrency:' || lane) AS key FROM ${partitions} ORDER BY 1) AS keys`,
      lock(
        `SELECT COALESCE(
           (SELECT ctid FROM job WHERE queue = lane AND state = 'active' ORDER BY lock_token = '${RESTING}' LIMIT 1),
           (SELECT ctid ${waitingIn('lane')} ORDER BY priority, seq LIMIT 1))
         FROM ${partitions} WHERE ${isOpen('lane')}`,
        `${isAllowed} AND CASE WHEN lock_token = '${RESTING}' THEN process_at_ms <= ${now} OR progress = ${MARK}
           ELSE state = 'waiting' END`,
      ),
    );
  }
  for (const { lane, count } of wanted) {
    if (lane.isKeyed) continue;
    const name = database.literal(lane.name);
    const from =
      skippedNames.length > 0
        ? `FROM job WHERE ctid = ANY (ARRAY(SELECT ctid ${waitingIn(name)} ORDER BY priority, seq LIMIT ${LOOKAHEAD}))
           AND state::text = 'waiting'`
        : waitingIn(name);
    const rows = `SELECT ctid ${from} AND ${isAllowed} ORDER BY priority, seq LIMIT ${count} FOR UPDATE SKIP LOCKED`;
    statements.push(lock(rows, isOpen(name)));
  }
  const resting = `(SELECT min(process_at_ms) FROM job
    WHERE lane = ANY (${database.textArray(keyed)}) AND queue = lane AND state = 'active' AND lock_token = '${RESTING}')`;
  statements.push(`
    SELECT lane AS queue, LEAST(${keyed.length > 0 ? resting : 'NULL'},
      (SELECT min(process_at_ms) FROM job WHERE queue = lane AND state = 'delayed')) AS due_at
    FROM unnest(${lanes}) AS lane`);
  return statements;
}

/** A row's new values. A column that is left out keeps its value, but the lock goes unless `keeps_lock`. */
interface Change {
  state?: 'waiting' | 'delayed' | 'completed' | 'failed';
  keeps_lock?: true;
  rests_until?: number;
  due_at?: number;
  finished_at?: number;
  result?: string;
  failure?: string;
  attempts?: number;
  stalls?: number;
  name?: string;
}

function changeOf({ job, verdict }: Settlement, database: Database, now: number): Change {
  switch (verdict?.kind) {
    case 'finish':
      return { state: 'completed', finished_at: now, attempts: 1, result: database.storable(verdict.outcome) };
    case 'set-aside':
      return { state: 'failed', finished_at: now, attempts: 1, failure: database.storable(verdict.outcome) };
    case 'retry': {
      const change = {
        due_at: now + verdict.afterMs,
        attempts: 1,
        stalls: 0,
        failure: database.storable(verdict.outcome),
      };
      if (job.lane.isKeyed) return { ...change, rests_until: change.due_at + RESTING_MARGIN_MS };
      return { ...change, state: 'delayed' };
    }
    case 'hand-back':
      return { state: 'waiting', name: verdict.name };
    case 'excuse':
      return { keeps_lock: true, stalls: job.stalls - 1 };
    default:
      return { keeps_lock: true };
  }
}

const settle = (condition: string): string => `
  UPDATE job SET
    state = COALESCE(change.state, job.state),
    lock_token = CASE WHEN keeps_lock THEN lock_token WHEN rests_until IS NOT NULL THEN '${RESTING}' END,
    locked_until_ms = CASE WHEN keeps_lock THEN locked_until_ms ELSE rests_until END,
    process_at_ms = COALESCE(due_at, process_at_ms), finished_at_ms = finished_at,
    return_value = result::jsonb, failed_reason = COALESCE(failure, failed_reason),
    attempts_made = attempts_made + COALESCE(attempts, 0), stalled_count = COALESCE(stalls, stalled_count),
    name = COALESCE(change.name, job.name),
    opts = CASE WHEN report IS NULL THEN opts ELSE opts || jsonb_build_object('report', report::jsonb) END
  FROM json_to_recordset($1) AS change (at int, queue text, id text, token text, report text, state job_state,
         keeps_lock boolean, rests_until bigint, due_at bigint, finished_at bigint, result text, failure text,
         attempts int, stalls int, name text)
  WHERE ${condition}
  RETURNING at`;

const isOurs = (row: string): string =>
  `${row}.queue = change.queue AND ${row}.id = change.id AND ${row}.lock_token = change.token`;

const SETTLE = settle(
  `job.ctid = (SELECT ctid FROM job AS held WHERE ${isOurs('held')} FOR NO KEY UPDATE SKIP LOCKED)`,
);
const SETTLE_ONE = settle(isOurs('job'));

// On PostgreSQL, unlike Redis, BullMQ sends a stalled job to the tail of its queue, which would reorder its key.
// Moving it to the head in the same statement leaves no moment at which the next job could be claimed.
const RECOVER_STALLED = `
  SELECT change_priority($1, stalled.id, (SELECT priority FROM job WHERE queue = $1 AND id = stalled.id), true)
  FROM move_stalled_jobs_to_wait($1, $2, $3, $4) AS stalled (id)`;

const SWEEP = `
  WITH jobs AS (
    DELETE FROM job WHERE ctid = ANY (ARRAY(
      SELECT ctid FROM job WHERE queue = $1 AND state = 'completed' AND finished_at_ms <= $2
      ORDER BY finished_at_ms LIMIT $3 FOR UPDATE SKIP LOCKED)) RETURNING 1),
  events AS (
    DELETE FROM event WHERE ctid = ANY (ARRAY(
      SELECT ctid FROM event WHERE queue = $1 LIMIT $3 FOR UPDATE SKIP LOCKED)) RETURNING 1)
  SELECT $3 IN ((SELECT count(*) FROM jobs), (SELECT count(*) FROM events)) AS more`;

const UPDATE_ENTRIES = `
  WITH gone AS (
    DELETE FROM meta WHERE queue = $1 AND field IN (SELECT key FROM json_each_text($2) WHERE value = ''))
  INSERT INTO meta SELECT $1, key, value FROM json_each_text($2) WHERE value <> ''
  ON CONFLICT (queue, field) DO UPDATE SET value = EXCLUDED.value`;

export function postgresClaims(database: Database, locks: LockSettings | undefined): Claims {
  return {
    async claim(request) {
      const lanes = byName(request.wanted.map(({ lane }) => lane));
      const askedAt = Date.now();
      const rows = (await database.together(claimStatements(database, request, locks!.lockDuration))).flat();
      const claimed: Claimed = { jobs: [], dueAt: new Map() };
      for (const row of rows) {
        if (Number(row.due_at) > askedAt) claimed.dueAt.set(lanes.get(row.queue)!, Number(row.due_at));
      }
      const jobs = rows.filter((row) => 'id' in row);
      for (const row of jobs.sort((a, b) => a.priority - b.priority || Number(a.seq) - Number(b.seq))) {
        claimed.jobs.push({
          lane: lanes.get(row.queue)!,
          jobId: row.id,
          data: row.data,
          isCancelled: row.cancelled === true,
          postedAt: Number(row.added_at_ms),
          attemptsMade: row.attempts_made,
          stalls: row.stalled_count,
        });
      }
      return claimed;
    },

    async settle(settlements) {
      const now = Date.now();
      const changes = settlements.map((each, at) => {
        const { job, token, progress } = each;
        const report = progress && database.storable(progress);
        return { at, queue: job.lane.name, id: job.jobId, token, report, ...changeOf(each, database, now) };
      });
      const { rows } = await database.query<{ at: number }>(SETTLE, [JSON.stringify(changes)]);
      const done = new Set(rows.map(({ at }) => at));
      // To wait for one row while holding others could deadlock with BullMQ's statements, so a busy one goes alone.
      const refused: Settlement[] = [];
      for (const change of changes) {
        if (done.has(change.at)) continue;
        const alone = await database.query(SETTLE_ONE, [JSON.stringify([change])]);
        if (alone.rowCount === 0) refused.push(settlements[change.at]);
      }
      return refused;
    },

    async recoverStalled(lane) {
      const values = [lane.name, locks?.maxStalledCount, Date.now(), locks?.stalledInterval];
      return (await database.query(RECOVER_STALLED, values)).rows.length > 0;
    },

    async sweep(lane, before, limit) {
      return (await database.query<{ more: boolean }>(SWEEP, [lane.name, before, limit])).rows[0].more;
    },

    async keepLimits(lanes) {
      await database.together([
        limitLanes(database.textArray(namesOf(lanes.filter((lane) => lane.isKeyed))), 'concurrency', 1),
        limitLanes(database.textArray(namesOf(lanes)), 'opts.maxLenEvents', KEPT_EVENTS),
      ]);
    },

    async updateEntries(lane, changes) {
      const json = JSON.stringify(changes, (_, value: unknown) => value ?? '');
      await database.query(UPDATE_ENTRIES, [lane.name, json]);
      const { rows } = await database.query('SELECT field, value FROM meta WHERE queue = $1', [lane.name]);
      return Object.fromEntries(rows.map(({ field, value }) => [field, value]));
    },
  };
}
