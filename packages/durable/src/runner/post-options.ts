import { types } from 'node:util';
import { TaskPriority } from 'taskloom';
import {
  checkChoice,
  checkDuration,
  checkNumber,
  checkOptions,
  checkRetry,
  checkString,
  optional,
  PRIORITIES,
  type OptionNames,
  wrongArgument,
} from '#core';
import { MAX_AHEAD_MS, checkStoredName, checkWhole } from '../formats/stored-argument-checks.js';
import { jobNameOf, sealTask, type StoredCall, type StoredTask } from '../formats/stored-task.js';
import { jobIdOf } from '../queue/job-ids.js';
import type { NewJob, Transaction } from '../stores/jobs.js';
import { bandOf, lineOf } from '../stores/lines.js';
import { MAX_TIMER_MS } from '../time/sleep.js';
import type { DurableTaskOptions } from './durable-task.js';
import { newTaskId } from './task-id.js';

const POST_OPTIONS: OptionNames<DurableTaskOptions> = {
  id: 'jobId deduplication singletonKey idempotencyKey',
  key: 'group groupId queueName',
  priority: 'lifo',
  delayMs: '',
  runAt: 'startAfter startAt at',
  debounce: 'jobKey jobKeyMode singletonSeconds singletonNextSlot throttle',
  timeoutMs: 'expireIn expireInSeconds expireInMinutes',
  retry: 'attempts retries backoff maxAttempts retryLimit retryDelay retryBackoff',
  transaction: 'db tx trx client connection',
  'retainMs on the DurableWorker': 'removeOnComplete removeOnFail retentionSeconds deleteAfterSeconds keepUntil',
  'a ScheduleStore': 'repeat cron',
  'the cancel method of the handle': 'signal',
  'the method setLimits': 'limiter rateLimit concurrency maxConcurrency',
  'the methods list and retry for tasks that have failed': 'deadLetter',
  'a task that posts the next one': 'parent children',
};

const DEBOUNCE_OPTIONS: OptionNames<NonNullable<DurableTaskOptions['debounce']>> = { key: 'id', ms: 'ttl delay wait' };

const AHEAD = 'a number of milliseconds up to 100 years';

/** Checks the options of a post, and copies its arguments. */
export function preparePost(call: StoredCall, options: DurableTaskOptions): NewJob {
  checkOptions('options', options, POST_OPTIONS);
  const { priority = TaskPriority.UserVisible, timeoutMs, retry, debounce } = options;
  const id = optional('id', options.id, checkStoredName) ?? newTaskId();
  const key = optional('key', options.key, checkString);
  const stored: StoredTask = { ...call };
  if (key !== undefined) stored.key = key;
  if (priority !== TaskPriority.UserVisible) stored.priority = checkChoice('priority', priority, PRIORITIES);
  if (timeoutMs !== undefined) stored.timeoutMs = checkDuration('timeoutMs', timeoutMs);
  if (retry !== undefined) stored.retry = storedRetry(retry);
  if (((options as { weight?: unknown }).weight ?? 1) !== 1) {
    const advice = 'Give heavy tasks a queue of their own, whose workers have a lower concurrency';
    throw new TypeError(
      `weight is not an option of a durable post: each task takes one of a worker's places. ${advice}`,
    );
  }
  const dueAt = dueTimeOf(options);
  return {
    jobId: jobIdOf(id),
    mayExist: options.id !== undefined,
    name: jobNameOf(call),
    data: JSON.stringify(sealTask(stored)),
    band: bandOf(priority, key !== undefined),
    line: key === undefined ? undefined : lineOf(key),
    dueAt,
    // The first digit keeps it apart from the line of an equal key.
    debounce: debounce && `0${lineOf(checkString('debounce.key', debounce.key))}`,
  };
}

function dueTimeOf(options: DurableTaskOptions): number | undefined {
  const { id, delayMs = 0, runAt, debounce } = options;
  const given = (['delayMs', 'runAt', 'debounce'] as const).filter((name) => options[name] !== undefined);
  if (given.length > 1) throw new TypeError(`${given.join(' and ')} each say when the task starts: give one of them`);
  const now = Date.now();
  if (debounce !== undefined) {
    if (id !== undefined)
      throw new TypeError('id cannot go with debounce: a post that replaces a task takes over its id');
    const { ms } = checkOptions('debounce', debounce, DEBOUNCE_OPTIONS);
    return now + Math.ceil(checkNumber('debounce.ms', ms, AHEAD, (each) => each >= 0 && each <= MAX_AHEAD_MS));
  }
  if (runAt !== undefined && !(types.isDate(runAt) && runAt.getTime() - now <= MAX_AHEAD_MS)) {
    throw wrongArgument('runAt', 'a valid Date, at most 100 years ahead', runAt);
  }
  const waitMs = runAt ? runAt.getTime() - now : checkNumber('delayMs', delayMs, AHEAD, (ms) => ms <= MAX_AHEAD_MS);
  return waitMs > 0 ? now + Math.ceil(waitMs) : undefined;
}

function storedRetry(retry: NonNullable<DurableTaskOptions['retry']>): StoredTask['retry'] {
  const { attempts, backoffMs, maxBackoffMs, jitter, when } = checkRetry('retry', retry);
  if (when !== undefined) {
    const advice = 'To stop retrying, throw a PermanentError';
    throw new TypeError(`retry.when is not an option of a durable post: a function cannot be stored. ${advice}`);
  }
  checkWhole('retry.backoffMs', backoffMs, 0, MAX_TIMER_MS);
  return { attempts, backoffMs, ...(maxBackoffMs !== undefined && { maxBackoffMs }), ...(jitter && { jitter }) };
}

export function checkTransaction(name: string, transaction: unknown): Transaction {
  if (typeof (transaction as Partial<Transaction> | null)?.query !== 'function') {
    throw wrongArgument(name, 'a pg client, a PGlite transaction, or an object with query(text, values)', transaction);
  }
  if ('totalCount' in (transaction as object)) {
    throw new TypeError(
      `${name} is a pool, whose every query commits by itself. Give the client on which you ran BEGIN`,
    );
  }
  return transaction as Transaction;
}
