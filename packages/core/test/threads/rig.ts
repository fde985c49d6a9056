// What the tests on real threads share. They hold a thread at a gate in shared memory, and never at a clock.
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { setEnvironmentData } from 'node:worker_threads';
import { type TaskInfo, threadModule, ThreadPool, type ThreadPoolOptions } from 'taskloom';

export const fixture = (name: string): any => threadModule(join(__dirname, `${name}.cjs`));

const pools: ThreadPool[] = [];
const folders: string[] = [];
afterEach(async () => {
  await Promise.all(pools.splice(0).map((pool) => pool.shutdown({ timeoutMs: 0 }).catch(() => {})));
  for (const folder of folders.splice(0)) rmSync(folder, { recursive: true });
});

/** A pool that ends with the test, and what its `onError` has heard. */
export function createPool(options: ThreadPoolOptions = {}) {
  const reports: { error: any; task: TaskInfo | undefined }[] = [];
  const pool = new ThreadPool({ workers: 1, onError: (error, task) => reports.push({ error, task }), ...options });
  pools.push(pool);
  return { pool, reports };
}

export const createWords = (count = 1) => new Int32Array(new SharedArrayBuffer(4 * count));

/** Threads started from now on find these words without an argument, which would keep a task out of its slot. */
export function shareWords(count: number): Int32Array {
  const words = createWords(count);
  setEnvironmentData('words', words);
  return words;
}

/** Pass `words` to a task that calls `waitAt`. */
export class Gate {
  readonly words = createWords(2);

  get arrivals(): number {
    return Atomics.load(this.words, 1);
  }

  reached(count = 1): Promise<void> {
    return until(() => this.arrivals >= count);
  }

  open(): void {
    Atomics.store(this.words, 0, 1);
    Atomics.notify(this.words, 0);
  }
}

const PATIENCE_MS = 30_000;

export async function until(isTrue: () => unknown): Promise<void> {
  for (const giveUpAt = Date.now() + PATIENCE_MS; !isTrue(); await new Promise((wake) => setTimeout(wake, 2))) {
    if (Date.now() > giveUpAt) throw new Error(`Never came true: ${isTrue}`);
  }
}

/** Waits without a turn of the event loop, so that the pool hears nothing meanwhile. */
export function blockUntil(isTrue: () => unknown): void {
  for (const giveUpAt = Date.now() + PATIENCE_MS; !isTrue(); Atomics.wait(createWords(), 0, 0, 2)) {
    if (Date.now() > giveUpAt) throw new Error(`Never came true: ${isTrue}`);
  }
}

/** `onError` hears of a failure a turn after it. */
export async function letReportsArrive(): Promise<void> {
  for (let turns = 0; turns < 3; turns++) await new Promise((wake) => setImmediate(wake));
}

export const rejectionOf = (waiting: PromiseLike<unknown>): PromiseLike<any> =>
  waiting.then(
    (value) => Promise.reject(new Error(`Expected a rejection, but got ${String(value)}`)),
    (error) => error,
  );

export const range = (count: number): number[] => Array.from({ length: count }, (_, index) => index);

/** A file for threads to append lines to, and beside it the path of one that a test may make. */
export function createLog() {
  const folder = mkdtempSync(join(tmpdir(), 'taskloom-log-'));
  const path = join(folder, 'log');
  folders.push(folder);
  writeFileSync(path, '');
  const log = { path, flag: join(folder, 'flag'), lines: () => readFileSync(path, 'utf8').split('\n').slice(0, -1) };
  // So that the log can be a task's argument.
  return Object.defineProperty(log, 'lines', { enumerable: false });
}

/** A folder of cues for the tasks of `cued.cjs`. */
export function createCues() {
  const cues = dirname(createLog().path);
  const has = (name: string) => existsSync(join(cues, name));
  const give = (name: string) => writeFileSync(join(cues, name), '');

  /** Lets the task go on, and hears nothing of it until it is done and `ms` have passed. */
  function standStill(ms: number) {
    const overAt = performance.now() + ms;
    give('go');
    blockUntil(() => has('done') && performance.now() > overAt);
  }
  return { cues, has, give, standStill };
}
