// The releases, as they were shipped, still running when today's code opens their queue.
import { once } from 'node:events';
import { describeEachRelease, describeRelease } from '../../../test/support/releases.js';
import { dumpQueue } from './queue-dumps.js';
import {
  describeOnEachStore,
  eventually,
  journal,
  only,
  postgresAdmin,
  range,
  redisAdmin,
  startChild,
  testPool,
  testQueue,
  work,
} from './support.js';

describeOnEachStore('an upgrade', (server, kind) => {
  async function startRelease(folder: string, queue: { name: string }, options = {}) {
    const settings = { folder, queue: queue.name, url: server.url, partitions: 2, storeTimeoutMs: 30_000, ...options };
    const child = await startChild('released-process.cjs', settings);
    return async (verb: string, argument?: unknown) => {
      child.process.send([verb, argument]);
      const died = child.exited.then(() => Promise.reject(new Error(child.output())));
      const [{ answer, error }] = await Promise.race([once(child.process, 'message'), died]);
      if (error) throw new Error(error);
      return answer;
    };
  }

  describeEachRelease('from', ({ version, folder }) => {
    test('its worker finishes what it is running, once and ahead of its key, and then it is refused', async () => {
      const queue = testQueue(server);
      const { log, gate, open, lines } = journal();
      const old = await startRelease(folder, queue, { storeTimeoutMs: 6000 });
      await old('work');
      await old('post', [
        ['gated', [log, 'first', gate], { id: 'first', key: 'k' }],
        ['gated', [`${log}2`, 'plain', gate], { id: 'plain' }],
        ['note', [log, 'second'], { key: 'k' }],
      ]);
      for (const id of ['first', 'plain'])
        await eventually(async () => expect(await old('status', id)).toBe('running'));

      const runner = queue.runner();
      const last = await runner.postTask(work.note(log, 'third'), { key: 'k' });
      queue.worker({ lockMs: 2000 });
      await (await runner.postTask(work.echo(1))).result();
      expect(await runner.counts()).toEqual(only({ running: 2, scheduled: 2, completed: 1 }));
      open();
      await last.result();
      await (await runner.get('plain'))!.result();
      expect([lines(), queue.errors]).toEqual([['first start', 'first end', 'second', 'third'], []]);

      // Redis does not repeat the notice that stops a poster of 0.1.
      const refusal = version === '0.1' && kind === 'redis' ? /not an integer/ : /Upgrade/;
      const newcomer = await startRelease(folder, queue);
      await Promise.all([
        expect(old('post', [['note', [log, 'late'], { key: 'k' }]])).rejects.toThrow(refusal),
        expect(newcomer('work')).rejects.toThrow(/format version 2.*Upgrade it/),
      ]);
      expect(await runner.counts()).toEqual(only({ completed: 5 }));
      const stored = JSON.stringify(await dumpQueue(kind, server.url, queue.name));
      expect(stored).not.toMatch(/#(main|\d+)(:task-|",[^}]*"task-)/);
    });
  });

  describeRelease('0.1', 'from', ({ folder }) => {
    test('a task that comes due later, and whose key is unknown, overlaps none of that key', async () => {
      const queue = testQueue(server);
      const { log, gate, open, reaches } = journal();
      const old = await startRelease(folder, queue);
      await old('post', [['note', [log, 'old'], { id: 'old', key: 'k', delayMs: 1e9 }]]);
      const runner = queue.runner();
      queue.worker();
      await runner.postTask(work.gated(log, 'new', gate), { key: 'k' });
      await reaches('new start');
      await runner.inventory.reschedule('old', 0);
      await (await runner.postTask(work.echo(1), { delayMs: 100 })).result();
      await runner.postTask(work.note(log, 'newer'), { key: 'k' });
      open();
      await reaches('new start', 'new end', 'old', 'newer');
    });

    describeRelease('0.2', 'and from', (later) => {
      test('a process is killed while it moves what both have posted, and each key still runs in order', async () => {
        const queue = testQueue(server);
        const posters = await Promise.all([later.folder, folder].map((each) => startRelease(each, queue)));
        const keys = range(40).map((index) => `key ${index}`);
        for (const [round, count] of [40, 40, 1600].entries()) {
          const posts = range(count).map((index) => [
            'echo',
            [[index % 40, round * 1e4 + index]],
            { key: keys[index % 40] },
          ]);
          await posters[round % 2]('post', posts);
        }

        // The second partition cannot be moved, so the mover is sure to be killed part way.
        const unblock = await blockLane(`${queue.name}#1`);
        const mover = await queue.workerProcess({ isReadyAtOnce: true });
        await eventually(async () => expect(await movedCount(queue.name)).toBeGreaterThan(500));
        await mover.kill();
        expect(await movedCount(queue.name)).toBeLessThan(1680);
        await unblock();

        const ran = keys.map((): number[] => []);
        const echo = ([key, order]: number[]) => void ran[key].push(order);
        const runner = queue.runner();
        await Promise.all(keys.map((key, at) => runner.postTask(work.echo([at, 1e6]), { key })));
        queue.worker({ modules: [], services: { work: { echo } }, concurrency: 40, pool: testPool() });
        await eventually(async () => expect(await runner.counts()).toEqual(only({ completed: 1720 })));
        for (const orders of ran) expect(orders).toEqual([...new Set(orders)].sort((a, b) => a - b));
      });
    });
  });

  async function movedCount(queue: string): Promise<number> {
    if (kind === 'redis') return redisAdmin(server).zcard(`taskloom:${queue}#tasks:index:waiting`);
    return (await dumpQueue(kind, server.url, queue)).filter(({ row }) => row.queue === `${queue}#tasks`).length;
  }

  async function blockLane(lane: string): Promise<() => Promise<unknown>> {
    if (kind === 'redis') {
      const admin = redisAdmin(server);
      await admin.set(`taskloom:${lane}:stand-ins`, 'of the wrong type');
      return () => admin.del(`taskloom:${lane}:stand-ins`);
    }
    const admin = await postgresAdmin(server);
    await admin.query('BEGIN');
    await admin.query('SELECT FROM taskloom_queues.job WHERE queue = $1 FOR UPDATE', [lane]);
    return () => admin.query('ROLLBACK');
  }
});
