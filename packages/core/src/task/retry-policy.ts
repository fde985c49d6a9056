// When a failed task is tried again. Tasks within a process and stored ones follow the same rules.
import { checkBoolean, checkDuration, checkFunction, checkLimit, checkNumber, optional } from './argument-checks.js';
import { hasBrand } from './brand.js';
import { checkOptions, type OptionNames } from './option-names.js';
import type { TaskOptions } from './task-types.js';

type RetryOptions = NonNullable<TaskOptions['retry']>;

/** The `retry` option, checked and with the default of `backoffMs`. */
export type RetryPolicy = RetryOptions & { backoffMs: number };

export const RETRY_OPTIONS: OptionNames<RetryOptions> = {
  attempts: 'retries maxAttempts',
  backoffMs: 'delay minTimeout',
  maxBackoffMs: 'maxDelay maxTimeout',
  jitter: 'randomize',
  when: 'shouldRetry',
};

const DEFAULT_MAX_BACKOFF_MS = 3_600_000;

export function checkRetry(name: string, retry: RetryOptions): RetryPolicy {
  const { attempts, backoffMs = 1000, maxBackoffMs, jitter, when } = checkOptions(name, retry, RETRY_OPTIONS);
  const isWait = (ms: number): boolean => ms >= 0 && ms < Infinity;
  return {
    attempts: checkLimit(`${name}.attempts`, attempts),
    backoffMs: checkNumber(`${name}.backoffMs`, backoffMs, 'a finite number of milliseconds from 0', isWait),
    maxBackoffMs: optional(`${name}.maxBackoffMs`, maxBackoffMs, checkDuration),
    jitter: optional(`${name}.jitter`, jitter, checkBoolean),
    when: optional(`${name}.when`, when, checkFunction),
  };
}

/** The wait that follows the attempt of that number, of which the first is 1. */
export function backoffAfter(
  attempt: number,
  { backoffMs, maxBackoffMs = Math.max(backoffMs, DEFAULT_MAX_BACKOFF_MS), jitter }: Omit<RetryPolicy, 'attempts'>,
): number {
  // The power stays finite, since 0 times Infinity is no number.
  const ms = Math.min(backoffMs * 2 ** Math.min(attempt - 1, 64), maxBackoffMs);
  return jitter ? ms - Math.floor((Math.random() * ms) / 2) : ms;
}

/** Whether `error` is a PermanentError. Its mark is an own field, since that crosses between threads and a symbol does not. */
export function isPermanent(error: unknown): boolean {
  return hasBrand(error as object, 'taskloomPermanent');
}
