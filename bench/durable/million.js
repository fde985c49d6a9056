// Times an operator's calls on a queue of a million tasks: 70% completed, 10% failed and 20% waiting, half with keys.
// Usage: node --import tsx bench/durable/million.js redis|postgres [count]
import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import { threadModule } from 'taskloom';
import { DurableTaskRunner, DurableWorker } from 'taskloom/durable';
import { startServer } from '../../packages/durable/test/servers.ts';

const [kind, count = 1_000_000] = process.argv.slice(2);
if ((kind !== 'redis' && kind !== 'postgres') || !(count >= 50_000))
  throw new Error('Expected redis or postgres, and a count from 50,000');
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));

const tasks = threadModule(new URL('./tasks.cjs', import.meta.url), { name: 'tasks' });

const BATCH = 10_000;

/** Through the public calls, so that the store holds what it would. A worker runs them as services, which is quickest. */
async function fill(runner, url) {
  const services = { tasks: { echo() {}, fail: () => Promise.reject('As asked') } };
  const worker = new DurableWorker('million', { url, services, concurrency: 500, onError() {} });
  for (let from = 0; from < count; from += BATCH) {
    if (from >= 0.8 * count) await worker.close();
    const post = (_, index) =>
      runner.postTask(index % 8 === 0 ? tasks.fail() : tasks.echo(index), {
        key: index % 2 ? `key ${index}` : undefined,
      });
    const handles = await Promise.all(Array.from({ length: BATCH }, post));
    if (from < 0.8 * count) await Promise.all(handles.slice(-2).map((handle) => handle.result()));
  }
  if (kind === 'redis') return;
  await time('counts(), before a vacuum', () => runner.counts());
  const client = new pg.Client(url);
  await client.connect();
  await client.query('VACUUM ANALYZE taskloom_queues.job');
  await client.end();
}

async function time(title, call) {
  const startedAt = performance.now();
  const answer = await call();
  const summary = Array.isArray(answer) ? `${answer.length} rows` : JSON.stringify(answer);
  console.log(`${title}: ${Math.round(performance.now() - startedAt)} ms (${summary})`);
}

const server = await startServer(kind, () => (kind === 'redis' ? { appendonly: 'no' } : {}));
const [runner, other] = ['million', 'other'].map((name) => new DurableTaskRunner(name, { url: server.url }));
try {
  await fill(runner, server.url);
  await time('counts()', () => runner.counts());
  for (const status of ['failed', 'completed', 'scheduled', 'cancelled', undefined]) {
    await time(`A page of ${status ?? 'all'}`, () => runner.list({ status, after: '0' }));
  }
  await time('A page of one key', () => runner.list({ key: 'key 1' }));
  await other.get('connect');
  let [isOver, slowestMs] = [false, 0];
  const posting = (async () => {
    for (; !isOver; await sleep(20)) {
      const startedAt = performance.now();
      await other.postTask(tasks.echo(0));
      slowestMs = Math.max(slowestMs, performance.now() - startedAt);
    }
  })();
  for (const status of ['failed', 'scheduled']) await time(`A purge of ${status}`, () => runner.purge({ status }));
  isOver = true;
  await posting;
  console.log(`The slowest post during the purges: ${Math.round(slowestMs)} ms`);
} finally {
  await Promise.all([runner.close(), other.close()]);
  await server.remove();
}
