import { BoundedQueue, type QueueMemory } from './bounded-queue.js';

export function produceSquares(memory: QueueMemory, count: number): void {
  const queue = new BoundedQueue(memory);
  for (let n = 1; n <= count; n++) queue.put(n * n);
}
