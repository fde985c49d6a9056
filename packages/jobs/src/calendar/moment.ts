// One moment, as a program or a person gives it.
import { describeValue, wrongArgument } from '#core';
import { plainCharacters, unquoted } from './pasted-text.js';

const ALLOWED = 'a Date, text such as "2027-01-04T09:00:00Z", or milliseconds since 1970';
const LONGEST_TEXT = 100;
/** From 1973 to 5138. A number outside is a delay, or counts something other than milliseconds. */
const [LEAST_MS, MAX_MS] = [1e11, 1e14];

const ISO = /^(\d{4}-\d\d-\d\d)(?:t|\s+)(\d\d?)(:\d\d(?::\d\d(?:[.,]\d+)?)?) ?(z|utc|gmt)?(?:([+-]\d\d):?(\d\d)?)?$/i;
/** As in a mail or HTTP header, and as a Date prints itself. */
const WITH_MONTH_NAME =
  /^(?:[a-z]{3},? )?(?:(\d\d?) ([a-z]{3})|([a-z]{3}) (\d\d?)) (\d{4}) (\d\d:\d\d(?::\d\d)?) ((?:gmt|utc)?(?:[+-]\d{4})?)(?: \(.*\))?$/i;
const MONTHS = 'jan feb mar apr may jun jul aug sep oct nov dec'.split(' ');

/** Gives milliseconds since 1970. Text without an offset is local time. */
export function readMoment(name: string, value: unknown): number {
  const refuse = (problem: string): never => {
    throw new RangeError(`${name} must be ${ALLOWED}, but got ${describeValue(value)}${problem}`);
  };
  if (typeof value === 'number') return fromNumber(value, refuse);
  if (typeof value === 'string') return fromText(value, refuse);
  if (typeof (value as Date | undefined)?.getTime !== 'function') throw wrongArgument(name, ALLOWED, value);
  const ms = (value as Date).getTime();
  if (Number.isNaN(ms)) throw wrongArgument(name, 'a valid Date', 'Invalid Date', true);
  return ms;
}

function fromNumber(ms: number, refuse: (problem: string) => never): number {
  if (ms === 0 || (ms >= LEAST_MS && ms < MAX_MS)) return Math.ceil(ms);
  if (!Number.isFinite(ms)) return refuse('');
  if (ms >= MAX_MS) return refuse(', which seems to count microseconds or nanoseconds');
  return refuse(
    ms >= 1e9 ? ', which seems to count seconds. Multiply it by 1000' : '. If that is a delay, add Date.now() to it',
  );
}

function fromText(typed: string, refuse: (problem: string) => never): number {
  if (typed.length > LONGEST_TEXT) refuse(`, which is longer than ${LONGEST_TEXT} characters`);
  const text = inIsoOrder(unquoted(plainCharacters(typed)));
  // Other lengths may be a date without its dashes.
  if (/^(\d{10}|\d{13})$/.test(text)) return fromNumber(Number(text), refuse);
  if (/^\d{4}-\d\d-\d\d$/.test(text)) refuse(`, which has no time of day or zone. For UTC, write "${text}T00:00Z"`);
  const [, date, hour, rest, utc, offsetHours, offsetMinutes = '00'] = ISO.exec(text) ?? refuse('');
  const offset = offsetHours ? `${offsetHours}:${offsetMinutes}` : utc ? 'Z' : '';
  const ms = Date.parse(`${date}T${hour.padStart(2, '0')}${rest.replace(',', '.')}${offset}`);
  // Date.parse takes 30 February for a day in March.
  if (Number.isNaN(ms) || !new Date(date).toISOString().startsWith(date)) refuse(', and there is no such time');
  return ms;
}

function inIsoOrder(text: string): string {
  const match = WITH_MONTH_NAME.exec(text);
  if (match === null) return text;
  const [, dayFirst, monthSecond, month = monthSecond, day = dayFirst, year, time, offset] = match;
  const twoDigits = (value: unknown): string => String(value).padStart(2, '0');
  return `${year}-${twoDigits(MONTHS.indexOf(month.toLowerCase()) + 1)}-${twoDigits(day)}T${time}${offset}`;
}
