import { KEPT_EVENTS, type Claims, type Settlement } from '../claims.js';
import { RESTING, RESTING_MARGIN_MS } from '../jobs.js';
import type { LockSettings } from '../store.js';
import { claim } from './claim-statements.js';
import { statement, type Database, type Statement } from './database.js';
import { KEEP_SETTING, namesOf } from './places.js';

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

const settle = (condition: string): Statement =>
  statement(`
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
  RETURNING at`);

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
    claim: (request) => claim(database, request, locks!.lockDuration),

    async settle(settlements) {
      const now = Date.now();
      const changes = settlements.map((each, at) => {
        const { job, token, progress } = each;
        const report = progress && database.storable(progress);
        return { at, queue: job.lane.name, id: job.jobId, token, report, ...changeOf(each, database, now) };
      });
      const rows = await database.rows<{ at: number }>(SETTLE, JSON.stringify(changes));
      const done = new Set(rows.map(({ at }) => at));
      // To wait for one row while holding others could deadlock with BullMQ's statements, so a busy one goes alone.
      const refused: Settlement[] = [];
      for (const change of changes) {
        if (done.has(change.at)) continue;
        const alone = await database.rows(SETTLE_ONE, JSON.stringify([change]));
        if (alone.length === 0) refused.push(settlements[change.at]);
      }
      return refused;
    },

    async recoverStalled(lane) {
      const values = [lane.name, locks!.maxStalledCount, Date.now(), locks!.stalledInterval];
      return (await database.query(RECOVER_STALLED, values)).rows.length > 0;
    },

    async sweep(lane, before, limit) {
      return (await database.query<{ more: boolean }>(SWEEP, [lane.name, before, limit])).rows[0].more;
    },

    async keepLimits(lanes) {
      await database.together([
        [KEEP_SETTING, namesOf(lanes.filter((lane) => lane.isKeyed)), 'concurrency', 1],
        [KEEP_SETTING, namesOf(lanes), 'opts.maxLenEvents', KEPT_EVENTS],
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
