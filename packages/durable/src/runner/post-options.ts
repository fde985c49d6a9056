import { TaskPriority } from 'taskloom';
import {
  checkChoice,
  checkCount,
  checkDuration,
  checkNumber,
  checkOptions,
  checkString,
  optional,
  PRIORITIES,
  type OptionNames,
} from '#core';
import { MAX_AHEAD_MS, checkStoredName, checkWhole } from '../formats/stored-argument-checks.js';
import { jobNameOf, sealTask, type StoredCall, type StoredTask } from '../formats/stored-task.js';
import { jobIdOf } from '../queue/queue-layout.js';
import { MAX_TIMER_MS } from '../time/sleep.js';
import type { DurableTaskOptions } from './durable-task.js';
import type { Post } from './outbox.js';
import { newTaskId } from './task-id.js';

type Retry = NonNullable<DurableTaskOptions['retry']>;

const POST_OPTIONS: OptionNames<DurableTaskOptions> = {
  id: 'jobId deduplication',
  key: 'group',
  priority: '',
  delayMs: '',
  timeoutMs: '',
  retry: 'attempts retries backoff',
  'retainMs on the DurableWorker': 'removeOnComplete removeOnFail',
  'a ScheduleStore': 'repeat',
  'the cancel method of the handle': 'signal',
};

const RETRY_OPTIONS: OptionNames<Retry> = { attempts: 'retries maxAttempts', backoffMs: 'delay' };

/** Checks the options of a post, and copies its arguments. */
export function preparePost(call: StoredCall, options: DurableTaskOptions): { id: string; post: Post } {
  checkOptions('options', options, POST_OPTIONS);
  const { priority = TaskPriority.UserVisible, delayMs = 0, timeoutMs, retry } = options;
  const id = optional('id', options.id, checkStoredName) ?? newTaskId();
  const key = optional('key', options.key, checkString);
  const stored: StoredTask = { ...call };
  if (key !== undefined) stored.key = key;
  if (priority !== TaskPriority.UserVisible) stored.priority = checkChoice('priority', priority, PRIORITIES);
  if (timeoutMs !== undefined) stored.timeoutMs = checkDuration('timeoutMs', timeoutMs);
  if (retry !== undefined) stored.retry = checkRetry(retry);
  checkNumber('delayMs', delayMs, 'a number of milliseconds up to 100 years', (ms) => ms <= MAX_AHEAD_MS);
  if (((options as { weight?: unknown }).weight ?? 1) !== 1) {
    const advice = 'Give heavy tasks a queue of their own, whose workers have a lower concurrency';
    throw new TypeError(
      `weight is not an option of a durable post: each task takes one of a worker's places. ${advice}`,
    );
  }
  const post: Post = {
    jobId: jobIdOf(id),
    name: jobNameOf(call),
    mayExist: options.id !== undefined,
    key,
    priority,
    delayMs: Math.ceil(Math.max(delayMs, 0)),
    envelope: sealTask(stored),
  };
  return { id, post };
}

function checkRetry(retry: Retry): StoredTask['retry'] {
  const { attempts, backoffMs = 1000 } = checkOptions('retry', retry, RETRY_OPTIONS);
  if ((retry as { when?: unknown }).when !== undefined) {
    throw new TypeError('retry.when is not an option of a durable post: a function cannot be stored');
  }
  return {
    attempts: checkCount('retry.attempts', attempts),
    backoffMs: checkWhole('retry.backoffMs', backoffMs, 0, MAX_TIMER_MS),
  };
}
