// What the poster and the workers agree on. The module is the indexer's own, unchanged; here it is given a name.
import { threadModule } from 'taskloom';
import { DurableWorker } from 'taskloom/durable';

export const QUEUE = 'indexer';

export const digest = threadModule<typeof import('../indexer/digest.js')>(
  new URL('../indexer/digest.js', import.meta.url),
  { name: 'digest' },
);

export function startWorker(url: string): DurableWorker {
  return new DurableWorker(QUEUE, {
    url,
    modules: [digest],
    // If its process is killed, its files go to another worker within seconds.
    lockMs: 5000,
    // The poster reports the files that could not be read.
    onError: (error, taskId) => taskId ?? console.error(String(error)),
  });
}
