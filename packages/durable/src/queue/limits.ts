import { checkCount, checkOptions, type OptionNames } from '#core';
import { MAX_AHEAD_MS, checkWhole } from '../formats/stored-argument-checks.js';

/** Limits on a queue as a whole, over all its workers. */
export interface QueueLimits {
  /** At most this many tasks run at once. */
  maxConcurrency?: number;
  /** At most `count` attempts start in any `perMs` milliseconds. */
  rateLimit?: { count: number; perMs: number };
}

const LIMIT_NAMES: OptionNames<QueueLimits> = { maxConcurrency: 'concurrency', rateLimit: 'limiter rate' };

const RATE_NAMES: OptionNames<NonNullable<QueueLimits['rateLimit']>> = {
  count: 'max limit',
  perMs: 'duration interval',
};

/** Checks limits, and gives them as they are stored. Undefined if there are none. */
export function storedLimits(limits: QueueLimits): string | undefined {
  const { maxConcurrency = Infinity, rateLimit } = checkOptions('limits', limits, LIMIT_NAMES);
  const stored: QueueLimits = {};
  if (maxConcurrency !== Infinity) stored.maxConcurrency = checkCount('maxConcurrency', maxConcurrency);
  if (rateLimit !== undefined) {
    const { count, perMs } = checkOptions('rateLimit', rateLimit, RATE_NAMES);
    stored.rateLimit = {
      count: checkWhole('rateLimit.count', count, 1, 2 ** 31 - 1),
      perMs: checkWhole('rateLimit.perMs', perMs, 1, MAX_AHEAD_MS),
    };
  }
  return Object.keys(stored).length > 0 ? JSON.stringify(stored) : undefined;
}
