import { freemem } from 'node:os';

/** Runs on a worker thread, with the arguments that were stored with its schedule. */
export function reportMemory(title: string, since: Date): void {
  console.log(`${title}: ${Math.round(freemem() / 2 ** 20)} MiB free (scheduled at ${since.toISOString()})`);
}
