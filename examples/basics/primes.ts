// An ordinary module. The examples beside it run its exports on worker threads.

/** How many primes there are below `limit`. */
export function countPrimes(limit: number): number {
  if (!Number.isInteger(limit) || limit < 0) throw new RangeError(`cannot count up to ${limit}`);
  const isComposite = new Uint8Array(limit);
  let count = 0;
  for (let number = 2; number < limit; number++) {
    if (isComposite[number]) continue;
    count++;
    for (let multiple = number * number; multiple < limit; multiple += number) isComposite[multiple] = 1;
  }
  return count;
}
