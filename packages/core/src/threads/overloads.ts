import type { ThreadTask } from '../task/task-types.js';

/** Puts a signature that makes a task in front of `Later`, unless that has it already. */
type Before<A extends unknown[], R, Later> = Later extends (...args: A) => ThreadTask<Awaited<R>>
  ? Later
  : ((...args: A) => ThreadTask<Awaited<R>>) & Later;

/**
 * Adds the five overloads of `F` that come before its last, which is all that a plain `infer` sees. TypeScript has no
 * way to ask for every one. Where there are fewer, it repeats the first.
 */
export type WithOverloads<F, Last> = F extends {
  (...args: infer A1): infer R1;
  (...args: infer A2): infer R2;
  (...args: infer A3): infer R3;
  (...args: infer A4): infer R4;
  (...args: infer A5): infer R5;
  (...args: never): unknown;
}
  ? Before<A1, R1, Before<A2, R2, Before<A3, R3, Before<A4, R4, Before<A5, R5, Last>>>>>
  : Last;
