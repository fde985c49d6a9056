// When a schedule is next due. Nothing here waits or reads a clock.
import { checkString, optional, wrongArgument } from '#core';
import { Cron } from 'croner';
import { cronError, strictCron } from './cron-text.js';

export interface Calendar {
  /** The first due time strictly after `afterMs`, if there is one. Both count from the Unix epoch. */
  next(afterMs: number): number | undefined;
}

/** Without `timeZone`, times are local. Throws for a wrong field, an unknown zone, or a date that never comes. */
export function parseCron(expression: string, timeZone?: string): Calendar {
  const pattern = strictCron(checkString('expression', expression));
  // Given no function to call, croner starts no timer.
  const cron = new Cron(pattern, {
    timezone: optional('timeZone', timeZone, checkTimeZone),
    // By default `30 2,14 * * *` would lose a run when the clocks go forward, and gain one when they go back.
    fixedTimeRule: 'no-wildcard',
  });
  const next = (afterMs: number): number | undefined => cron.nextRun(new Date(afterMs))?.getTime();
  if (next(0) === undefined)
    throw cronError(expression, 'never fires: its day-of-month field names no day that its month field has');
  return { next };
}

/** The first of `originMs + intervalMs`, `originMs + 2 * intervalMs`, … that is strictly after `afterMs`. */
export function nextOnGrid(originMs: number, intervalMs: number, afterMs: number): number {
  const slot = Math.max(1, Math.floor((afterMs - originMs) / intervalMs) + 1);
  const dueMs = originMs + slot * intervalMs;
  // With a fractional interval, the division can round to just below a whole slot.
  return dueMs > afterMs ? dueMs : originMs + (slot + 1) * intervalMs;
}

function checkTimeZone(name: string, value: unknown): string {
  const timeZone = checkString(name, value).trim();
  try {
    return new Intl.DateTimeFormat('en', { timeZone }).resolvedOptions().timeZone;
  } catch {
    throw wrongArgument(name, 'an IANA time zone such as "Europe/Paris" or "UTC"', value, true);
  }
}
