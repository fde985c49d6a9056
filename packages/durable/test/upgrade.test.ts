// The first release, as it was shipped, on one queue with today's code.
import { once } from 'node:events';
import { threadModule } from 'taskloom';
import { releasedBuild } from '../../../scripts/released-builds.cjs';
import {
  describeOnEachStore,
  eventually,
  journal,
  only,
  postgresAdmin,
  range,
  redisAdmin,
  startChild,
  testQueue,
  work,
} from './support.js';

beforeAll(() => void releasedBuild(), 600_000);

describeOnEachStore('beside the first release', (server, kind) => {
  async function sharedQueue() {
    const queue = testQueue(server, { partitions: 4 });
    const options = { queue: queue.name, url: server.url, partitions: 4, storeTimeoutMs: 30_000 };
    const child = await startChild('released-process.cjs', options);
    const old = async (verb: string, argument?: unknown) => {
      child.process.send([verb, argument]);
      const died = child.exited.then(() => Promise.reject(new Error(child.output())));
      return (await Promise.race([once(child.process, 'message'), died]))[0].answer;
    };
    return { queue, old };
  }

  // It comes first, so that the schema too is the first release's.
  test('what it left opens whole, with true statuses and each key in order', async () => {
    const { queue, old } = await sharedQueue();
    const { log, gate, reaches } = journal();
    await old('work');
    const finished = await old('post', [
      ['echo', ['failed'], { id: 'completed' }],
      ['flaky', [log, 'x', 1], { id: 'failed', key: 'k' }],
      ['gated', [`${log}2`, 'late', gate], { id: 'timed-out', timeoutMs: 1 }],
    ]);
    for (const id of finished) await old('result', id);
    await old('stop');
    await old('post', [
      ...['c', 'b', 'cancelled', 'a'].map((id) => ['note', [log, id], { id, key: 'k' }]),
      ['echo', [1], { id: 'delayed', delayMs: 1e9 }],
    ]);
    await old('cancel', 'cancelled');

    const runner = queue.runner();
    expect(await runner.counts()).toEqual(
      only({ scheduled: 4, completed: 1, failed: 1, 'timed-out': 1, cancelled: 1 }),
    );
    expect(await runner.list({ status: 'failed' })).toMatchObject([
      { id: 'failed', name: 'work.flaky', error: { message: 'x failed on run 1' } },
    ]);
    expect((await runner.list({ status: 'scheduled' })).map(({ id }) => id)).toEqual(['a', 'b', 'c', 'delayed']);
    await (await runner.get('failed'))!.retry();
    queue.worker();
    await reaches('x', 'c', 'b', 'a', 'x');
    expect(await old('result', 'failed')).toBe(2);
  });

  test('posters and workers of both share keys and ids, and the counts follow', async () => {
    const { queue, old } = await sharedQueue();
    const { log, lines } = journal();
    const runner = queue.runner();
    await old('work');
    const worker = queue.worker();
    const keys = ['a', 'b', 'c', undefined];
    for (const round of range(20)) {
      const posts = keys.map((key) => ['slow', [log, `${key} ${round}`, 5], { key, id: `${key} ${round}` }]);
      posts.push(['fail', [{}], { id: `bad ${round}` }]);
      const today = () =>
        Promise.all(posts.map(([name, args, options]: any) => runner.postTask(work[name](...args), options)));
      for (const post of round % 2 ? [today, () => old('post', posts)] : [() => old('post', posts), today])
        await post();
      if (round % 5 === 0) await runner.counts();
    }
    await eventually(async () => expect(await runner.counts()).toEqual(only({ completed: 80, failed: 20 })));
    for (const key of keys.slice(0, 3)) {
      const expected = range(20).flatMap((round) => [`${key} ${round} start`, `${key} ${round} end`]);
      expect(lines().filter((line) => line.startsWith(`${key} `))).toEqual(expected);
    }
    expect(await runner.list({ status: 'failed' })).toHaveLength(20);
    expect(await runner.list({ limit: 200 })).toHaveLength(100);
    expect(await old('status', 'bad 1')).toBe('failed');

    await Promise.all([worker.close(), old('stop')]);
    await old('work', { retainMs: 0 });
    await eventually(async () => expect([await runner.counts(), await runner.list()]).toEqual([only({}), []]));
  });

  test("its worker obeys today's pause, cancel and backoff, and is left what today's cannot run", async () => {
    const { queue, old } = await sharedQueue();
    const { log, lines, reaches } = journal();
    const runner = queue.runner();
    const first = queue.worker();
    const resting = await runner.postTask(work.flaky(log, 'a', 1), {
      key: 'k',
      retry: { attempts: 2, backoffMs: 1e9 },
    });
    await runner.postTask(work.note(log, 'b'), { key: 'k' });
    await reaches('a');
    await first.close();

    await runner.pause();
    const held = await runner.postTask(work.now());
    await old('work', { lockMs: 2000 });
    await (await runner.postTask(work.note(log, 'never'))).cancel();
    const resumedAt = Date.now();
    await runner.resume();
    expect(await held.result()).toBeGreaterThanOrEqual(resumedAt);

    queue.worker({ modules: [threadModule(require.resolve('./outdated-work.cjs'), { name: 'work' })] });
    const handles = await Promise.all(range(20).map(() => runner.postTask(work.now(), { delayMs: 3500 })));
    await Promise.all(handles.map((handle) => handle.result()));
    expect(lines()).toEqual(['a']);
    await resting.cancel();
    await reaches('a', 'b');
  });

  test('past retainMs, no result is left anywhere, whichever release wrote it', async () => {
    const { queue, old } = await sharedQueue();
    const runner = queue.runner();
    const runSome = async () => {
      for (const key of [undefined, 'a', 'b']) await (await runner.postTask(work.text(1e5), { key })).result();
    };
    const holders = async () => {
      if (kind === 'postgres') {
        const holding = (table: string) => `SELECT FROM taskloom_queues.${table} t WHERE t::text LIKE '%xxxxxxxxxx%'`;
        return (await sql!.query(`${holding('job')} UNION ALL ${holding('event')}`)).rowCount;
      }
      const dumps = await Promise.all((await redis!.keys('*')).map((key) => redis!.memory('USAGE', key, 'SAMPLES', 0)));
      return dumps.filter((bytes) => bytes! > 1e5).length;
    };
    const sql = kind === 'postgres' ? await postgresAdmin(server) : undefined;
    const redis = kind === 'redis' ? redisAdmin(server) : undefined;
    const worker = queue.worker();
    await runSome();
    await worker.close();
    await old('work');
    await runSome();
    await old('stop');
    expect(await holders()).toBeGreaterThan(6);
    queue.worker({ retainMs: 0 });
    await eventually(async () => expect(await holders()).toBe(0));
  });
});
