// A bundler's plugin may replace this whole file, which it knows by its path.
import { bundleHooks } from '../bundle-hooks.js';

/** Starts the worker of a pool that has no `spawn`. */
export function startWorker(name: string): Worker {
  // Bundlers know this very form, and emit the file. So it is the one use of import.meta: no CommonJS build has it.
  return (
    bundleHooks().startWorker?.(name) ??
    new Worker(new URL('./thread-main.js', import.meta.url), { type: 'module', name })
  );
}
