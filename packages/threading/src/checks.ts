import { describeValue, invalidState } from '#core';

/** Throws `ERR_INVALID_STATE` unless `condition` is truthy. It is never compiled away. */
export function check(condition: unknown, message?: string): asserts condition {
  if (!condition)
    throw invalidState('check-failed', message === undefined ? 'Check failed' : `Check failed: ${message}`);
}

/** Throws, showing both, unless the two are the same value. Objects go by identity; NaN equals NaN, and 0 equals -0. */
export function checkEqual<T>(actual: T, expected: T): void {
  if (actual === expected || Object.is(actual, expected)) return;
  const [wanted, got] = [describeValue(expected), describeValue(actual)];
  throw invalidState(
    'check-failed',
    `Check failed: expected ${wanted}, but got ${got === wanted ? 'a different one' : got}`,
  );
}

/** Always throws. Given the subject of a `switch` in its default case, it makes a missing case a type error too. */
export function notReached(value?: never): never {
  const subject = value === undefined ? '' : `, with ${describeValue(value)}`;
  throw invalidState('check-failed', `Reached code that should be unreachable${subject}`);
}
