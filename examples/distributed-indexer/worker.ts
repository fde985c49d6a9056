// One worker process. Start more on any machine that sees the files under the same paths:
//
//   node --import tsx examples/distributed-indexer/worker.ts URL
import { DurableWorker } from 'taskloom/durable';
import { exitWithError } from '../indexer/terminal.js';
import { digest, QUEUE } from './queue.js';

try {
  const worker = new DurableWorker(QUEUE, {
    url: process.argv[2],
    modules: [digest],
    // If this process is killed, its files go to another worker within seconds.
    lockMs: 5000,
    // The poster reports the files that could not be read.
    onError: (error, taskId) => taskId ?? console.error(String(error)),
  });
  for (const event of ['SIGINT', 'SIGTERM', 'disconnect']) process.on(event, () => void worker.close());
  // Its parent may have gone while it was loading.
  if (process.connected === false) await worker.close();
  // The channel to the parent must not hold this process open once the worker has closed.
  process.channel?.unref();
} catch (error) {
  exitWithError(error);
}
