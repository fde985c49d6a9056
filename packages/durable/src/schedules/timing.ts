import { nextOnGrid, parseCron, readMoment, zoneOption } from '#calendar';
import { checkOptions, checkString, describeValue, type OptionNames } from '#core';
import { MAX_AHEAD_MS, checkWhole } from '../formats/stored-argument-checks.js';
import type { ScheduleSpec } from './schedule.js';

type When = ScheduleSpec['when'];

/** A schedule's `when` as it is stored: it means the same on every machine. */
export type Timing = { everyMs: number; originMs: number } | { cron: string; timeZone: string } | { atMs: number };

interface AnyWhen {
  everyMs?: number;
  cron?: string;
  timeZone?: string;
  timezone?: string;
  tz?: string;
  at?: Date;
}

const WHEN_MEMBERS: OptionNames<AnyWhen> = {
  everyMs: 'interval',
  cron: 'pattern cronTime expression',
  timeZone: 'zone utcOffset utc',
  timezone: '',
  tz: '',
  at: 'date',
  'overlap beside when': 'overlap protect noOverlap',
  'the method fireNow': 'immediately runOnInit initialDelay',
  'the method delete to end a schedule': 'limit maxRuns endDate stopAt',
  'the method create when the schedule is to begin': 'startDate startAt',
};

/** `present` is the timing that it replaces, which may be given again even if it would be refused today. */
export function timingOf(when: When, nowMs: number, present?: Timing): Timing {
  const { everyMs, cron, at } = checkOptions<AnyWhen>('when', when, WHEN_MEMBERS);
  const timeZone = zoneOption(when as AnyWhen);
  if ([everyMs, cron, at].filter((value) => value !== undefined).length !== 1) {
    const keys = Object.keys(when).slice(0, 10).map(describeValue).join(',');
    throw new TypeError(`when must have one of everyMs, cron and at, but it has [${keys}]`);
  }
  if (cron !== undefined) {
    if (present && 'cron' in present && present.cron === cron && present.timeZone === timeZone) return present;
    const calendar = parseCron(checkString('when.cron', cron), timeZone);
    return { cron, timeZone: calendar.timeZone ?? new Intl.DateTimeFormat().resolvedOptions().timeZone };
  }
  if (timeZone !== undefined) throw new TypeError('when.timeZone goes only with when.cron');
  if (everyMs !== undefined) {
    checkWhole('when.everyMs', everyMs, 1, MAX_AHEAD_MS);
    return { everyMs, originMs: nowMs };
  }
  return { atMs: readMoment('when.at', at) };
}

/** Why a timing that an earlier release stored would be refused today, if it would. */
export function objectionTo(timing: Timing): Error | undefined {
  let objection: Error | undefined;
  try {
    if ('cron' in timing) parseCron(timing.cron, timing.timeZone, (error) => (objection ??= error));
    return objection;
  } catch {
    // It cannot fire here at all, which is reported when it is due.
    return undefined;
  }
}

export function whenOf(timing: Timing): When {
  if ('everyMs' in timing) return { everyMs: timing.everyMs };
  return 'cron' in timing ? { cron: timing.cron, timeZone: timing.timeZone } : { at: new Date(timing.atMs) };
}

export function isSameTiming(a: Timing, b: Timing): boolean {
  return JSON.stringify(whenOf(a)) === JSON.stringify(whenOf(b));
}

export function firstSlot(timing: Timing, nowMs: number): number | undefined {
  return 'atMs' in timing ? timing.atMs : slotAfter(timing, nowMs);
}

/** The slot that follows one fired at `nowMs`. Those missed before then are passed over. */
export function slotAfter(timing: Timing, nowMs: number): number | undefined {
  if ('everyMs' in timing) return nextOnGrid(timing.originMs, timing.everyMs, nowMs);
  return 'cron' in timing ? parseCron(timing.cron, timing.timeZone, () => {}).next(nowMs) : undefined;
}
