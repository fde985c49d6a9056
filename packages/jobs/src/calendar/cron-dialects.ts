// Text that is right for another scheduler. Each problem goes on from the words "The cron expression …".
import { describeValue } from '#core';
import { joinsDayFields, patternOf, WEEKDAYS } from './cron-fields.js';
import type { CronLine } from './cron-line.js';
import { namedZone } from './zone.js';

const YEARS = /^(?:19|2\d)\d\d(?:[-,/]\d+)*$/;
const UNITS: [RegExp, number][] = [
  [/^ms$/, 1],
  [/^(s|sec(ond)?s?)$/, 1000],
  [/^(m|min(ute)?s?)$/, 60_000],
  [/^(h|hours?)$/, 3_600_000],
  [/^(d|days?)$/, 86_400_000],
];

/** AWS has six fields too, but begins with the minute and ends with the year, so each would be read as its neighbour. */
export function awsProblem({ words, isCall }: CronLine): string | undefined {
  if (words.length !== 6) return undefined;
  const [minute, hour, dayOfMonth, month, dayOfWeek, year] = words;
  if (dayOfMonth !== '?' && dayOfWeek !== '?' && !(isCall && year === '*')) return undefined;
  const ours = spell([minute, hour, dayOfMonth, month, withDayNames(dayOfWeek)]);
  return `is in AWS's form, with the minute first and the year last. Write ${ours}${year === '*' ? '' : ', which fires in every year'}`;
}

/** Whether there is a seventh field, Quartz's year, that leaves every year open. */
export function hasAnyYear(words: readonly string[]): boolean {
  return words.length === 7 && /^[*?]$/.test(words[6]);
}

/** Why seven fields cannot be read as the first six, if they cannot. */
export function quartzProblem({ words }: CronLine): string | undefined {
  if (!hasAnyYear(words)) return undefined;
  const [, , , dayOfMonth, , dayOfWeek] = words;
  const named = withDayNames(dayOfWeek);
  // Quartz demands the question mark, and has no day 0.
  if (dayOfMonth !== '?' || named === dayOfWeek || /(^|[,-])0/.test(dayOfWeek)) return undefined;
  const ours = spell([...words.slice(0, 5), named]);
  return `is in Quartz's form, in which Sunday is 1, while here Monday is. Name the days: for Quartz's meaning, write ${ours}`;
}

/** Vixie cron and cronie need both day fields to match if either starts with a star, even one with a step. */
export function vixieDifference(fields: readonly string[]): string | undefined {
  const [dayOfMonth, month, dayOfWeek] = fields.slice(-3);
  if (!(dayOfMonth.startsWith('*') || dayOfWeek.startsWith('*')) || !joinsDayFields(dayOfMonth, dayOfWeek))
    return undefined;
  const withDays = (date: string, weekday: string): string => spell([...fields.slice(0, -3), date, month, weekday]);
  const either = withDays(dayOfMonth.replace(/^\*/, '1-31'), dayOfWeek.replace(/^\*/, '0-6'));
  return (
    'fires on days that match either day field, while Vixie cron and cronie fire only on days that match both. ' +
    `For either, write ${either}. For both, write ${withDays('*', dayOfWeek)}, and have the job check the date`
  );
}

/** What words that are no cron expression may be instead. */
export function otherForm({ words, lineCount }: CronLine): string | undefined {
  const intervalMs = intervalOf(words.join(' '));
  if (intervalMs !== undefined)
    return `is an interval. Write every(${intervalMs}), or { everyMs: ${intervalMs} } in a stored schedule`;
  if (words[0] === '@reboot') return 'is not one of @hourly, @daily and their like. To run at the start, write once()';
  if (words.at(-1)?.startsWith('#'))
    return 'has a # that may mean two things: write fri#2 with no space, or a comment with a space after its #';
  if (/^(at\()?\d{4}-\d\d-\d\d/.test(words[0])) return 'is one time. Write once(date), or { at } in a stored schedule';
  if (lineCount > 1)
    return `has ${lineCount} lines. Give each schedule a job of its own, and leave out commands and settings`;

  for (const count of words[0]?.startsWith('@') ? [1] : [6, 5]) {
    const fields = words.slice(0, count);
    const extra = words[count];
    if (extra === undefined || (count > 1 && !isValid(fields))) continue;
    const isLast = words.length === count + 1;
    if (isLast && YEARS.test(extra)) {
      const ours = spell(count === 6 && fields[3] === '?' ? [...fields.slice(0, 5), withDayNames(fields[5])] : fields);
      return `ends with a field for the year, which is not supported. Write ${ours} for every year, or once(date) for one time`;
    }
    if (isLast && /^[a-z]/.test(extra) && namedZone(extra.replace(/^(cron_)?tz=/, '')))
      return `ends with a time zone. Write ${spell(fields)}, and give the zone as the option timeZone`;
    if (/[a-z]/.test(extra) || /^[./~$[(]/.test(extra))
      return `seems to be a crontab line, whose command begins at ${describeValue(extra)}. If so, write ${spell(fields)} alone`;
  }
  return undefined;
}

function isValid(fields: readonly string[]): boolean {
  try {
    return Boolean(patternOf(fields));
  } catch {
    return false;
  }
}

/** Go's `@every 1h30m`, AWS's `rate(5 minutes)`, or plain `every 5 minutes`. */
function intervalOf(text: string): number | undefined {
  const amounts = /^(?:@?every |rate ?\()([^)]{1,50})\)?$/.exec(text)?.[1];
  let totalMs = 0;
  const rest = amounts?.replace(/([\d.]*) ?([a-z]+) ?/g, (_all, count: string, unit: string) => {
    totalMs += Number(count || 1) * (UNITS.find(([name]) => name.test(unit))?.[1] ?? NaN);
    return '';
  });
  return rest === '' && totalMs > 0 ? totalMs : undefined;
}

/** Quartz and AWS count the days of the week from Sunday as 1, and take L alone for Saturday. */
function withDayNames(field: string): string {
  return field.replace(/^l$/, '7').replace(/(?<![#/\d])[1-7](?!\d)/g, (day) => WEEKDAYS[Number(day) - 1].slice(0, 3));
}

function spell(fields: readonly string[]): string {
  const text = fields.join(' ').replaceAll('?', '*');
  return describeValue(text.startsWith('@') ? text : text.toUpperCase());
}
