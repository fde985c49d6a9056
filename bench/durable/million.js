// Times an operator's calls on a queue of a million tasks: 70% completed, 10% failed and 20% waiting, half with keys.
// Usage: node --import tsx bench/durable/million.js redis|postgres [count]
import { setTimeout as sleep } from 'node:timers/promises';
import { Redis } from 'ioredis';
import pg from 'pg';
import { ThreadPool, threadModule } from 'taskloom';
import { DurableTaskRunner, DurableWorker } from 'taskloom/durable';
import { startServer } from '../../packages/durable/test/servers.ts';

const [kind, count = 1_000_000] = process.argv.slice(2);
if ((kind !== 'redis' && kind !== 'postgres') || !(count >= 20))
  throw new Error('Expected redis or postgres, and a count');
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));

const tasks = threadModule(new URL('./tasks.cjs', import.meta.url), { name: 'tasks' });
const COPIES = Math.floor(count / 20) - 1;

// Twenty real tasks are copied inside the store. On Redis that leaves the copies out of the index, as an upgrade does.
const COPY_ON_REDIS = `
  local lane, id = string.match(KEYS[1], '^(.*:)(task.*)$')
  local fields, finishedOn = redis.call('HGETALL', KEYS[1]), redis.call('HGET', KEYS[1], 'finishedOn')
  for n = 1, ARGV[1] do
    local copy = 'task-' .. redis.sha1hex(id .. n)
    redis.call('HSET', lane .. copy, unpack(fields))
    redis.call('HDEL', lane .. copy, 'ending')
    if finishedOn then redis.call('ZADD', lane .. 'completed', finishedOn - n, copy)
    elseif lane:find('#main') then redis.call('ZADD', lane .. 'prioritized', 2 * 0x100000000 + n, copy)
    else redis.call('LPUSH', lane .. 'wait', copy) end
  end`;

const COPY_ON_POSTGRES = `
  SET search_path = taskloom_queues;
  INSERT INTO job (queue, id, seq, name, state, data, priority, attempts_made, return_value, added_at_ms, finished_at_ms)
  SELECT queue, 'task-' || md5(id || n), nextval('job_seq'), name, state, data, priority, attempts_made, return_value,
         added_at_ms, finished_at_ms - n
  FROM generate_series(1, ${COPIES}) AS n, job WHERE id LIKE 'task-%'`;

async function fill(runner, url) {
  const post = (task, index) => runner.postTask(task, { key: index % 2 ? `key ${index}` : undefined });
  const pool = new ThreadPool({ workers: 1 });
  const worker = new DurableWorker('million', { url, modules: [tasks], pool, onError() {} });
  for (let index = 0; index < 16; index++) {
    await (await post(index < 2 ? tasks.fail() : tasks.echo(index), index)).result().catch(() => {});
  }
  await Promise.all([worker.close(), pool.shutdown()]);
  for (let index = 16; index < 20; index++) await post(tasks.echo(index), index);
  if (kind === 'redis') {
    const redis = new Redis(url);
    for (const key of await redis.keys('taskloom:million#*:task-*')) await redis.eval(COPY_ON_REDIS, 1, key, COPIES);
    return redis.disconnect();
  }
  const client = new pg.Client(url);
  await client.connect();
  await client.query(COPY_ON_POSTGRES);
  await time('counts(), before autovacuum has come by', () => runner.counts());
  await client.query('VACUUM ANALYZE job');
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
  await time('The first counts()', () => runner.counts());
  await time('The first page of scheduled', () => runner.list({ status: 'scheduled' }));
  await time('counts()', () => runner.counts());
  for (const status of ['failed', 'completed', 'scheduled', 'cancelled', undefined]) {
    await time(`A page of ${status ?? 'all'}`, () => runner.list({ status, after: '8' }));
  }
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
