import { checkString, describeValue, warn } from '#core';
import { type CronPattern, firstMatch } from './cron-pattern.js';
import { cronError, readCronText } from './cron-text.js';
import { isSameZone, readZone } from './zone-name.js';
import { DAY_MS, localZone, type Zone } from './zone.js';

export interface Calendar {
  /** The zone that the text or the option named, as the platform takes it. Undefined for the local one. */
  readonly timeZone: string | undefined;
  /** The first due time strictly after `afterMs`, if there is one. Both count from the Unix epoch. */
  next(afterMs: number): number | undefined;
}

const doubtsTold = new Set<string>();

function refuse(error: Error): never {
  throw error;
}

/**
 * Throws for a wrong field, an unknown zone, or a date that never comes. It also throws for what can be read but is
 * surely a mistake, unless `object` takes that error: a schedule that is already stored must go on firing.
 */
export function parseCron(expression: string, timeZone?: string, object: (error: Error) => void = refuse): Calendar {
  const { pattern, timeZone: zoneInText, doubt } = readCronText(checkString('expression', expression), object);
  const [own, given] = [zoneInText, timeZone].map((name) => (name === undefined ? name : readZone(name, object)));
  if (own && given && !isSameZone(own.name, given.name))
    throw cronError(expression, `names one time zone, and timeZone another, ${describeValue(given.name)}. Give one`);
  if (doubt !== undefined && object === refuse && !doubtsTold.has(doubt)) {
    doubtsTold.add(doubt);
    warn(doubt);
  }
  const { name, zone = localZone } = given ?? own ?? {};
  return { timeZone: name, next: (afterMs) => nextDue(pattern, zone, afterMs) };
}

/** The zone among a cron's options, under our name for it or that of another library. */
export function zoneOption(options: { timeZone?: string; timezone?: string; tz?: string }): string | undefined {
  const [zone, ...others] = [options.timeZone, options.timezone, options.tz].filter((each) => each !== undefined);
  const other = others.find((each) => each !== zone);
  if (other === undefined) return zone;
  throw new RangeError(`Give timeZone once, but got both ${describeValue(zone)} and ${describeValue(other)}`);
}

/**
 * A pace is due whenever the clock shows a match. A time of day is due when the clock first reaches or passes it,
 * which is at the end of a gap that holds it, and not again in an hour that is repeated.
 */
function nextDue(pattern: CronPattern, zone: Zone, afterMs: number): number | undefined {
  let fromMs = (Math.floor(afterMs / 1000) + 1) * 1000;
  const timeOfDay = pattern.isFixedTime ? firstMatch(pattern, firstUnseenReading(zone, fromMs)) : undefined;
  for (;;) {
    const { offsetMs, endMs } = zone(fromMs);
    const reading = timeOfDay ?? firstMatch(pattern, fromMs + offsetMs);
    if (reading === undefined) return undefined;
    const dueMs = Math.max(fromMs, reading - offsetMs);
    if (dueMs < endMs) return dueMs;
    // No clock is changed by more than a day, so changes that are further from both ends make no difference.
    fromMs = endMs < afterMs + DAY_MS ? endMs : Math.max(endMs, dueMs - DAY_MS);
  }
}

/** The reading after the highest that the clock has shown before `nowMs`. */
function firstUnseenReading(zone: Zone, nowMs: number): number {
  let reading = -Infinity;
  for (let ms = nowMs - DAY_MS; ms < nowMs;) {
    const { offsetMs, endMs } = zone(ms);
    ms = Math.min(endMs, nowMs);
    reading = Math.max(reading, ms + offsetMs);
  }
  return reading;
}
