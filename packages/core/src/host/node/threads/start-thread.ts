import { pathToFileURL } from 'node:url';
import { Worker, type WorkerOptions } from 'node:worker_threads';

/** Starts a thread that runs the file `entry`. Without an `execArgv`, it inherits the process's flags. */
export function startThread(entry: string, options: WorkerOptions): Worker {
  // An inherited --input-type forbids a file as the entry, so there a line of code imports it.
  if (`${process.execArgv.join(' ')} ${process.env.NODE_OPTIONS}`.includes('--input-type')) {
    const code = `import(${JSON.stringify(pathToFileURL(entry).href)})`;
    return new Worker(/* turbopackIgnore: true */ /* webpackIgnore: true */ code, { ...options, eval: true });
  }
  return new Worker(/* turbopackIgnore: true */ /* webpackIgnore: true */ entry, options);
}
