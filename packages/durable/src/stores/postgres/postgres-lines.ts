import { HeldByTransaction } from '../jobs.js';
import { partitionOf } from '../lines.js';
import {
  ADVANCE,
  ADVANCE_AMONG_PARTITIONS,
  FIND_ARRIVALS,
  FIND_LINES,
  LOCK_LINES,
  PARK_ARRIVALS,
  WAIT_BRIEFLY,
} from './bullmq-statements.js';
import { codeOf, type Call, type Database } from './database.js';
import type { Row } from './sessions.js';

/** Lines share this many locks, since a server has room for few. Each is held for one short transaction. */
const LOCKS = 64;
const LOCK_NOT_AVAILABLE = '55P03';

/** For a call that has followed WAIT_BRIEFLY. */
export function explainLockTimeout(error: unknown): never {
  throw codeOf(error) === LOCK_NOT_AVAILABLE ? new HeldByTransaction() : error;
}

export function linesOf(jobs: readonly { line?: string | null }[]): string[] {
  return [...new Set(jobs.flatMap(({ line }) => line ?? []))];
}

/** A queue's lines. Who changes one takes its lock first, and advances it last, in one transaction. */
export class Lines {
  /** How many partitions the queue had under an earlier release. The lines of one then share a lock. */
  partitions = 0;

  constructor(
    readonly database: Database,
    /** The BullMQ queue that holds the tasks. */
    readonly lane: string,
  ) {}

  lock(lines: readonly string[]): Call[] {
    const numbers = new Set(lines.map((line) => partitionOf(line, this.partitions || LOCKS)));
    return lines.length === 0 ? [] : [[LOCK_LINES, this.lane, [...numbers].sort((a, b) => a - b)]];
  }

  /** @param hadHeads each had a head when the transaction began. */
  advance(lines: readonly string[], hadHeads = false): Call[] {
    const { lane, partitions } = this;
    if (lines.length === 0) return [];
    return [partitions > 0 ? [ADVANCE_AMONG_PARTITIONS, lane, lines, partitions, hadHeads] : [ADVANCE, lane, lines]];
  }

  /** Runs a statement that takes ids and their lines, and gives its rows. */
  async change(text: string, jobIds: readonly string[], ...values: number[]): Promise<Row[]> {
    const { database, lane } = this;
    const lines = linesOf(await database.rows(FIND_LINES, lane, jobIds));
    const before: Call[] = [...this.lock(lines), [WAIT_BRIEFLY]];
    const results = await database
      .run(...before, [text, lane, jobIds, lines, ...values], ...this.advance(lines))
      .catch(explainLockTimeout);
    return results[before.length];
  }

  async admitArrivals(): Promise<void> {
    const { database, lane } = this;
    const arrivals = await database.rows<{ id: string; line: string }>(FIND_ARRIVALS, lane);
    if (arrivals.length === 0) return;
    const [jobIds, lines] = [arrivals.map(({ id }) => id), linesOf(arrivals)];
    await database.run(...this.lock(lines), [PARK_ARRIVALS, lane, jobIds, lines], ...this.advance(lines));
  }
}
