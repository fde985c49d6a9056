// Which readings of a clock a cron expression matches. A reading is a number, counted as if the clock showed UTC.
import { DAY_MS } from './zone.js';

/** A day's place in its month and its week. Sunday is 0. */
export interface Day {
  readonly date: number;
  readonly lastDate: number;
  readonly weekday: number;
}

export type DayRule = (day: Day) => boolean;

/** The lists are in rising order. */
export interface CronPattern {
  readonly seconds: readonly number[];
  readonly minutes: readonly number[];
  readonly hours: readonly number[];
  readonly months: readonly number[];
  /** A day matches if any of these says so. */
  readonly days: readonly DayRule[];
  /** It names times of day, rather than a pace such as every quarter of an hour. */
  readonly isFixedTime: boolean;
}

/** The rarest day, a fifth Monday in February, can be 40 years away. */
const MAX_MONTHS = 41 * 12;

/** The first match that is not before `reading`, which is a whole second. */
export function firstMatch(pattern: CronPattern, reading: number): number | undefined {
  const start = new Date(reading);
  const year = start.getUTCFullYear();
  for (let month = start.getUTCMonth(); month <= MAX_MONTHS; month++) {
    if (!pattern.months.includes((month % 12) + 1)) continue;
    const firstDay = Date.UTC(year, month) / DAY_MS;
    const lastDate = Date.UTC(year, month + 1) / DAY_MS - firstDay;
    for (let date = Math.max(1, Math.floor(reading / DAY_MS) - firstDay + 1); date <= lastDate; date++) {
      const midnight = (firstDay + date - 1) * DAY_MS;
      const day = { date, lastDate, weekday: new Date(midnight).getUTCDay() };
      if (!pattern.days.some((rule) => rule(day))) continue;
      const second = firstSecond(pattern, (reading - midnight) / 1000);
      if (second !== undefined) return midnight + second * 1000;
    }
  }
  return undefined;
}

/** Both count from midnight. */
function firstSecond({ hours, minutes, seconds }: CronPattern, from: number): number | undefined {
  for (const hour of hours) {
    if ((hour + 1) * 3600 <= from) continue;
    for (const minute of minutes) {
      const base = hour * 3600 + minute * 60;
      if (base + seconds.at(-1)! >= from) return base + seconds.find((second) => base + second >= from)!;
    }
  }
  return undefined;
}

/** Whether `day` is the Monday to Friday that is nearest to `target`, within its month. */
export function isNearestWeekday({ date, lastDate, weekday }: Day, target: number): boolean {
  if (target < 1 || target > lastDate || weekday === 0 || weekday === 6) return false;
  if (weekday === 1 && (target === date - 1 || (target === 1 && date === 3))) return true;
  if (weekday === 5 && (target === date + 1 || (target === lastDate && date === lastDate - 2))) return true;
  return date === target;
}
