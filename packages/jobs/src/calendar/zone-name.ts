// The name of a time zone as people type it.
import { checkString, describeValue } from '#core';
import { plainCharacters, unquoted } from './pasted-text.js';
import { namedZone, type Zone } from './zone.js';

const LONGEST_NAME = 100;

/** Intl takes these in Java's sense: where each lands there, and what people are likely to mean. */
const MISLEADING = new Map([
  ['ACT', ['Darwin', '"Australia/Sydney" or "America/Rio_Branco"']],
  ['ART', ['Cairo', '"America/Argentina/Buenos_Aires"']],
  ['AST', ['Alaska', '"America/Halifax", "America/Puerto_Rico" or "Asia/Riyadh"']],
  ['BST', ['Dhaka', '"Europe/London" or "Asia/Dhaka"']],
  ['ECT', ['Paris', '"America/Guayaquil" or "Europe/Paris"']],
  ['MIT', ['Samoa', '"Pacific/Marquesas"']],
  ['NST', ['New Zealand', '"America/St_Johns"']],
  ['SST', ['the Solomon Islands', '"Pacific/Pago_Pago" or "Asia/Singapore"']],
]);

/** Common abbreviations that Intl does not take. */
const UNKNOWN: [RegExp, string][] = [
  [/^(ED?T|EASTERN)$/, 'America/New_York'],
  [/^(CD?T|CENTRAL)$/, 'America/Chicago'],
  [/^(MD?T|MOUNTAIN)$/, 'America/Denver'],
  [/^(PD?T|PACIFIC)$/, 'America/Los_Angeles'],
  [/^(CEST|MES?Z)$/, 'Europe/Berlin'],
  [/^EEST$/, 'Europe/Athens'],
  [/^WEST$/, 'Europe/Lisbon'],
  [/^MSK$/, 'Europe/Moscow'],
  [/^AE[SD]T$/, 'Australia/Sydney'],
  [/^NZ[SD]T$/, 'Pacific/Auckland'],
  [/^BRT$/, 'America/Sao_Paulo'],
  [/^KST$/, 'Asia/Seoul'],
  [/^SGT$/, 'Asia/Singapore'],
  [/^HKT$/, 'Asia/Hong_Kong'],
  [/^Z$/, 'UTC'],
];

/** Throws for an unknown zone. `object` gets the error for a name that can be read, but should not be. */
export function readZone(value: unknown, object: (error: Error) => void): { name: string; zone: Zone } {
  const typed = checkString('timeZone', value);
  const refusal = (problem: string): Error =>
    new RangeError(
      `timeZone must be an IANA time zone such as "Europe/Paris" or "UTC", but got ${describeValue(typed)}${problem}`,
    );
  if (typed.length > LONGEST_NAME) object(refusal(`, which is longer than ${LONGEST_NAME} characters`));

  const bare = unquoted(plainCharacters(typed).replace(/\s#.*/, '').trim()).replace(/^(?:CRON_)?TZ=/i, '');
  const name = unquoted(bare).replace(/^:/, '').replace(/\s+/g, '_');
  const zone = namedZone(name);
  if (zone === undefined) {
    const likely = likelyZone(name.toUpperCase());
    throw refusal(likely === undefined ? '' : `. Write "${likely}"`);
  }
  const [landing, likely] = MISLEADING.get(name.toUpperCase()) ?? [];
  if (landing !== undefined) object(refusal(`, which would be the time of ${landing}. Write ${likely}`));
  return { name, zone };
}

/** Whether two names are those of one zone, as "Asia/Kolkata" and "Asia/Calcutta" are. */
export function isSameZone(a: string, b: string): boolean {
  const [first, second] = [a, b].map((timeZone) => new Intl.DateTimeFormat('en', { timeZone }).resolvedOptions());
  return first.timeZone === second.timeZone;
}

function likelyZone(name: string): string | undefined {
  const [, sign, hours] = /^(?:UTC|GMT)?_?([+-])_?0?(\d|1[0-2])(?::?00)?$/.exec(name) ?? [];
  // The sign of these zones is the other way round.
  if (hours !== undefined) return `Etc/GMT${sign === '+' ? '-' : '+'}${hours}`;
  const city = `/${name.split('/').at(-1)}`;
  return (
    UNKNOWN.find(([abbreviation]) => abbreviation.test(name))?.[1] ??
    Intl.supportedValuesOf('timeZone').find((zone) => zone.toUpperCase().endsWith(city))
  );
}
