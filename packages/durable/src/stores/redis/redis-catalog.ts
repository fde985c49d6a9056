import type { Catalog, JobDetails } from '../catalog.js';
import type { Shelf } from '../jobs.js';
import { COUNTS, PAGE, PAGE_OF_LINE, READ } from './bullmq-scripts.js';
import { counted, type Scripts } from './scripts.js';

type Field = string | number | null;

/** Past this depth a page from the end is found by rank alone, and may be out by as many places as jobs are active. */
const EXACT_DEPTH = 1000;

export function redisCatalog(scripts: Scripts): Catalog {
  const counts = scripts.define<string>(COUNTS);
  const page = scripts.define<string[]>(PAGE);
  const pageOfLine = scripts.define<[jobIds: string[], next?: string]>(PAGE_OF_LINE);
  const read = scripts.define<Field[][]>(READ);

  return {
    counts: async () => JSON.parse(await counts()) as Record<Shelf, number>,

    async page({ shelves, limit, after = '', line, fromEnd }) {
      if (line !== undefined) {
        const [jobIds, next] = await pageOfLine([...counted(shelves), limit, after, line]);
        return { jobIds, next };
      }
      const skip = fromEnd !== undefined && fromEnd > EXACT_DEPTH && shelves[0] !== 'running' ? fromEnd : 0;
      const start = (fromEnd ?? 0) - skip;
      const found = (await page([...counted(shelves), start + limit, after, fromEnd === undefined ? '' : skip])).sort();
      if (fromEnd !== undefined) found.reverse();
      const jobIds = [...new Set(found)].filter((jobId) => jobId > after).slice(start, start + limit);
      return { jobIds, next: jobIds[limit - 1] };
    },

    async read(jobIds, withResults) {
      const rows = await read([withResults ? 1 : 0, ...jobIds]);
      const text = (field: Field): string | undefined => (field ? String(field) : undefined);
      const time = (field: Field): number | undefined => (field ? Number(field) : undefined);
      return rows.flatMap((row, at): JobDetails[] => {
        const [data, progress, made, stalls, postedAt, startedAt, endedAt, line, serial, dueAt, outcome, shelf] = row;
        if (!shelf) return [];
        const texts = { data: String(data), progress: text(progress), outcome: text(outcome), line: text(line) };
        const numbers = { attemptsMade: Number(made), stalls: Number(stalls), serial: Number(serial) };
        const times = { postedAt: Number(postedAt), startedAt: time(startedAt), endedAt: time(endedAt) };
        return [{ jobId: jobIds[at], shelf: shelf as Shelf, ...texts, ...numbers, ...times, dueAt: time(dueAt) }];
      });
    },
  };
}
