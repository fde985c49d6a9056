// Has a release store the same small queue in each store, and writes that down. A sample that exists is never replaced.
//
//   node --import tsx packages/durable/test/formats/make-samples.ts VERSION FOLDER_OF_THAT_PACKAGE
import { existsSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { dumpQueue } from '../queue-dumps.js';
import { startServer } from '../servers.js';

const [version, folder] = process.argv.slice(2);
const requireRelease = createRequire(resolve(folder, 'package.json'));
const { ThreadPool, threadModule } = requireRelease('taskloom');
const { DurableTaskRunner, DurableWorker } = requireRelease('taskloom/durable');
const work = threadModule(new URL('../work.cjs', import.meta.url), { name: 'work' });
const DECADES = 50 * 365 * 24 * 3_600_000;

async function fill(url: string): Promise<void> {
  const options = { url, partitions: 2 };
  const runner = new DurableTaskRunner('sample', options);
  const post = (id: string, more = {}) => runner.postTask(work.echo(id), { id, ...more });
  const pool = new ThreadPool({ workers: 1 });
  const worker = new DurableWorker('sample', { ...options, modules: [work], pool, onError() {} });
  await (await runner.postTask(work.echo('語'), { id: 'done: é', key: 'a' })).result();
  await (
    await runner.postTask(work.fail({ stack: 'RangeError: out of stock', cause: 0 }), { id: 'failed' })
  )
    .result()
    .catch(() => {});
  // 0.1 has no pause, and keeps a keyed task's backoff in its worker.
  if (version !== '0.1') {
    const retry = { attempts: 2, backoffMs: 2 ** 31 - 1 };
    await runner.postTask(work.fail({ stack: 'RangeError: out of stock', cause: 0 }), { id: 'c1', key: 'c', retry });
    while (!(await runner.list()).some(({ dueAt }: { dueAt?: Date }) => dueAt)) await sleep(20);
    await post('c2', { key: 'c' });
    await runner.pause();
  }
  await Promise.all([worker.close(), pool.shutdown()]);

  for (const id of ['a3', 'b1', 'a1', 'a0', 'b2', 'a2', 'b3']) await post(id, { key: id[0] });
  await (await runner.get('a0')).cancel();
  await post('a4', { key: 'a', priority: 'user-blocking' });
  await post('p-idle', { priority: 'best-effort' });
  await post('p');
  await post('p-urgent', { priority: 'user-blocking' });
  await post('a-later', { key: 'a', delayMs: DECADES });
  if (runner.setLimits) {
    await runner.postTask(work.echo('later'), { debounce: { key: 'later', ms: DECADES } });
    await runner.setLimits({ maxConcurrency: 5, rateLimit: { count: 1000, perMs: 1000 } });
  } else await post('later', { delayMs: DECADES });
  await runner.close();
}

for (const kind of ['redis', 'postgres'] as const) {
  const file = new URL(`queue-${version}-${kind}.json`, import.meta.url);
  if (existsSync(file)) continue;
  const server = await startServer(kind);
  try {
    await fill(server.url);
    const entries = (await dumpQueue(kind, server.url, 'sample')).map((entry) => JSON.stringify(entry));
    writeFileSync(file, `[\n${entries.join(',\n')}\n]\n`);
  } finally {
    await server.remove();
  }
}
