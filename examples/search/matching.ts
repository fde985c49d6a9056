// What counts as a match. The worker searches by it, and the page marks words by it.
import type { Product } from './products.js';

/** A shorter word is one mistake away from too many others. */
const MIN_LENGTH_FOR_MISTAKE = 4;

/** In lower case, without accents or punctuation. */
export function wordsOf(text: string): string[] {
  const plain = text.normalize('NFKD').replace(/\p{M}/gu, '').toLowerCase();
  return plain.match(/[\p{L}\p{N}]+/gu) ?? [];
}

/** 3 for the whole of `word`, 2 for its start, 1 for its start with one mistake, and else 0. */
export function matchOf(typed: string, word: string): number {
  if (word.startsWith(typed)) return word === typed ? 3 : 2;
  if (typed.length < MIN_LENGTH_FOR_MISTAKE) return 0;
  let at = 0;
  while (typed[at] === word[at]) at++;
  const rest = typed.slice(at + 1);
  const isWrongOrExtra = word.startsWith(rest, at + 1) || word.startsWith(rest, at);
  const isMissing = word.startsWith(typed.slice(at), at + 1);
  const isSwapped = word.startsWith(rest.charAt(0) + typed[at] + rest.slice(1), at);
  return isWrongOrExtra || isMissing || isSwapped ? 1 : 0;
}

export function matchesAll(typed: string[], product: Product): boolean {
  const words = wordsOf(product.name);
  return typed.every((each) => words.some((word) => matchOf(each, word) > 0));
}
