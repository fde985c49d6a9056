import { MAIN_LANE, type EarlierJob, type EarlierLanes } from '../earlier-lanes.js';
import { LAYOUT } from '../engine.js';
import {
  ADD_STAND_INS,
  DROP_EVENTS,
  DROP_ORIGINAL,
  MOVE,
  PAUSE_LANES,
  READ_BACKWARDS,
  READ_ORIGINALS,
  READ_SECTIONS,
  RELEASE_LINES,
  REPLACE_LAYOUT,
  SECTIONS,
  TIDY_LANES,
  lockSection,
} from './bullmq-statements.js';
import { linesOf, type Lines } from './postgres-lines.js';
import type { Row } from './sessions.js';

const jobOf = ({ id, data }: Row): EarlierJob => ({ jobId: String(id), data: String(data) });

export function postgresEarlierLanes(lines: Lines, queue: string): EarlierLanes {
  const { database, lane } = lines;
  const nameOf = (tag: string): string => `${queue}#${tag}`;

  return {
    close: (tags, expected, layout) =>
      database.transaction(async (run) => {
        const [replaced] = await run([REPLACE_LAYOUT, nameOf(LAYOUT), expected, layout]);
        if (replaced.length > 0) await run([PAUSE_LANES, lane, tags.map(nameOf)]);
      }),

    async tidy(tags) {
      const names = tags.map(nameOf);
      const [occupied] = await database.run([TIDY_LANES, lane, names], [DROP_EVENTS, names]);
      // In the order of the tags, since that of the rows goes by chance.
      return tags.filter((tag) => occupied.some((row) => row.lane === nameOf(tag)));
    },

    async readBackwards(tag, cursor = String(Number.MAX_SAFE_INTEGER)) {
      const rows = await database.rows(READ_BACKWARDS, nameOf(tag), true, cursor);
      return { jobs: rows.map(jobOf), cursor: String(rows.at(-1)?.seq) };
    },

    // A job that is claimed between two reads would be seen by neither, so the active ones are read again.
    async readNext(tag) {
      const read = (at: number): Promise<Row[]> => database.rows(READ_SECTIONS[at], nameOf(tag), tag !== MAIN_LANE);
      for (const [at, [section]] of SECTIONS.entries()) {
        const rows = await read(at);
        if (rows.length === 0) continue;
        if (section === 'waiting' && (await read(0)).length > 0) return this.readNext(tag);
        return { section, jobs: rows.map(jobOf) };
      }
      return undefined;
    },

    move: (tag, section, moves) =>
      database.transaction(async (run) => {
        const joined = section === 'active' || section === 'waiting' ? linesOf(moves) : [];
        const jobIds = moves.map(({ jobId }) => jobId);
        const locked = await run(...lines.lock(joined), [lockSection(section), nameOf(tag), jobIds]);
        if (Number(locked.at(-1)![0].count) < moves.length) return;
        const json = JSON.stringify(moves.map(({ jobId, line, band }) => ({ id: jobId, line, band })));
        await run(
          [section === 'active' ? ADD_STAND_INS : MOVE, lane, nameOf(tag), json, `%20${tag}`],
          ...lines.advance(joined),
        );
      }),

    readOriginals: async (tag) =>
      (await database.rows(READ_ORIGINALS, lane, Date.now(), nameOf(tag))).map((row) => ({
        jobId: String(row.id),
        standInId: String(row.stand_in),
        isHeld: row.is_held === true,
        isFinished: row.is_finished === true,
        isCancelled: row.is_cancelled === true,
        attemptsMade: Number(row.attempts_made),
        dueAt: row.due_at === null ? undefined : Number(row.due_at),
        outcome: (row.outcome as string | null) ?? undefined,
      })),

    dropOriginal: async (tag, jobId) => void (await database.rows(DROP_ORIGINAL, nameOf(tag), jobId)),
    releaseLines: async () => (await database.rows(RELEASE_LINES, lane, lines.partitions)).length > 0,
  };
}
