import { currentTask } from 'taskloom';

/** Slow on purpose. It never yields, and still sees a cancel. */
export function countPrimes(below: number): number {
  const task = currentTask();
  let count = 0;
  for (let candidate = 2; candidate < below; candidate++) {
    if (candidate % 1024 === 0) task?.throwIfAborted();
    if (isPrime(candidate)) count++;
  }
  return count;
}

function isPrime(candidate: number): boolean {
  for (let divisor = 2; divisor * divisor <= candidate; divisor++) if (candidate % divisor === 0) return false;
  return true;
}
