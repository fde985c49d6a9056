import { quote, Reading } from '#core';
import { unseal } from '../formats/envelope.js';
import { unsealOutcome } from '../formats/stored-outcome.js';
import { nameOf, unsealTask, type StoredTask } from '../formats/stored-task.js';
import { taskIdOf } from '../queue/job-ids.js';
import type { JobDetails } from '../stores/catalog.js';
import type { Shelf } from '../stores/jobs.js';
import type { DurableTaskInfo } from './durable-task.js';

/** All that is known of a stored task. */
export interface TaskDetails {
  info: DurableTaskInfo;
  shelf: Shelf;
  /** Undefined if it cannot be read. */
  task: StoredTask | undefined;
  result: unknown;
  stalls: number;
}

/** Never throws: what cannot be read is given as the task's error, so that one bad task hides no other. */
export function detailsOf(job: JobDetails): TaskDetails {
  const { shelf, outcome: outcomeJson, progress: progressJson } = job;
  const id = taskIdOf(job.jobId);
  let whyUnreadable: unknown;
  const open = <T>(read: () => T): T | undefined => {
    try {
      return read();
    } catch (error) {
      return void (whyUnreadable ??= error);
    }
  };
  const task = open(() => unsealTask(job.data, `Task ${quote(id)}`));
  const outcome = outcomeJson && shelf !== 'cancelled' ? open(() => unsealOutcome(outcomeJson, id)) : undefined;
  const progress =
    progressJson && open(() => unseal(progressJson, `The progress of task ${quote(id)}`, Reading.Lenient));
  const dateOf = (ms: number | undefined): Date | undefined => (ms === undefined ? undefined : new Date(ms));
  const info: DurableTaskInfo = {
    id,
    name: task ? nameOf(task) : '(unreadable)',
    status: shelf === 'waiting' || shelf === 'delayed' ? 'scheduled' : shelf,
    key: task?.key,
    attempts: job.attemptsMade + (shelf === 'running' ? 1 : 0),
    postedAt: new Date(job.postedAt),
    dueAt: dateOf(shelf === 'delayed' ? job.dueAt : undefined),
    startedAt: dateOf(shelf === 'running' || job.attemptsMade > 0 ? job.startedAt : undefined),
    endedAt: dateOf(job.endedAt),
    progress,
    error: outcome && 'error' in outcome ? outcome.error : whyUnreadable,
  };
  const result = outcome?.status === 'completed' ? outcome.value : undefined;
  return { info, shelf, task, result, stalls: Math.max(job.stalls, 0) };
}
