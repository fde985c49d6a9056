import { checkNumber, checkString, wrongArgument } from '#core';

/** Every store can hold a time this far off. */
export const MAX_AHEAD_MS = 100 * 365 * 24 * 3_600_000;

/** An id or a name must come back from every store as it went in, which NUL and half a surrogate pair do not. */
export function checkStoredName(name: string, value: unknown): string {
  const text = checkString(name, value);
  if (text.length >= 1 && text.length <= 200 && !/[\0\p{Surrogate}]/u.test(text)) return text;
  throw wrongArgument(name, '1 to 200 characters of well-formed text without NUL', text, true);
}

export function checkWhole(name: string, value: unknown, least: number, most: number): number {
  const isAllowed = (number: number): boolean => Number.isInteger(number) && number >= least && number <= most;
  return checkNumber(name, value, `a whole number from ${least} to ${most}`, isAllowed);
}
