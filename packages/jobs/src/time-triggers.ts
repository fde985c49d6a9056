import { checkDelay, checkInterval, checkOptions, onAbort, optional, type OptionNames } from '#core';
import { setAlarm } from './alarm.js';
import { nextOnGrid, parseCron, readMoment, zoneOption } from './calendar.js';
import { CalendarCursor } from './calendar/calendar-cursor.js';
import type { Trigger, TriggerContext } from './job-types.js';
import { CLOCK_NOISE_MS, WallClockWatch } from './wall-clock-watch.js';

const EVERY_OPTIONS: OptionNames<{ initialDelayMs?: number }> = {
  initialDelayMs: 'delay immediate immediately runImmediately runOnInit startDate startAt',
  'the third argument of schedule, the overlap policy': 'overlap protect noOverlap preventOverrun',
};

const CRON_OPTIONS: OptionNames<Parameters<typeof zoneOption>[0]> = {
  timeZone: 'zone utcOffset utc',
  timezone: '',
  tz: '',
  'the third argument of schedule, the overlap policy': 'overlap protect noOverlap waitForCompletion',
  'the method fireNow': 'runOnInit immediately',
  'the method pause': 'paused scheduled',
  'the method delete to end a job': 'maxRuns maxExecutions limit stopAt endDate',
  'the method schedule when the job is to begin': 'startAt startDate',
};

/**
 * Fires one interval after the start, and then keeps to that grid, whatever the wall clock does. Slots that
 * pass while the event loop is held up make one firing. The event is the time for which it was due.
 *
 * @param intervalMs - The time from one slot to the next.
 * @param options - `initialDelayMs` is the time until the first slot, from which the grid counts. 0 fires at once.
 */
export function every(intervalMs: number, options: { initialDelayMs?: number } = {}): Trigger<Date> {
  checkInterval('intervalMs', intervalMs);
  const { initialDelayMs } = checkOptions('options', options, EVERY_OPTIONS);
  const firstDelayMs = optional('initialDelayMs', initialDelayMs, checkDelay) ?? intervalMs;
  return {
    identity: `every ${intervalMs} ${firstDelayMs}`,
    start(fire, context) {
      const { host } = context.pool.core;
      const startMs = host.now();
      const firstMs = startMs + firstDelayMs;
      let wallOffsetMs = host.wallClock() - startMs;
      let dueAt = firstMs;
      const dateOf = (ms: number): Date => new Date(Math.round(ms + wallOffsetMs));

      setAlarm(context, () => {
        const nowMs = host.now();
        const offsetMs = host.wallClock() - nowMs;
        if (Math.abs(offsetMs - wallOffsetMs) > CLOCK_NOISE_MS) wallOffsetMs = offsetMs;
        const slotMs = dueAt <= nowMs ? dueAt : undefined;
        if (slotMs !== undefined) dueAt = nextOnGrid(firstMs, intervalMs, nowMs);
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
  const calendar = parseCron(expression, zoneOption(checkOptions('options', options, CRON_OPTIONS)));
  return {
    identity: `cron ${calendar.timeZone} ${expression}`,
    start(fire, context) {
      const cursor = new CalendarCursor(calendar, context.pool.now());
      followWallClock(context, (nowMs, earlierMs) => {
        const slotMs = cursor.advance(nowMs, earlierMs);
        if (slotMs !== undefined) fire(new Date(slotMs));
        return cursor.dueMs;
      });
    },
  };
}

/**
 * Fires once: when the wall clock reaches `at`, or at the start if that has passed or is left out.
 *
 * @param at - A Date, milliseconds since 1970, or text such as `'2027-01-04T09:00:00Z'`.
 */
export function once(at?: Date | string | number): Trigger<Date> {
  const atMs = optional('at', at, readMoment);
  return {
    identity: atMs,
    outlastsPause: true,
    start(fire, context) {
      followWallClock(context, (nowMs) => {
        if (atMs !== undefined && atMs > nowMs) return atMs;
        fire(new Date(atMs ?? nowMs));
        return undefined;
      });
    },
  };
}

/**
 * `look` gets the wall clock's time, and returns the time that it waits for, if any. It may be called sooner, and
 * after a jump of the clock it also gets the last reading before that.
 */
function followWallClock(
  context: TriggerContext,
  look: (nowMs: number, earlierMs?: number) => number | undefined,
): void {
  if (context.signal.aborted) return;
  const { core } = context.pool;
  const watch = WallClockWatch.of(core);
  let beforeJumpMs: number | undefined;
  const onJump = (earlierMs: number): void => {
    beforeJumpMs = earlierMs;
    ringEarly();
    beforeJumpMs = undefined;
  };
  watch.add(onJump);
  const unsubscribe = onAbort(context.signal, () => watch.delete(onJump));
  const ringEarly = setAlarm(context, () => {
    const dueMs = look(core.host.wallClock(), beforeJumpMs);
    context.setNextRunAt?.(dueMs === undefined ? undefined : new Date(dueMs));
    if (dueMs !== undefined) return watch.monotonicTimeOf(dueMs);
    watch.delete(onJump);
    unsubscribe();
    return undefined;
  });
}
