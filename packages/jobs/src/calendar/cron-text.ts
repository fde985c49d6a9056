// Cron text as people type and paste it: understood, or refused with the cause.
import { describeValue } from '#core';
import { awsProblem, hasAnyYear, otherForm, quartzProblem, vixieDifference } from './cron-dialects.js';
import { patternOf, WrongField } from './cron-fields.js';
import { type CronLine, readCronLine } from './cron-line.js';
import { type CronPattern, firstMatch } from './cron-pattern.js';

/** Every value of every field, written out, takes less than a tenth of this. */
const LONGEST_TEXT = 10_000;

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
  return new RangeError(`The cron expression ${describeValue(expression)} ${problem}`);
}

/**
 * Throws for text that cannot be read. `object` gets the error for text that can, but should not be.
 * `doubt` is a warning for text that another scheduler reads differently.
 */
export function readCronText(
  expression: string,
  object: (error: Error) => void,
): { pattern: CronPattern; timeZone: string | undefined; doubt: string | undefined } {
  if (expression.length > LONGEST_TEXT)
    object(cronError(expression, `is too long: it has ${expression.length} characters, and may have ${LONGEST_TEXT}`));
  const line = readCronLine(expression);
  const aws = awsProblem(line);
  if (aws !== undefined) object(cronError(expression, aws));
  const quartz = quartzProblem(line);
  if (quartz !== undefined) throw cronError(expression, quartz);

  let pattern: CronPattern;
  try {
    pattern = patternOf(fieldsOf(line));
  } catch (error) {
    if (!(error instanceof WrongField)) throw error;
    const other = otherForm(line);
    // One word after five fields may as well be a sixth with a slip in it.
    const isEither = line.words.length === 6 && other?.includes('crontab');
    throw cronError(expression, isEither ? `${error.message}. Or else it ${other}` : (other ?? error.message));
  }
  if (firstMatch(pattern, 0) === undefined)
    throw cronError(expression, 'never fires: its day-of-month field names no day that its month field has');
  const difference = vixieDifference(fieldsOf(line));
  return { pattern, timeZone: line.timeZone, doubt: difference && cronError(expression, difference).message };
}

function fieldsOf({ words }: CronLine): readonly string[] {
  if (words[0]?.startsWith('@')) {
    const fields = NICKNAMES.get(words.join(' '));
    if (fields === undefined) throw new WrongField(`is not one of ${[...NICKNAMES.keys()].join(', ')}`);
    return fields.split(' ');
  }
  if (words.length === 5 || words.length === 6) return words;
  if (hasAnyYear(words)) return words.slice(0, 6);
  const allowed = 'five fields (minute hour day-of-month month day-of-week), or six with the second first';
  throw new WrongField(`must have ${allowed}, but has ${words.length}${hintAt(words)}`);
}

function hintAt(words: readonly string[]): string {
  if (words.length === 0) return '. It is empty, or all a comment';
  if (words.length > 5) return '';
  if (words.some((word) => /\*[*\d]|[\d+_]\*/.test(word))) return '. Put a space between the fields';
  const isStarless = words.every((word) => /^[\d/,-]+$/.test(word));
  return isStarless ? '. A chat program or Markdown may have taken its stars for emphasis' : '';
}
