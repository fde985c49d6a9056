// One worker process. Start more on any machine that sees the files under the same paths:
//
//   node --import tsx examples/distributed-indexer/worker.ts URL
import { exitWithError } from '../indexer/terminal.js';
import { startWorker } from './queue.js';

try {
  const worker = startWorker(process.argv[2]);
  for (const event of ['SIGINT', 'SIGTERM', 'disconnect']) process.on(event, () => void worker.close());
  // Its parent may have gone while it was loading.
  if (process.connected === false) await worker.close();
  // The channel to the parent must not hold this process open once the worker has closed.
  process.channel?.unref();
} catch (error) {
  exitWithError(error);
}
