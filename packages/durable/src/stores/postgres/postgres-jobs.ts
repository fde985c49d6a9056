import type { JobRecord, Jobs } from '../jobs.js';
import { CANCEL, PEEK, RESCHEDULE, RETRY, WAIT_BRIEFLY, remove } from './bullmq-statements.js';
import { explainLockTimeout, type Lines } from './postgres-lines.js';

export function postgresJobs(lines: Lines): Omit<Jobs, 'add' | 'addWithin'> {
  const { database, lane } = lines;
  return {
    async peek(jobIds) {
      const rows = await database.rows<JobRecord & { position: number }>(PEEK, lane, jobIds);
      const records = new Array<JobRecord | undefined>(jobIds.length).fill(undefined);
      for (const { position, outcome, ...rest } of rows)
        records[position - 1] = { ...rest, outcome: outcome ?? undefined };
      return records;
    },

    cancel: async (jobId) => (await lines.change(CANCEL, [jobId], Date.now())).length === 1,
    retry: async (jobId) => (await database.rows(RETRY, lane, jobId)).length === 1,

    async reschedule(jobId, dueAt) {
      const [, rows] = await database.run([WAIT_BRIEFLY], [RESCHEDULE, lane, jobId, dueAt]).catch(explainLockTimeout);
      return rows.length === 1;
    },

    remove: async (jobIds, shelves) => Number((await lines.change(remove(shelves), jobIds))[0].count),
  };
}
