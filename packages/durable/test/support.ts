// What the durable suites share: servers, child processes, logs and gates, all cleaned up after each test.
import { fork, type ChildProcess } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Redis } from 'ioredis';
import { Client } from 'pg';
import { ThreadPool, threadModule } from 'taskloom';
import { DurableTaskRunner, DurableWorker, type DurableWorkerOptions, type QueueOptions } from 'taskloom/durable';
import { describeUnlessMissing } from '../../../test/support/requirement.js';
import {
  findServer,
  howToInstall,
  startPgBouncer,
  startServer,
  type ExtraSettings,
  type Server,
  type ServerKind,
} from './servers.js';

export const work = threadModule<any>(join(__dirname, 'work.cjs'), { name: 'work' }) as any;

const cleanups: (() => unknown)[] = [];
afterEach(async () => {
  for (const cleanup of cleanups.splice(0).reverse()) await cleanup();
});

export function afterTest(cleanup: () => unknown): void {
  cleanups.push(cleanup);
}

/** other-setups.js sets it: then only PostgreSQL is tested, and through PgBouncer in transaction mode. */
export const isPooled = process.env.TASKLOOM_TEST_SETUP === 'pooled';

/** A suite with a server of its own. Without the server it is skipped, except under CI, where it fails. */
export function describeOn(
  kind: ServerKind,
  title: string,
  suite: (server: Server) => void,
  extra?: ExtraSettings,
): void {
  if (isPooled && kind !== 'postgres') return;
  describeUnlessMissing(findServer(kind) ? undefined : howToInstall(kind), `${title}, on ${kind}`, () => {
    const server = {} as Server;
    beforeAll(async () => {
      const started = await startServer(kind, extra);
      Object.assign(server, isPooled ? inFrontOf(started, await startPgBouncer(started, 'transaction', 8)) : started);
    });
    beforeEach(() => server.start());
    afterAll(() => server.remove?.());
    suite(server);
  });
}

/** The two crash and start together. */
function inFrontOf(server: Server, pooler: Server): Server {
  return {
    ...pooler,
    start: () => server.start().then(pooler.start),
    crash: () => pooler.crash().then(server.crash),
    remove: () => pooler.remove().then(server.remove),
  };
}

export function describeOnEachStore(title: string, suite: (server: Server, kind: ServerKind) => void): void {
  for (const kind of ['redis', 'postgres'] as const) describeOn(kind, title, (server) => suite(server, kind));
}

export type Contract = (store: { url: string }, kind: ServerKind | 'embedded') => void;

/** Repeats a check until it stops throwing. */
export async function eventually<T>(check: () => T | Promise<T>, withinMs = 45_000): Promise<T> {
  for (const deadline = Date.now() + withinMs; ; await sleep(20)) {
    try {
      return await check();
    } catch (error) {
      if (Date.now() > deadline) throw error;
    }
  }
}

export function temporaryFolder(): string {
  const folder = mkdtempSync(join(tmpdir(), 'taskloom-durable-'));
  afterTest(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** A log that tasks write to, and a gate that they can wait at. */
export function journal() {
  const folder = temporaryFolder();
  const [log, gate] = [join(folder, 'log'), join(folder, 'gate')];
  writeFileSync(log, '');
  const lines = () => readFileSync(log, 'utf8').split('\n').slice(0, -1);
  return {
    log,
    gate,
    lines,
    open: () => writeFileSync(gate, ''),
    reaches: (...expected: string[]) => eventually(() => expect(lines()).toEqual(expected)),
  };
}

/** A connection of an operator's own. */
export function redisAdmin({ url }: { url: string }): Redis {
  const client = new Redis(url).on('error', () => {});
  afterTest(() => client.disconnect());
  return client;
}

export async function postgresAdmin({ url }: { url: string }): Promise<Client> {
  const client = new Client(url).on('error', () => {});
  await client.connect();
  afterTest(() => client.end());
  return client;
}

/** What `counts()` gives when these are all the tasks there are. */
export function only(counts: Record<string, number>) {
  return { scheduled: 0, running: 0, completed: 0, failed: 0, cancelled: 0, 'timed-out': 0, ...counts };
}

export const range = (length: number) => Array.from({ length }, (_, index) => index);

export function testPool(options = {}): ThreadPool {
  const pool = new ThreadPool({ workers: 2, ...options });
  afterTest(() => pool.shutdown({ timeoutMs: 100 }).catch(() => {}));
  return pool;
}

export interface Child {
  process: ChildProcess;
  output(): string;
  exited: Promise<number | NodeJS.Signals | null>;
  kill(): Promise<unknown>;
}

/** Resolves once the script says that it is ready, or has died. */
export async function startChild(script: string, options: object): Promise<Child> {
  const process = fork(join(__dirname, script), [JSON.stringify(options)], { silent: true, execArgv: [] });
  let output = '';
  for (const stream of [process.stdout!, process.stderr!]) stream.on('data', (chunk) => (output += chunk));
  const exited: Child['exited'] = new Promise((resolve) =>
    process.on('exit', (code, signal) => resolve(code ?? signal)),
  );
  const kill = () => (process.kill('SIGKILL'), exited);
  afterTest(kill);
  const early = await Promise.race([new Promise((resolve) => process.once('message', resolve)), exited]);
  if (typeof early === 'number') throw new Error(`${script} exited with ${early}:\n${output}`);
  return { process, output: () => output, exited, kill };
}

/** A new queue, and the makings of its runners and workers. `errors` collects what the workers report. */
export function testQueue({ url }: { url: string }, queueOptions: Partial<QueueOptions> = {}) {
  const name = `test-${randomUUID()}`;
  const errors: any[] = [];
  // Long enough for a machine that is busy with other suites.
  const shared = { url, storeTimeoutMs: 30_000, ...queueOptions };
  return {
    name,
    errors,
    runner(options: Partial<QueueOptions> = {}) {
      const runner = new DurableTaskRunner(name, { ...shared, ...options });
      afterTest(() => runner.close());
      return runner;
    },
    worker(options: Partial<DurableWorkerOptions> = {}) {
      const defaults = {
        modules: [work],
        pool: options.pool ?? testPool(),
        onError: (error: unknown) => errors.push(error),
      };
      const worker = new DurableWorker(name, { ...shared, ...defaults, ...options });
      afterTest(() => worker.close({ timeoutMs: 0 }));
      return worker;
    },
    /** In another process, if the store can have one. */
    async workerElsewhere() {
      await (url.startsWith('memory:') ? this.worker().ready() : this.workerProcess());
    },
    workerProcess: (options = {}) => startChild('worker-process.cjs', { queue: name, ...shared, ...options }),
  };
}

/** What a test opens by hand, and so decides when: a promise, and the function that resolves it. */
export function latch() {
  let open!: () => void;
  const opened = new Promise<void>((resolve) => (open = resolve));
  return { open, opened };
}

/** Makes tasks for the service that a worker is given as `app`. */
export const app = threadModule<any>('app', { name: 'app' }) as any;
