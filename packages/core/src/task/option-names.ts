import { checkObject } from './argument-checks.js';
import { quote } from './errors.js';
import { hasWarnings, warn } from './warning.js';

/**
 * Every option of a `T`, each with the words that other libraries have for it, between spaces. An entry whose key
 * has a space is no option: it says what to use for words that belong somewhere else.
 */
export type OptionNames<T> = { readonly [K in keyof T & string]-?: string } & {
  readonly [advice: `${string} ${string}`]: string;
};

type Names = Readonly<Record<string, string>>;

/** Keys may come from data, so only this many of a table's strangers are looked at and remembered. */
const MAX_STRANGERS = 1000;

const strangersOf = /* @__PURE__ */ new WeakMap<Names, Set<string>>();

/**
 * Like `checkObject`, and warns once of each key that seems meant as an option but is none. Other keys pass in
 * silence, since programs hand over objects that serve other ends too.
 */
export function checkOptions<T>(name: string, options: T, names: Names): T {
  checkObject(name, options);
  if (hasWarnings) for (const key in options) if (names[key] === undefined) meetStranger(key, names);
  return options;
}

function meetStranger(key: string, names: Names): void {
  const met = strangersOf.get(names) ?? new Set();
  if (met.has(key) || met.size > MAX_STRANGERS || key.length > 50) return;
  strangersOf.set(names, met.add(key));
  const meant = Object.keys(names).find((name) =>
    [name, ...names[name].split(' ')].some((word) => word && isSlip(stem(key), stem(word))),
  );
  if (meant) warn(`The option ${quote(key)} is ignored here. Use ${meant}`);
}

/** Without case, separators, doubled letters and a unit of time. */
function stem(word: string): string {
  return word.toLowerCase().replace(/[_-]|(.)(?=\1)|(ms|millis.*|sec(ond)?s)$/g, '');
}

/** The same but for one letter, or two that have changed places. */
function isSlip(typed: string, word: string): boolean {
  let at = 0;
  while (at < word.length && typed[at] === word[at]) at++;
  const agreeAfter = (ofTyped: number, ofWord: number): boolean =>
    typed.slice(at + ofTyped) === word.slice(at + ofWord);
  return (
    typed === word ||
    (typed[at] === word[at + 1] && typed[at + 1] === word[at] && agreeAfter(2, 2)) ||
    // A short word is one letter away from many that mean something else: mode and model, weight and height.
    (word.length > (at ? 4 : 6) && (agreeAfter(1, 1) || agreeAfter(1, 0))) ||
    (word.length > 3 && agreeAfter(0, 1))
  );
}
