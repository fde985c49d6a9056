// The grammar of the six fields.
import { describeValue } from '#core';
import { type CronPattern, type DayRule, isNearestWeekday } from './cron-pattern.js';

interface Field {
  readonly name: string;
  readonly min: number;
  readonly max: number;
  /** The names of the values from `min` on. */
  readonly words?: readonly string[];
}

const MONTHS = 'january february march april may june july august september october november december'.split(' ');
export const WEEKDAYS: readonly string[] = 'sunday monday tuesday wednesday thursday friday saturday'.split(' ');

const SECOND: Field = { name: 'second', min: 0, max: 59 };
const MINUTE: Field = { name: 'minute', min: 0, max: 59 };
const HOUR: Field = { name: 'hour', min: 0, max: 23 };
const DAY_OF_MONTH: Field = { name: 'day-of-month', min: 1, max: 31 };
const MONTH: Field = { name: 'month', min: 1, max: 12, words: MONTHS };
const DAY_OF_WEEK: Field = { name: 'day-of-week', min: 0, max: 7, words: WEEKDAYS };

/** Its message goes on from the words "The cron expression …". */
export class WrongField extends Error {}

interface Term {
  readonly values: readonly number[];
  /** Written as a star, or as a start at the field's first value, which is the same. */
  readonly starStep?: number;
}

/** Takes five fields or six, in lower case. Throws a WrongField for the first that is wrong. */
export function patternOf(fields: readonly string[]): CronPattern {
  const [second, minute, hour, dayOfMonth, month, dayOfWeek] = fields.length === 5 ? ['0', ...fields] : fields;
  const times = [new FieldText(SECOND, second), new FieldText(MINUTE, minute), new FieldText(HOUR, hour)];
  const terms = times.map((field) => field.map((term) => field.read(term)));
  const [seconds, minutes, hours] = terms.map(valuesOf);
  const dates = dayRules(new FieldText(DAY_OF_MONTH, dayOfMonth), dateRule);
  const monthText = new FieldText(MONTH, month);
  const months = valuesOf(monthText.map((term) => monthText.read(term)));
  const weekdays = dayRules(new FieldText(DAY_OF_WEEK, dayOfWeek), weekdayRule);
  const isAnyHour = terms[2].some(({ values }) => values.length === 24);
  return {
    seconds,
    minutes,
    hours,
    months,
    days: dates === undefined ? (weekdays ?? EVERY_DAY) : dates.concat(weekdays ?? []),
    isFixedTime: !isAnyHour && terms.every((field) => field.every(isFixed)),
  };
}

/** A step that takes the whole field, as `0/24` does, names one value. */
const isFixed = ({ starStep, values }: Term): boolean => starStep === undefined || values.length === 1;

const EVERY_DAY: DayRule[] = [() => true];

/** Whether both day fields choose days, so that a day which matches either one fires. */
export const joinsDayFields = (dayOfMonth: string, dayOfWeek: string): boolean =>
  !new FieldText(DAY_OF_MONTH, dayOfMonth).beginsWithStar && !new FieldText(DAY_OF_WEEK, dayOfWeek).beginsWithStar;

function valuesOf(terms: Term[]): readonly number[] {
  return [...new Set(terms.flatMap(({ values }) => values))].sort((a, b) => a - b);
}

/** Undefined for a field that begins with a plain star, and so leaves the choice to the other day field. */
function dayRules(field: FieldText, ruleOf: (term: string, field: FieldText) => DayRule): DayRule[] | undefined {
  const rules = field.map((term) => ruleOf(term, field));
  return field.beginsWithStar ? undefined : rules;
}

function dateRule(term: string, field: FieldText): DayRule {
  const [isFromEnd, before = '0', nearest] = /^l(?:-(\d+))?(w)?$/.exec(term) ?? [];
  if (isFromEnd) {
    const days = Number(before);
    if (days > 30) field.refuse('at most 30 days can be counted back from the last');
    return nearest ? (day) => isNearestWeekday(day, day.lastDate - days) : (day) => day.date === day.lastDate - days;
  }
  if (/^\d+w$/.test(term)) {
    const target = field.numberOf(term.slice(0, -1));
    return (day) => isNearestWeekday(day, target);
  }
  const { values } = field.read(term);
  return ({ date }) => values.includes(date);
}

function weekdayRule(term: string, field: FieldText): DayRule {
  const [, name, nth] = /^(\w+?)(?:#?l|#([1-5]))$/.exec(term) ?? [];
  const weekdays = (name === undefined ? field.read(term).values : [field.numberOf(name)]).map((value) => value % 7);
  if (name === undefined) return ({ weekday }) => weekdays.includes(weekday);
  return ({ date, lastDate, weekday }) =>
    weekday === weekdays[0] && (nth === undefined ? date + 7 > lastDate : Math.ceil(date / 7) === Number(nth));
}

/** One field as it was typed: a list of terms. */
class FieldText {
  constructor(
    private readonly field: Field,
    private readonly text: string,
  ) {}

  get beginsWithStar(): boolean {
    const [first] = this.text.split(',', 1);
    return /^[*?]|\//.test(first) && this.read(first).starStep === 1;
  }

  map<T>(read: (term: string) => T): T[] {
    return [...new Set(this.text.split(','))].map(read);
  }

  read(term: string): Term {
    const { field } = this;
    const [, first, last, stepText] =
      /^(?:[*?]|(\w+)(?:-(\w+))?)(?:\/(\d+))?$/.exec(term) ??
      this.refuse(`${describeValue(term)} is not *, a value, a range such as 1-5, or a step such as */2`);
    const cycle = field === DAY_OF_WEEK ? 7 : field.max - field.min + 1;
    const step = Number(stepText ?? 1);
    if (step < 1 || step > cycle) this.refuse(`a step must be from 1 to ${cycle}`);

    const from = first === undefined ? field.min : this.numberOf(first);
    if (first !== undefined && last === undefined && stepText === undefined) return { values: [from] };
    // A range that runs backwards, such as fri-mon or 22-2, goes round the end of its field.
    const end = last === undefined ? field.max : this.numberOf(last);
    const isStar = last === undefined && from === field.min;
    const limit = isStar ? from + cycle - 1 : end < from ? end + cycle : end;
    const values: number[] = [];
    for (let value = from; value <= limit; value += step) values.push(field.min + ((value - field.min) % cycle));
    return { values, starStep: isStar ? step : undefined };
  }

  numberOf(word: string): number {
    const { min, max, words } = this.field;
    const index = word.length < 3 || words === undefined ? -1 : words.findIndex((name) => name.startsWith(word));
    if (index >= 0) return min + index;
    const value = /^\d+$/.test(word) ? Number(word) : NaN;
    if (value >= min && value <= max) return value;
    if (word === 'h') this.refuse("H is Jenkins's way to pick a value for you, so write one in its place");
    const allowed = `a number from ${min} to ${max}${words ? ` or a name such as ${words[1].slice(0, 3)}` : ''}`;
    return this.refuse(`${describeValue(word)} is not ${allowed}`);
  }

  refuse(problem: string): never {
    throw new WrongField(`has a wrong ${this.field.name} field, ${describeValue(this.text)}: ${problem}`);
  }
}
