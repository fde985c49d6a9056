// Moves the tasks that 0.1 or 0.2 stored into today's lines and bands.
import { TaskPriority } from 'taskloom';
import { unsealOutcome } from '../formats/stored-outcome.js';
import { unsealTask, type StoredTask } from '../formats/stored-task.js';
import type { Verdict } from '../stores/claims.js';
import {
  MAIN_LANE,
  STAND_IN_TOKEN,
  type EarlierJob,
  type Move,
  type Original,
  type Section,
} from '../stores/earlier-lanes.js';
import { bandOf, lineOf, partitionLine } from '../stores/lines.js';
import type { Store } from '../stores/store.js';

/** Moves all of a lane but for the jobs that earlier workers are still running, and settles those that they have left. */
export async function moveLane(store: Store, tag: string): Promise<void> {
  const { earlier } = store;
  const place = tag === MAIN_LANE ? ({ jobId }: EarlierJob): Move => ({ jobId }) : await planPartition(store, tag);
  for (let next; (next = await earlier.readNext(tag));) {
    const { section, jobs } = next;
    await earlier.move(
      tag,
      section,
      jobs.map((job) => place(job, section)),
    );
  }
  for (const original of await earlier.readOriginals(tag)) {
    if (original.isCancelled) await store.cancel(original.standInId);
    if (original.isHeld) continue;
    const [standIn] = await store.read([original.standInId], false);
    if (standIn) await store.settle([{ job: standIn, token: STAND_IN_TOKEN, verdict: verdictOn(original) }]);
    await earlier.dropOriginal(tag, original.jobId);
  }
}

/**
 * A task of 0.1 does not say its key, so it goes to its partition's line, and so does every task ahead of it. Those
 * behind the last such task get the lines of their own keys, which start once the partition's is empty.
 */
async function planPartition({ earlier }: Store, tag: string): Promise<(job: EarlierJob, section: Section) => Move> {
  const behindTheLast = new Set<string>();
  let hasKeyless = false;
  for (let cursor: string | undefined; !hasKeyless;) {
    const page = await earlier.readBackwards(tag, cursor);
    if (page.jobs.length === 0) break;
    cursor = page.cursor;
    for (const job of page.jobs) {
      hasKeyless ||= taskOf(job)?.key === undefined;
      if (!hasKeyless) behindTheLast.add(job.jobId);
    }
  }
  return (job, section) => {
    const { key, priority = TaskPriority.UserVisible } = taskOf(job) ?? {};
    const isAhead = hasKeyless && (section === 'active' || section === 'waiting') && !behindTheLast.has(job.jobId);
    const line = key === undefined || isAhead ? partitionLine(Number(tag)) : lineOf(key);
    return { jobId: job.jobId, line, band: bandOf(priority, true) };
  };
}

/** One that cannot be read is moved all the same, and fails when its turn comes. */
function taskOf({ data }: EarlierJob): StoredTask | undefined {
  try {
    return unsealTask(data, 'A task');
  } catch {
    return undefined;
  }
}

function verdictOn({ jobId, isFinished, dueAt, attemptsMade, outcome }: Original): Verdict {
  if (outcome === undefined || (!isFinished && dueAt === undefined)) return { kind: 'hand-back' };
  if (!isFinished) return { kind: 'retry', afterMs: Math.max(0, dueAt! - Date.now()), attemptsMade, outcome };
  try {
    return { kind: 'finish', ending: unsealOutcome(outcome, jobId).status, outcome };
  } catch {
    return { kind: 'hand-back' };
  }
}
