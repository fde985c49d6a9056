import { createRequire } from 'node:module';
import { join } from 'node:path';
import { Worker } from 'node:worker_threads';
import { Deferred } from '#core';
import type { Row } from '../postgres/sessions.js';

/** What this store uses of a PGlite, or of one of its transactions. */
export interface Pglite {
  exec(text: string): Promise<{ rows: Row[] }[]>;
  query(text: string, values?: unknown[]): Promise<{ rows: Row[] }>;
}

// It is text so that it needs no file of its own, which a bundler would leave behind.
const THREAD = `
  const { parentPort, workerData: { path, folder } } = require('node:worker_threads');
  const database = new (require(path).PGlite)(folder);
  parentPort.on('message', async ([method, ...args]) => {
    try {
      await database.waitReady;
      const result = await database[method](...args);
      parentPort.postMessage({ result: method === 'exec' ? result.map(({ rows }) => ({ rows })) : { rows: result?.rows } });
    } catch (error) {
      parentPort.postMessage({ failure: { message: String(error?.message ?? error), code: error?.code } });
    }
  });`;

/** From where this package is installed, or else from where the process runs. */
export function findPglite(): string {
  const resolveFrom = (file: string): string => createRequire(file).resolve('@electric-sql/pglite');
  try {
    return resolveFrom(__filename);
  } catch {
    return resolveFrom(join(process.cwd(), 'app.js'));
  }
}

/**
 * PGlite on a thread of its own, where its start and its statements do not hold up the event loop, and where a test
 * runner's sandbox does not reach. It takes one call at a time, and keeps the process alive only during one.
 */
export class PgliteThread implements Pglite {
  readonly #worker: Worker;
  #call: Deferred<unknown> | undefined;
  #whyEnded: Error | undefined;

  /** Without a folder it is in memory. */
  constructor(path: string, folder: string | undefined) {
    this.#worker = new Worker(THREAD, { eval: true, workerData: { path, folder }, execArgv: [] });
    this.#worker.on('message', ({ result, failure }: { result: unknown; failure?: Error }) => {
      if (failure) this.#call?.reject(Object.assign(new Error(), failure));
      else this.#call?.resolve(result);
    });
    const end = (error: Error): void => this.#call?.reject((this.#whyEnded ??= error));
    this.#worker.on('error', end).on('exit', () => end(new Error('the thread of PGlite has ended')));
  }

  exec(text: string): Promise<{ rows: Row[] }[]> {
    return this.#ask('exec', text);
  }

  query(text: string, values?: unknown[]): Promise<{ rows: Row[] }> {
    return this.#ask('query', text, values);
  }

  async close(): Promise<void> {
    await this.#ask('close').catch(() => {});
    await this.#worker.terminate();
  }

  async #ask<T>(...message: unknown[]): Promise<T> {
    if (this.#whyEnded) throw this.#whyEnded;
    this.#call = new Deferred();
    this.#worker.postMessage(message);
    this.#worker.ref();
    try {
      return (await this.#call.promise) as T;
    } finally {
      this.#worker.unref();
    }
  }
}
