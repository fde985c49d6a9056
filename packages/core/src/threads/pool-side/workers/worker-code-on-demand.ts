// '#worker-code' in a page, under a bundler that can always take an import(). package.json says which those are.
import type { PoolWorker } from './pool-worker.js';

let code: typeof PoolWorker | Promise<void> | undefined;

/** A fetch that fails is tried again at the next call. */
export function workerCode(): typeof PoolWorker | Promise<void> {
  return (code ??= import('./pool-worker.js').then(
    (loaded) => void (code = loaded.PoolWorker),
    (error) => ((code = undefined), Promise.reject(error)),
  ));
}
