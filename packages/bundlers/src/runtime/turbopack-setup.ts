// Each file for Node that imports taskloom imports this first.
import threads, { Worker } from 'node:worker_threads';
import { setUpNode } from './node-setup.js';

/** Turbopack bundles a script only for `new Worker`, and tells its path only to that class. No thread is started. */
function scriptOf(start: () => unknown): string {
  const { Worker: real } = threads;
  Reflect.set(threads, 'Worker', function (this: { script: string }, script: string) {
    this.script = script;
  });
  try {
    return (start() as { script: string }).script;
  } finally {
    Reflect.set(threads, 'Worker', real);
  }
}

export const loader: string = setUpNode(
  scriptOf(() => new Worker(new URL('./node-thread.js', import.meta.url))),
  scriptOf(() => new Worker(new URL('./table-loader.js', import.meta.url))),
);
