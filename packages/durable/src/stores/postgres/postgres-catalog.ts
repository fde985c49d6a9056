import type { Catalog } from '../catalog.js';
import type { Shelf } from '../jobs.js';
import { COUNTS, READ, page, pageOfLine } from './bullmq-statements.js';
import type { Database } from './database.js';

const text = (value: unknown): string | undefined => (value === null ? undefined : String(value));
const time = (value: unknown): number | undefined => (value === null ? undefined : Number(value));

export function postgresCatalog(database: Database, lane: string): Catalog {
  return {
    async counts() {
      const [row] = await database.rows(COUNTS, lane);
      const { ended, ...counts } = Object.fromEntries(Object.entries(row).map(([name, n]) => [name, Number(n)]));
      return { ...counts, completed: ended - counts.failed - counts['timed-out'] } as Record<Shelf, number>;
    },

    async page({ shelves, limit, after = '', line, fromEnd }) {
      const statement = line ? pageOfLine(shelves) : page(shelves, fromEnd !== undefined);
      const jobIds = (await database.rows(statement, lane, after, limit, line ?? fromEnd ?? 0)).map(({ id }) =>
        String(id),
      );
      return { jobIds, next: jobIds[limit - 1] };
    },

    read: async (jobIds, withResults) =>
      (await database.rows(READ, lane, jobIds, withResults)).map((row) => ({
        jobId: String(row.id),
        shelf: row.shelf as Shelf,
        line: text(row.line),
        serial: Number(row.serial),
        data: String(row.data),
        outcome: text(row.outcome),
        progress: text(row.report),
        attemptsMade: Number(row.attempts_made),
        stalls: Number(row.stalled_count),
        postedAt: Number(row.added_at_ms),
        dueAt: time(row.process_at_ms),
        startedAt: time(row.processed_at_ms),
        endedAt: time(row.finished_at_ms),
      })),
  };
}
