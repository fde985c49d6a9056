// Cron text as people type and paste it, turned into the strict spelling that croner reads.
import { quote } from '#core';

interface Field {
  readonly name: string;
  readonly min: number;
  readonly max: number;
  /** The names of the values from `min` on. */
  readonly words?: readonly string[];
  /** Terms that choose a day by its place in the month. */
  readonly positional?: RegExp;
}

const MONTHS = 'january february march april may june july august september october november december'.split(' ');
const WEEKDAYS = 'sunday monday tuesday wednesday thursday friday saturday'.split(' ');

const DAY_OF_WEEK: Field = {
  name: 'day-of-week',
  min: 0,
  max: 7,
  words: WEEKDAYS,
  positional: /^(\w+?)(l|#l|#[1-5])$/,
};
const FIELDS: readonly Field[] = [
  { name: 'second', min: 0, max: 59 },
  { name: 'minute', min: 0, max: 59 },
  { name: 'hour', min: 0, max: 23 },
  { name: 'day-of-month', min: 1, max: 31, positional: /^(?:(\d+)(w)|lw?)$/ },
  { name: 'month', min: 1, max: 12, words: MONTHS },
  DAY_OF_WEEK,
];

const NICKNAMES = new Map([
  ['@hourly', '0 * * * *'],
  ['@daily', '0 0 * * *'],
  ['@midnight', '0 0 * * *'],
  ['@weekly', '0 0 * * 0'],
  ['@monthly', '0 0 1 * *'],
  ['@yearly', '0 0 1 1 *'],
  ['@annually', '0 0 1 1 *'],
]);

export function cronError(expression: string, problem: string): RangeError {
  return new RangeError(`The cron expression ${quote(expression)} ${problem}`);
}

/** Gives six fields. Throws a RangeError that names the first field that is wrong. */
export function strictCron(expression: string): string {
  const text = plainText(expression);
  if (text.startsWith('@') && !NICKNAMES.has(text))
    throw cronError(expression, `is not one of ${[...NICKNAMES.keys()].join(', ')}`);

  const parts = (NICKNAMES.get(text) ?? text).match(/\S+/g) ?? ([] as string[]);
  if (parts.length === 5) parts.unshift('0');
  if (parts.length !== 6) {
    const allowed = 'five fields (minute hour day-of-month month day-of-week), or six with the second first';
    throw cronError(expression, `must have ${allowed}, but has ${parts.length}`);
  }
  return FIELDS.map((field, index) => {
    const refuse = (problem: string): never => {
      throw cronError(expression, `has a wrong ${field.name} field, ${quote(parts[index])}: ${problem}`);
    };
    return parts[index]
      .split(',')
      .map((term) => strictTerm(term, field, refuse))
      .join(',');
  }).join(' ');
}

/** Undoes what editors and web pages do to text: wide forms, long dashes, invisible marks. */
function plainText(expression: string): string {
  return expression
    .normalize('NFKC')
    .replace(/\p{Cf}/gu, '')
    .replace(/[\p{Pd}\u2212]/gu, '-')
    .replace(/ ?, */g, ',')
    .trim()
    .toLowerCase();
}

function strictTerm(term: string, field: Field, refuse: (problem: string) => never): string {
  const valueOf = (word: string): number =>
    numberOf(word, field) ?? refuse(`${quote(word)} is not ${allowedIn(field)}`);

  const positional = field.positional?.exec(term);
  if (positional) {
    const [, day, suffix] = positional;
    return (day === undefined ? term : `${valueOf(day)}${suffix}`).toUpperCase();
  }

  const [, first, last, stepText] =
    /^(?:[*?]|(\w+)(?:-(\w+))?)(?:\/(\d+))?$/.exec(term) ??
    refuse(`${quote(term)} is not *, a value, a range such as 1-5, or a step such as */2`);
  const cycle = field === DAY_OF_WEEK ? 7 : field.max - field.min + 1;
  const step = Number(stepText ?? 1);
  if (step < 1 || step > cycle) refuse(`a step must be from 1 to ${cycle}`);
  const every = step === 1 ? '*' : `*/${step}`;
  if (first === undefined) return every;

  const from = valueOf(first);
  if (last === undefined && stepText === undefined) return String(from);
  if (last === undefined && from === field.min) return every;

  // A range that runs backwards, such as fri-mon or 22-2, goes round the end of its field.
  const end = last === undefined ? field.max : valueOf(last);
  const values: number[] = [];
  for (let value = from; value <= (end < from ? end + cycle : end); value += step)
    values.push(field.min + ((value - field.min) % cycle));
  // Only a star tells croner that the hour is any hour, which matters on the night when one comes twice.
  return field.name === 'hour' && values.length === cycle ? '*' : values.join(',');
}

function numberOf(word: string, { min, max, words = [] }: Field): number | undefined {
  const index = word.length < 3 ? -1 : words.findIndex((name) => name.startsWith(word));
  if (index >= 0) return min + index;
  const value = /^\d+$/.test(word) ? Number(word) : NaN;
  return value >= min && value <= max ? value : undefined;
}

function allowedIn({ min, max, words }: Field): string {
  return `a number from ${min} to ${max}${words ? ` or a name such as ${words[1].slice(0, 3)}` : ''}`;
}
