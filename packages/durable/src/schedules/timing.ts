import { types } from 'node:util';
import { nextOnGrid, parseCron } from '#calendar';
import { checkObject, checkString, wrongArgument } from '#core';
import { MAX_AHEAD_MS, checkWhole } from '../formats/stored-argument-checks.js';
import type { ScheduleSpec } from './schedule.js';

type When = ScheduleSpec['when'];

/** A schedule's `when` as it is stored: it means the same on every machine. */
export type Timing = { everyMs: number; originMs: number } | { cron: string; timeZone: string } | { atMs: number };

export function timingOf(when: When, nowMs: number): Timing {
  checkObject('when', when);
  const { everyMs, cron, timeZone, at } = when as { everyMs?: number; cron?: string; timeZone?: string; at?: Date };
  if ([everyMs, cron, at].filter((value) => value !== undefined).length !== 1) {
    throw new TypeError(`when must have one of everyMs, cron and at, but it has ${JSON.stringify(Object.keys(when))}`);
  }
  if (cron !== undefined) {
    checkString('when.cron', cron);
    parseCron(cron, timeZone);
    return { cron, timeZone: timeZone ?? new Intl.DateTimeFormat().resolvedOptions().timeZone };
  }
  if (timeZone !== undefined) throw new TypeError('when.timeZone goes only with when.cron');
  if (everyMs !== undefined) {
    checkWhole('when.everyMs', everyMs, 1, MAX_AHEAD_MS);
    return { everyMs, originMs: nowMs };
  }
  if (!types.isDate(at) || Number.isNaN(at.getTime()))
    throw wrongArgument('when.at', 'a valid Date', types.isDate(at) ? NaN : at);
  return { atMs: at.getTime() };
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
  return 'cron' in timing ? parseCron(timing.cron, timing.timeZone).next(nowMs) : undefined;
}
