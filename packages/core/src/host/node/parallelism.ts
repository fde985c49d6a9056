import { availableParallelism } from 'node:os';

/** How many threads of this process can compute at once. */
export function usableParallelism(): number {
  return availableParallelism();
}
