// A producer on a thread of its own and a consumer on the main thread share a small queue.
//
//   node --import tsx examples/producer-consumer/main.ts
import { threadModule } from 'taskloom';
import { checkEqual, Thread } from 'taskloom/threading';
import { BoundedQueue, createQueueMemory } from './bounded-queue.js';

const COUNT = 1000;

const producer = threadModule<typeof import('./producer.js')>(new URL('./producer.js', import.meta.url));
const memory = createQueueMemory(8);

async function consume(): Promise<number> {
  const queue = new BoundedQueue(memory);
  let sum = 0;
  for (let n = 1; n <= COUNT; n++) {
    const square = await queue.take();
    checkEqual(square, n * n);
    sum += square;
  }
  return sum;
}

const [sum] = await Promise.all([consume(), Thread.run(producer.produceSquares(memory, COUNT))]);
console.log(`${COUNT} squares came in order, and add up to ${sum}`);
