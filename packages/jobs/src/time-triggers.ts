import { checkInterval, checkObject, wrongArgument } from '#core';
import { setAlarm } from './alarm.js';
import { CalendarCursor } from './calendar-cursor.js';
import { nextOnGrid, parseCron } from './calendar.js';
import type { Trigger, TriggerContext } from './job-types.js';

/** Timers follow the monotonic clock, which misses a sleep or a correction. So the wall clock is read this often. */
const LOOK_EVERY_MS = 50_000;
/** Two readings of the two clocks differ by a little. More than this means that the wall clock has moved. */
const CLOCK_NOISE_MS = 50;

/**
 * Fires one interval after the start, and then keeps to that grid, whatever the wall clock does. Slots that
 * pass while the event loop is held up make one firing. The event is the time for which it was due.
 */
export function every(intervalMs: number): Trigger<Date> {
  checkInterval('intervalMs', intervalMs);
  return {
    start(fire, context) {
      const { host } = context.pool.core;
      const originMs = host.now();
      let wallOffsetMs = host.wallClock() - originMs;
      let dueAt: number | undefined;
      const dateOf = (ms: number): Date => new Date(Math.round(ms + wallOffsetMs));

      setAlarm(context, () => {
        const nowMs = host.now();
        const offsetMs = host.wallClock() - nowMs;
        if (Math.abs(offsetMs - wallOffsetMs) > CLOCK_NOISE_MS) wallOffsetMs = offsetMs;
        const slotMs = dueAt;
        dueAt = nextOnGrid(originMs, intervalMs, nowMs);
        context.setNextRunAt?.(dateOf(dueAt));
        if (slotMs !== undefined) fire(dateOf(slotMs));
        return dueAt;
      });
    },
  };
}

/**
 * Fires by the wall clock, at the times that a cron expression names. The event is the time for which it
 * was due. Throws at once for a wrong field, an unknown zone, or a date that never comes.
 *
 * @param expression - Five fields, or six with the second first, or a nickname such as `@daily`.
 * @param options - `timeZone` is an IANA name. Default: the local zone.
 */
export function cron(expression: string, options: { timeZone?: string } = {}): Trigger<Date> {
  const calendar = parseCron(expression, checkObject('options', options).timeZone);
  return {
    start(fire, context) {
      const cursor = new CalendarCursor(calendar, context.pool.now());
      followWallClock(context, (nowMs) => {
        const slotMs = cursor.advance(nowMs);
        if (slotMs !== undefined) fire(new Date(slotMs));
        return cursor.dueMs;
      });
    },
  };
}

/** Fires once: when the wall clock reaches `at`, or at the start if that has passed or is left out. */
export function once(at?: Date): Trigger<Date> {
  const atMs = at === undefined ? undefined : checkDate('at', at);
  return {
    start(fire, context) {
      followWallClock(context, (nowMs) => {
        if (atMs !== undefined && atMs > nowMs) return atMs;
        fire(new Date(atMs ?? nowMs));
        return undefined;
      });
    },
  };
}

/** `look` gets the wall clock's time, and returns the time that it waits for, if any. It may be called sooner. */
function followWallClock(context: TriggerContext, look: (nowMs: number) => number | undefined): void {
  const { host } = context.pool.core;
  setAlarm(context, () => {
    const dueMs = look(host.wallClock());
    context.setNextRunAt?.(dueMs === undefined ? undefined : new Date(dueMs));
    return dueMs === undefined ? undefined : host.now() + Math.min(dueMs - host.wallClock(), LOOK_EVERY_MS);
  });
}

function checkDate(name: string, value: Date): number {
  if (typeof value?.getTime !== 'function') throw wrongArgument(name, 'a Date', value);
  if (Number.isNaN(value.getTime())) throw wrongArgument(name, 'a valid Date', String(value), true);
  return value.getTime();
}
