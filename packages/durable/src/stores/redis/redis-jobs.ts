import type { JobRecord, Jobs } from '../jobs.js';
import { ADD, CANCEL, PEEK, REMOVE, RESCHEDULE, RETRY } from './bullmq-scripts.js';
import { counted, type Argument, type Scripts } from './scripts.js';

type PeekReply = [state: JobRecord['state'], cancelled: number, outcome: string] | [];

export function redisJobs(scripts: Scripts): Jobs {
  const add = scripts.define<string[]>(ADD, { needsRoom: true });
  const peek = scripts.define<PeekReply[]>(PEEK);
  const [cancel, retry, reschedule, remove] = [CANCEL, RETRY, RESCHEDULE, REMOVE].map((lua) =>
    scripts.define<number>(lua),
  );

  return {
    async add(jobs) {
      const args: Argument[] = [];
      for (const { jobId, name, data, band, line = '', dueAt = '', debounce = '' } of jobs) {
        args.push(jobId, name, data, band, line, dueAt, debounce);
      }
      const holders = await add(args);
      return jobs.map(({ jobId, debounce }) => (debounce ? holders.shift()! : jobId));
    },

    peek: async (jobIds) =>
      (await peek(jobIds)).map(
        ([state, cancelled, outcome]) => state && { state, cancelled: cancelled === 1, outcome: outcome || undefined },
      ),

    cancel: async (jobId) => (await cancel([jobId])) === 1,
    retry: async (jobId) => (await retry([jobId])) === 1,
    reschedule: async (jobId, dueAt) => (await reschedule([jobId, dueAt])) === 1,
    remove: (jobIds, shelves) => remove([...counted(shelves), ...jobIds]),
  };
}
