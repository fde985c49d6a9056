import {
  MAX_PROMOTED,
  type ClaimRequest,
  type Claimed,
  type ClaimedJob,
  type Claims,
  type Settlement,
} from '../claims.js';
import {
  DROP_EVENTS,
  FORGET_STARTS,
  LIMITS_OUTLOOK,
  LOCK_LIMITS,
  OUTLOOK,
  PROMOTE_DUE,
  SETTLE,
  SETTLE_ONE,
  SWEEP,
  TAKE,
} from './bullmq-statements.js';
import type { Call, Database, Statement } from './database.js';
import { linesOf, type Lines } from './postgres-lines.js';
import type { Row } from './sessions.js';

const NO_LIMIT = 2 ** 31 - 1;

/** A row's new values, as SETTLE takes them. */
function changeOf({ job, token, verdict, progress }: Settlement, at: number, database: Database, now: number): Row {
  const [id, report] = [job.jobId, progress && database.storable(progress)];
  switch (verdict?.kind) {
    case 'finish':
      return { at, id, token, report, state: 'completed', result: database.storable(verdict.outcome) };
    case 'set-aside':
      return { at, id, token, report, state: 'failed', failure: database.storable(verdict.outcome) };
    case 'retry': {
      const [failure, attempts] = [database.storable(verdict.outcome), verdict.attemptsMade];
      return { at, id, token, report, state: 'delayed', due_at: now + verdict.afterMs, failure, attempts };
    }
    case 'hand-back':
      return { at, id, token, report, state: 'waiting', name: verdict.name };
    default:
      return { at, id, token, report, is_excused: verdict?.kind === 'excuse' };
  }
}

/** A statement does not pass over the rows that it has locked itself, so a band's second step starts after its first. */
function stepsOf({ steps }: ClaimRequest): [bands: number[], counts: number[], offsets: number[]] {
  const offsets = steps.map(({ band }, at) =>
    steps.slice(0, at).reduce((sum, earlier) => sum + (earlier.band === band ? earlier.count : 0), 0),
  );
  return [steps.map(({ band }) => band), steps.map(({ count }) => count), offsets];
}

function jobsOf(rows: Row[]): ClaimedJob[] {
  return rows
    .sort((a, b) => Number(a.priority) - Number(b.priority) || Number(a.seq) - Number(b.seq))
    .map((row) => ({
      jobId: row.id as string,
      data: row.data as string,
      line: (row.line as string | null) ?? undefined,
      band: Number(row.priority),
      isCancelled: row.cancelled === true,
      postedAt: Number(row.added_at_ms),
      attemptsMade: Number(row.attempts_made),
      stalls: Number(row.stalled_count),
    }));
}

export function postgresClaims(lines: Lines): Claims {
  const { database, lane } = lines;
  // What the last claim found. Most queues have neither, and their claims then do no work for them.
  let isLimited = false;
  let hasArrivals = false;

  /** One round trip and one transaction. */
  async function claim(request: ClaimRequest): Promise<Claimed> {
    if (hasArrivals) await lines.admitArrivals();
    const { count, token, lockMs, skippedNames, skippedStalls = NO_LIMIT } = request;
    const [now, wasLimited] = [Date.now(), isLimited];
    const statement = TAKE[skippedNames.length > 0 ? 'skippingNames' : 'any'][Number(wasLimited)];
    const take: Call = [
      statement,
      lane,
      now,
      token,
      now + lockMs,
      count,
      ...stepsOf(request),
      skippedNames,
      skippedStalls,
    ];
    const calls: Call[] = [
      [PROMOTE_DUE, lane, now],
      [OUTLOOK, lane, now],
    ];
    if (wasLimited) calls.push([LOCK_LIMITS, lane], [FORGET_STARTS, lane], take, [LIMITS_OUTLOOK, lane]);
    else calls.push(take);
    const results = await database.run(...calls);

    const [promoted, [outlook]] = results;
    const room: Row = wasLimited ? results.at(-1)![0] : {};
    const isSpent = (left: unknown): boolean => Number(left ?? 1) <= 0;
    isLimited = outlook.is_limited === true;
    hasArrivals = outlook.has_arrivals === true;
    let heldBackBy: Claimed['heldBackBy'];
    if (outlook.is_paused) heldBackBy = 'pause';
    else if (isSpent(room.concurrency_room)) heldBackBy = 'concurrency';
    else if (isSpent(room.rate_room)) heldBackBy = 'rate';
    const waitMs = Math.min(
      hasArrivals || promoted.length === MAX_PROMOTED || (isLimited && !wasLimited) ? 0 : Infinity,
      Number(outlook.due_at ?? Infinity) - now,
      heldBackBy === 'rate' ? Math.max(0, Number(room.rate_wait_ms)) : Infinity,
    );
    const jobs = jobsOf(results[calls.indexOf(take)]);
    return {
      jobs,
      waitMs: waitMs < Infinity ? waitMs : undefined,
      isCapped: (room.concurrency_room ?? null) !== null,
      heldBackBy,
    };
  }

  /** Gives those that the statement did not change. */
  async function settleWith(statement: Statement, settlements: readonly Settlement[]): Promise<Settlement[]> {
    const now = Date.now();
    const changes = JSON.stringify(settlements.map((each, at) => changeOf(each, at, database, now)));
    const moved = linesOf(settlements.flatMap(({ job, verdict }) => (verdict ? job : [])));
    const locks = lines.lock(moved);
    const results = await database.run(...locks, [statement, lane, changes, now], ...lines.advance(moved, true));
    const done = new Set(results[locks.length].map(({ at }) => Number(at)));
    return settlements.filter((_, at) => !done.has(at));
  }

  return {
    claim,

    async settle(settlements) {
      // To wait for one row while holding others could deadlock with BullMQ's statements, so a busy one goes alone.
      const refused: Settlement[] = [];
      for (const each of await settleWith(SETTLE, settlements)) refused.push(...(await settleWith(SETTLE_ONE, [each])));
      return refused;
    },

    async sweep(before, limit) {
      const [[{ count }]] = await database.run([SWEEP, lane, before, limit], [DROP_EVENTS, [lane]]);
      return Number(count) === limit;
    },
  };
}
