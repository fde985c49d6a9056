// A schedule's whole state is one row, and each change is a pure step from one row to the next. A step counts only
// if the row is still the one that it started from, which is all that keeps any number of processes in agreement.
import type { TaskStatus } from 'taskloom';
import type { OverlapPolicy } from 'taskloom/jobs';
import { slotAfter, type Timing } from './timing.js';

/** The run under way. It is written before its task is posted, so that its id outlives the dispatcher. */
export interface Run {
  id: string;
  startedMs: number;
  /** Moved on by a dispatcher that can see the run. Past it, those that cannot see the run give it up. */
  leaseEndMs: number;
  /** The durable queue that it goes to, if it does not run in its dispatcher. */
  queue?: string;
  isPosted?: boolean;
  /** A later firing, under 'replace', wants it cancelled. */
  isReplaced?: boolean;
}

export interface ScheduleRow {
  name: string;
  revision: string;
  /** An envelope, as JSON. */
  task: string;
  timing: Timing;
  overlap: OverlapPolicy;
  paused: boolean;
  nextRunMs: number | undefined;
  /** Calls of fireNow() that no dispatcher has seen. */
  requested: number;
  /** Firings that the overlap policy let in, and that have not started. */
  waiting: number;
  run: Run | undefined;
  lastRun: { startedMs: number; status: TaskStatus } | undefined;
}

/** Fires the due slot and the requests. However many slots were missed, they make one firing. */
export function fireDue(row: ScheduleRow, nowMs: number): ScheduleRow {
  const isDue = !row.paused && row.nextRunMs !== undefined && row.nextRunMs <= nowMs;
  const firings = row.requested + (isDue ? 1 : 0);
  if (firings === 0) return row;
  const nextRunMs = isDue ? slotAfter(row.timing, nowMs) : row.nextRunMs;
  return { ...row, nextRunMs, requested: 0, ...admit(row, firings) };
}

function admit({ overlap, run, waiting }: ScheduleRow, firings: number): Pick<ScheduleRow, 'run' | 'waiting'> {
  switch (overlap) {
    case 'skip':
      return { run, waiting: run ? waiting : Math.max(waiting, 1) };
    case 'queue':
      return { run, waiting: Math.min(waiting + firings, run ? 1 : 2) };
    case 'queue-all':
      return { run, waiting: waiting + firings };
    case 'replace':
      return { run: run && { ...run, isReplaced: true }, waiting: 1 };
  }
}

export function startWaiting(row: ScheduleRow, createRun: () => Run): ScheduleRow {
  return row.run || row.waiting === 0 ? row : { ...row, waiting: row.waiting - 1, run: createRun() };
}

export function endRun(row: ScheduleRow, run: Run, status: TaskStatus): ScheduleRow {
  return { ...row, run: undefined, lastRun: { startedMs: run.startedMs, status } };
}

export function pause(row: ScheduleRow): ScheduleRow {
  return row.paused ? row : { ...row, paused: true, waiting: 0 };
}

/** A pause is not downtime, so the slots within it are not made up. A single time is, or it would never run. */
export function resume(row: ScheduleRow, nowMs: number): ScheduleRow {
  if (!row.paused) return row;
  const isStale = !('atMs' in row.timing) && row.nextRunMs !== undefined && row.nextRunMs <= nowMs;
  return { ...row, paused: false, nextRunMs: isStale ? slotAfter(row.timing, nowMs) : row.nextRunMs };
}
