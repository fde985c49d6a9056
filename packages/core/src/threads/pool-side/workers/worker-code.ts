// '#worker-code' is this file, or in a page its twin that fetches the code on demand.
import { PoolWorker } from './pool-worker.js';

/** The class behind which stands all that it takes to talk to a worker, or a promise that settles when it may be there. */
export function workerCode(): typeof PoolWorker | Promise<void> {
  return PoolWorker;
}
