import { LOOKAHEAD, type ClaimRequest, type Claimed } from '../claims.js';
import { RESTING } from '../jobs.js';
import { statement, type Call, type Database, type Statement } from './database.js';
import { byName, namesOf } from './places.js';
import { MARK } from './schema.js';

// Statistics taken while the queue was idle make every index look alike to the planner. So each search here asks for
// the order of the index that it needs, and `together` forbids sorting.
const LANES = 'unnest($1::text[]) AS lane';

const isOpen = (lane: string): string =>
  `(SELECT value FROM meta WHERE queue = ${lane} AND field = 'paused') IS DISTINCT FROM '1'`;

const waitingIn = (lane: string): string => `FROM job WHERE queue = ${lane} AND state = 'waiting'`;

const PROMOTE_DUE = statement(`
  UPDATE job SET state = 'waiting', delay_ms = 0 WHERE ctid = ANY (ARRAY(
    SELECT due.ctid FROM ${LANES}, LATERAL (
      SELECT ctid FROM job WHERE queue = lane AND state = 'delayed' AND process_at_ms <= $2
      ORDER BY process_at_ms LIMIT 1000 FOR UPDATE SKIP LOCKED) AS due))`);

// BullMQ's own claim takes the same lock before it counts a lane's active jobs.
const LOCK_PARTITIONS = statement(`
  SELECT pg_advisory_xact_lock(key)
  FROM (SELECT hashtext('bullmq:concurrency:' || lane) AS key FROM ${LANES} ORDER BY 1) AS keys`);

/** After $1 come the time, the token, the end of the lock, the skipped names and the skipped count of stalls. */
const take = (rows: string, condition: string): Statement =>
  statement(`
    UPDATE job SET state = 'active', processed_at_ms = $2, lock_token = $3, locked_until_ms = $4
    WHERE ctid = ANY (ARRAY(${rows})) AND ${condition}
    RETURNING queue, id, data::text, progress = ${MARK} AS cancelled, added_at_ms, attempts_made, stalled_count,
      priority, seq`);

const IS_ALLOWED = 'name <> ALL ($5::text[]) AND stalled_count < $6';

const TAKE_HEADS = take(
  `SELECT COALESCE(
     (SELECT ctid FROM job WHERE queue = lane AND state = 'active' ORDER BY locked_until_ms LIMIT 1),
     (SELECT ctid ${waitingIn('lane')} ORDER BY priority, seq LIMIT 1))
   FROM ${LANES} WHERE ${isOpen('lane')}`,
  `${IS_ALLOWED} AND
   CASE WHEN lock_token = '${RESTING}' THEN process_at_ms <= $2 OR progress = ${MARK} ELSE state = 'waiting' END`,
);

const TAKE_MANY = take(
  `SELECT ctid ${waitingIn('$1')} AND ${IS_ALLOWED} ORDER BY priority, seq LIMIT $7 FOR UPDATE SKIP LOCKED`,
  isOpen('$1'),
);

// A row that has changed since the search has another ctid, so it is not taken.
const TAKE_MANY_NEAR = take(
  `SELECT ctid FROM job WHERE ctid = ANY (ARRAY(
     SELECT ctid FROM (SELECT ctid, name, stalled_count ${waitingIn('$1')} ORDER BY priority, seq LIMIT ${LOOKAHEAD}) AS near
     WHERE ${IS_ALLOWED} LIMIT $7)) FOR UPDATE SKIP LOCKED`,
  `state::text = 'waiting' AND ${isOpen('$1')}`,
);

const NEXT_DUE = statement(`
  SELECT lane AS queue, LEAST(
    (SELECT process_at_ms FROM job WHERE queue = lane AND state = 'delayed' ORDER BY process_at_ms LIMIT 1),
    CASE WHEN lane = ANY ($2::text[]) THEN
      (SELECT process_at_ms FROM job WHERE queue = lane AND state = 'active' AND lock_token = '${RESTING}'
       ORDER BY locked_until_ms LIMIT 1)
    END) AS due_at
  FROM ${LANES}`);

const NO_LIMIT = 2 ** 31 - 1;

/** One round trip and one transaction, whatever the lanes. */
export async function claim(database: Database, request: ClaimRequest, lockMs: number): Promise<Claimed> {
  const { wanted, token, skippedNames, skippedStalls = NO_LIMIT } = request;
  const now = Date.now();
  const lanes = byName(wanted.map(({ lane }) => lane));
  const keyed = namesOf([...lanes.values()].filter((lane) => lane.isKeyed));
  const terms = [now, token, now + lockMs, skippedNames, skippedStalls];
  const calls: Call[] = [[PROMOTE_DUE, [...lanes.keys()], now]];
  if (keyed.length > 0) calls.push([LOCK_PARTITIONS, keyed], [TAKE_HEADS, keyed, ...terms]);
  for (const { lane, count } of wanted) {
    if (!lane.isKeyed) calls.push([skippedNames.length > 0 ? TAKE_MANY_NEAR : TAKE_MANY, lane.name, ...terms, count]);
  }
  const rows = await database.together([...calls, [NEXT_DUE, [...lanes.keys()], keyed]]);

  const jobs = rows
    .filter((row) => 'id' in row)
    .sort((a, b) => a.priority - b.priority || Number(a.seq) - Number(b.seq))
    .map((row) => ({
      lane: lanes.get(row.queue)!,
      jobId: row.id,
      data: row.data,
      isCancelled: row.cancelled === true,
      postedAt: Number(row.added_at_ms),
      attemptsMade: row.attempts_made,
      stalls: row.stalled_count,
    }));
  const later = rows.filter((row) => Number(row.due_at) > now);
  return { jobs, dueAt: new Map(later.map((row) => [lanes.get(row.queue)!, Number(row.due_at)])) };
}
