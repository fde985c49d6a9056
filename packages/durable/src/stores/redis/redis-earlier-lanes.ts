import type { EarlierJob, EarlierLanes, Section } from '../earlier-lanes.js';
import {
  DROP_ORIGINAL,
  MOVE,
  READ_BACKWARDS,
  READ_NEXT,
  READ_ORIGINALS,
  RELEASE_LINES,
  TIDY_LANES,
  WRITE_LAYOUT,
} from './bullmq-scripts.js';
import { counted, type Scripts } from './scripts.js';

type JobReply = [jobId: string, data: string];
type Field = string | number | null;
type OriginalReply = [jobId: string, standInId: string, ...fields: Field[]];

const jobOf = ([jobId, data]: JobReply): EarlierJob => ({ jobId, data });

export function redisEarlierLanes(scripts: Scripts): EarlierLanes {
  const [writeLayout, move, drop] = [WRITE_LAYOUT, MOVE, DROP_ORIGINAL].map((lua) => scripts.define<void>(lua));
  const tidy = scripts.define<string[]>(TIDY_LANES);
  const readBackwards = scripts.define<JobReply[]>(READ_BACKWARDS);
  const readNext = scripts.define<[jobs: JobReply[], section?: Section]>(READ_NEXT);
  const readOriginals = scripts.define<OriginalReply[]>(READ_ORIGINALS);
  const releaseLines = scripts.define<number>(RELEASE_LINES);

  return {
    close: (tags, expected, layout) => writeLayout([expected, layout, ...counted(tags)]),
    tidy: (tags) => tidy(counted(tags)),

    async readBackwards(tag, cursor = '0') {
      const jobs = (await readBackwards([tag, cursor])).map(jobOf);
      return { jobs, cursor: String(Number(cursor) + jobs.length) };
    },

    async readNext(tag) {
      const [jobs, section] = await readNext([tag]);
      return section && { section, jobs: jobs.map(jobOf) };
    },

    move: (tag, section, moves) =>
      move([tag, section, ...moves.flatMap(({ jobId, line = '', band = '' }) => [jobId, line, band])]),

    readOriginals: async (tag) =>
      (await readOriginals([tag])).map(([jobId, standInId, held, finished, cancelled, made, dueAt, outcome]) => ({
        jobId,
        standInId,
        isHeld: held === 1,
        isFinished: finished === 1,
        isCancelled: cancelled === 1,
        attemptsMade: Number(made),
        dueAt: dueAt ? Number(dueAt) : undefined,
        outcome: outcome ? String(outcome) : undefined,
      })),

    dropOriginal: (tag, jobId) => drop([tag, jobId]),
    releaseLines: async () => (await releaseLines()) > 0,
  };
}
