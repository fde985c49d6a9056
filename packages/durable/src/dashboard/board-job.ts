import { inspect } from 'node:util';
import type { QueueJobJson } from '@bull-board/api/typings/app';
import type { TaskDetails } from '../runner/task-details.js';
import type { Shelf } from '../stores/jobs.js';
import { boardIdOf } from './board-ids.js';
import { readable } from './readable.js';

export type Tab = 'active' | 'waiting' | 'delayed' | 'completed' | 'failed';

/** bull-board has one tab for whatever did not complete. A job's name there says how it ended. */
export const SHELVES_OF: Record<Tab, Shelf[]> = {
  active: ['running'],
  waiting: ['waiting'],
  delayed: ['delayed'],
  completed: ['completed'],
  failed: ['failed', 'timed-out', 'cancelled'],
};

export const TABS = Object.keys(SHELVES_OF) as Tab[];

export function tabOf(shelf: Shelf): Tab {
  return TABS.find((tab) => SHELVES_OF[tab].includes(shelf))!;
}

const SUFFIXES: Partial<Record<Shelf, string>> = { 'timed-out': ' (timed out)', cancelled: ' (cancelled)' };

/** Beside an id no longer than this, bull-board shows the name and leaves out the attempts. */
const SHORT_ID = 8;

/** A task as bull-board shows a job. */
export function jobJsonOf({ info, shelf, task, result, stalls }: TaskDetails): QueueJobJson {
  const { error, postedAt, dueAt } = info;
  const hasError = error !== undefined || shelf === 'failed';
  const reason = error instanceof Error ? String(error) : inspect(error);
  const delay = dueAt && dueAt.getTime() - postedAt.getTime();
  const id = boardIdOf(info.id);
  const attempts = id.length <= SHORT_ID && info.attempts > 1 ? ` (attempt #${info.attempts})` : '';
  return {
    id,
    name: info.name + (SUFFIXES[shelf] ?? '') + attempts,
    // Not inside an object: bull-board unfolds only so many levels.
    data: readable(task?.args ?? []),
    opts: { key: info.key, priority: task?.priority, timeoutMs: task?.timeoutMs, retry: task?.retry, delay },
    progress: info.progress === undefined ? 0 : (readable(info.progress) ?? 0),
    returnvalue: result === undefined ? null : readable(result),
    failedReason: shelf === 'cancelled' ? 'The task was cancelled' : hasError ? reason : '',
    stacktrace: hasError ? [inspect(error, { depth: 4 })] : [],
    attemptsMade: info.attempts,
    stalledCounter: stalls,
    timestamp: postedAt.getTime(),
    delay,
    processedOn: info.startedAt?.getTime(),
    finishedOn: info.endedAt?.getTime(),
  };
}
