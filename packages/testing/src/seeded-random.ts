import { checkNumber } from '#core';

/** Gives a whole number from 0 up to, but not including, `bound`. */
export type Random = (bound: number) => number;

export const SEED_COUNT = 2 ** 32;

export function checkSeed(name: string, value: unknown): number {
  return checkNumber(name, value, 'a whole number', Number.isSafeInteger);
}

/** A counter put through an integer hash, so that neighbouring seeds give unrelated streams. */
export function seededRandom(seed: number): Random {
  let counter = scramble(seed);
  return (bound) => Math.floor((scramble((counter = (counter + 0x9e3779b9) | 0)) / SEED_COUNT) * bound);
}

function scramble(bits: number): number {
  bits = Math.imul(bits ^ (bits >>> 16), 0x85ebca6b);
  bits = Math.imul(bits ^ (bits >>> 13), 0xc2b2ae35);
  return (bits ^ (bits >>> 16)) >>> 0;
}
