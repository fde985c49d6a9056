import { once } from 'node:events';
import { connect, createServer, type AddressInfo, type Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { inspect } from 'node:util';
import { Redis } from 'ioredis';
import { Pool } from 'pg';
import type { DurableTaskHandle, DurableTaskOptions, DurableTaskRunner } from 'taskloom/durable';
import {
  afterTest,
  describeOnEachStore,
  eventually,
  isPooled,
  journal,
  postgresAdmin,
  range,
  redisAdmin,
  testQueue,
  work,
} from './support.js';

/** A way to the server that can go silent, as a broken network does: nothing passes and nothing is closed. */
async function faultyLink(serverUrl: string) {
  const url = new URL(serverUrl);
  const serverPort = Number(url.port);
  const sockets: Socket[] = [];
  let isCut = false;
  const proxy = createServer({ allowHalfOpen: true }, (client) => {
    const upstream = connect(serverPort, '127.0.0.1');
    for (const [from, to] of [
      [client, upstream],
      [upstream, client],
    ]) {
      sockets.push(from);
      from.on('data', (data) => isCut || to.write(data)).on('error', () => {});
    }
  }).listen(0, '127.0.0.1');
  await once(proxy, 'listening');
  afterTest(() => (proxy.close(), sockets.forEach((socket) => socket.destroy())));
  url.port = String((proxy.address() as AddressInfo).port);
  return { url: url.href, cut: () => void (isCut = true), mend: () => void (isCut = false) };
}

describeOnEachStore('durable tasks under failure', (server, kind) => {
  test("a task's lock is renewed while it computes without a pause, and it runs once", async () => {
    const queue = testQueue(server);
    const { log, gate, open, lines, reaches } = journal();
    afterTest(open);
    const [redis, sql] = kind === 'redis' ? [redisAdmin(server)] : [undefined, await postgresAdmin(server)];
    const lockEnd = async () => {
      if (redis) return Date.now() + (await redis.pttl(`taskloom:${queue.name}#tasks:task-a:lock`));
      const { rows } = await sql!.query(
        `SELECT locked_until_ms FROM taskloom_queues.job WHERE queue = '${queue.name}#tasks'`,
      );
      return Number(rows[0].locked_until_ms);
    };
    queue.worker({ lockMs: 12_000 });
    const handle = await queue.runner().postTask(work.compute(log, 'run', gate), { id: 'a' });
    await reaches('run');
    const renewedEnd = Date.now() + 12_500;
    await eventually(async () => expect(await lockEnd()).toBeGreaterThan(renewedEnd));
    open();
    await handle.result();
    expect(lines()).toEqual(['run']);
  });

  test("a killed worker's task runs again before the next of its key", async () => {
    const queue = testQueue(server);
    const { log, gate, open, reaches } = journal();
    const victim = await queue.workerProcess({ lockMs: 2000 });
    const runner = queue.runner();
    for (const task of [work.gated(log, 'A', gate), work.note(log, 'B'), work.note(log, 'C')]) {
      await runner.postTask(task, { key: 'k' });
    }
    await reaches('A start');
    await victim.kill();
    open();
    queue.worker({ lockMs: 2000 });
    await reaches('A start', 'A start', 'A end', 'B', 'C');
  });

  test('killed workers and restarts of the store lose no acknowledged task and reorder no key', async () => {
    const queue = testQueue(server);
    const { log, lines } = journal();
    const startWorker = (at: number) => queue.workerProcess({ lockMs: 3000, concurrency: 3, asService: at === 1 });
    const workers = await Promise.all([startWorker(0), startWorker(1)]);
    const runners = range(3).map(() => queue.runner({ storeTimeoutMs: 1000 }));
    await eventually(() => runners[0].setLimits({ maxConcurrency: 5, rateLimit: { count: 50, perMs: 200 } }));
    const app = new Pool({ connectionString: server.url, max: 2 }).on('error', () => {});
    app.on('connect', (client) => client.on('error', () => {}));
    afterTest(() => app.end());
    const rolledBack: string[] = [];

    /** On PostgreSQL every third post is in a transaction, beside one that is rolled back. */
    async function post(runner: DurableTaskRunner, line: string, index: number, options: DurableTaskOptions) {
      const task = work.slow(log, line, 5);
      if (kind === 'redis' || index % 3 > 0) return runner.postTask(task, options);
      const transaction = await app.connect();
      try {
        await transaction.query('BEGIN; SAVEPOINT before');
        rolledBack.push(`never-${line}`);
        await runner.postTask(work.note(log, `never-${line}`), { ...options, transaction });
        await transaction.query('ROLLBACK TO before');
        const handle = await runner.postTask(task, { ...options, transaction });
        await transaction.query('COMMIT');
        return handle;
      } finally {
        transaction.release(true);
      }
    }

    // Three posters share the key "a". The posts of one key "d" come from each runner in turn.
    const sources = ['a0', 'a1', 'a2', 'b', 'c', 'd', 'plain', 'timed', 'debounced'];
    const optionsOf = (source: string): DurableTaskOptions =>
      ({
        plain: {},
        timed: { key: 'b', runAt: new Date(Date.now() + 30) },
        debounced: { key: 'c', debounce: { key: 'c', ms: 40 } },
      })[source] ?? { key: source[0] };
    const acknowledged = new Map<string, DurableTaskHandle<unknown>>();
    let isOver = false;
    const posters = sources.map(async (source, at) => {
      for (let index = 0; !isOver; index++) {
        const line = `${source} ${index}`;
        await post(runners[(source === 'd' ? index : at) % 3], line, index, optionsOf(source)).then(
          (handle) => acknowledged.set(line, handle),
          (error) => index % 3 > 0 && expect(error.code).toBe('ERR_STORE_UNAVAILABLE'),
        );
        await sleep(150);
      }
    });
    const progress = async () => {
      const before = lines().length;
      await eventually(() => expect(lines().length).toBeGreaterThan(before + 40));
    };
    try {
      for (const victim of [0, 1]) {
        await progress();
        await workers[victim].kill();
        workers[victim] = await startWorker(victim);
        await progress();
        await server.crash();
        await sleep(victim * 1500);
        await server.start();
      }
      await progress();
    } finally {
      isOver = true;
      await Promise.all(posters);
    }

    await Promise.all([...acknowledged.values()].map((handle) => handle.result()));
    const logged = new Set(lines());
    // A debounced post may have been replaced, and then the result that has just been awaited was its successor's.
    const lost = [...acknowledged.keys()].filter((line) => !logged.has(`${line} end`) && !line.startsWith('debounced'));
    expect([lost, rolledBack.filter((line) => logged.has(line))]).toEqual([[], []]);
    const events = lines()
      .map((line) => line.split(' '))
      .filter(([source, index]) => acknowledged.has(`${source} ${index}`));
    for (const source of sources.filter((each) => each !== 'plain' && each !== 'timed')) {
      const order = events.filter((event) => event[0] === source).map((event) => Number(event[1]));
      expect(order.length).toBeGreaterThan(0);
      expect(order).toEqual([...order].sort((a, b) => a - b));
    }
    // Whoever posted them, a task of the shared key ends only while it is the last to have started.
    const shared = events.filter(([source]) => source.startsWith('a'));
    let started: string | undefined;
    for (const [source, index, what] of shared) {
      if (what === 'start') started = `${source} ${index}`;
      else expect(`${source} ${index}`).toBe(started);
    }
    for (const worker of workers) expect(worker.output()).not.toContain('s3cret');
  }, 240_000);

  test("a killed worker's tasks keep their places under the limits until they have run again", async () => {
    const queue = testQueue(server);
    const { log, gate, open, lines, reaches } = journal();
    const runner = queue.runner();
    await runner.setLimits({ maxConcurrency: 1, rateLimit: { count: 3, perMs: 3_600_000 } });
    const victim = await queue.workerProcess({ lockMs: 2000 });
    for (const task of [work.gated(log, 'A', gate), work.note(log, 'B'), work.note(log, 'C')])
      await runner.postTask(task);
    await reaches('A start');
    await victim.kill();
    open();
    const worker = queue.worker({ lockMs: 2000 });
    await eventually(async () => expect((await runner.counts()).completed).toBeGreaterThan(1));
    await worker.close();
    expect(lines()).toEqual(['A start', 'A start', 'A end', 'B']);
  });

  test('with the store down a post rejects; a worker and a waiting result carry on when it returns', async () => {
    const queue = testQueue(server);
    const waiting = (await queue.runner().postTask(work.echo('before'))).result();
    const connected = queue.runner({ storeTimeoutMs: 1500 });
    await eventually(() => connected.get('x'));
    await server.crash();

    const fresh = queue.runner({ storeTimeoutMs: 1500 });
    queue.worker();
    for (const runner of [connected, fresh]) {
      const error = await runner.postTask(work.echo(1), { id: 'refused' }).catch((error) => error);
      expect(error).toMatchObject({ code: 'ERR_STORE_UNAVAILABLE', message: expect.stringContaining('ECONNREFUSED') });
    }
    expect(queue.errors.map((error) => error.code)).toEqual(['ERR_STORE_UNAVAILABLE']);

    await server.start();
    expect(await waiting).toBe('before');
    for (const runner of [connected, fresh]) {
      expect(await (await eventually(() => runner.postTask(work.echo('after')))).result()).toBe('after');
    }
    expect(await queue.runner().get('refused')).toBeUndefined();
  });

  test('a result made while the store is down is stored when it returns', async () => {
    const queue = testQueue(server);
    const { log, gate, open, lines, reaches } = journal();
    queue.worker();
    const handle = await queue.runner().postTask(work.gated(log, 'a', gate), { key: 'k' });
    await reaches('a start');
    await server.crash();
    open();
    await reaches('a start', 'a end');
    await server.start();
    await handle.result();
    expect(lines()).toEqual(['a start', 'a end']);
  });

  test.each(['down', 'silent'])(
    'with the store %s, close({ timeoutMs }) settles and the process exits',
    async (how) => {
      const link = await faultyLink(server.url);
      const queue = testQueue(server);
      const { log, gate, reaches } = journal();
      const worker = await queue.workerProcess({
        url: how === 'silent' ? link.url : server.url,
        storeTimeoutMs: 600_000,
      });
      await queue.runner().postTask(work.gated(log, 'a', gate));
      await reaches('a start');
      await (how === 'silent' ? link.cut() : server.crash());
      worker.process.disconnect();
      expect(await worker.exited).toBe(0);
      await eventually(() => expect(worker.output()).toContain('closed'));
    },
  );

  test('a post to a silent store rejects, and the runner recovers', async () => {
    const link = await faultyLink(server.url);
    const runner = testQueue(link).runner({ storeTimeoutMs: 1500 });
    await eventually(() => runner.get('x'));
    link.cut();
    await expect(runner.postTask(work.echo(1))).rejects.toMatchObject({ code: 'ERR_STORE_UNAVAILABLE' });
    link.mend();
    await eventually(() => runner.postTask(work.echo(1)));
  });

  test.each(['with a key', 'under a limit'])(
    'a worker that is cut off aborts a task %s once its lock has lapsed',
    async (how) => {
      const link = await faultyLink(server.url);
      const queue = testQueue(server);
      const { log, gate, open, reaches } = journal();
      queue.worker({ url: link.url, lockMs: 2000 });
      const runner = queue.runner();
      if (how === 'under a limit') await runner.setLimits({ maxConcurrency: 9 });
      const handle = await runner.postTask(work.gated(log, 'a', gate), how === 'with a key' ? { key: 'k' } : {});
      await reaches('a start');
      link.cut();
      await reaches('a start', 'a end');
      expect(queue.errors.map(String)).toContainEqual(expect.stringMatching(/lock on task .* was lost/));
      open();
      queue.worker({ lockMs: 2000 });
      await handle.result();
    },
  );

  test('a wrong password is named as the cause, and shows nowhere', async () => {
    const url = new URL(server.url);
    url.password = 'hunter2';
    const queue = testQueue({ url: url.href }, { storeTimeoutMs: 3000 });
    const [runner, worker] = [queue.runner(), queue.worker()];
    const error = await runner.postTask(work.echo(1)).catch((error) => error);
    expect(error.message).toMatch(/WRONGPASS|(password|SASL) authentication failed/);
    expect(queue.errors).toHaveLength(1);
    expect(inspect([error, queue.errors, runner, worker], { depth: Infinity, showHidden: true })).not.toContain(
      'hunter2',
    );
  });

  if (kind === 'redis') {
    test('posts go on after the server forgets its scripts', async () => {
      const runner = testQueue(server).runner();
      const postTwo = () => Promise.all([1, 2].map((value) => runner.postTask(work.echo(value), { key: 'k' })));
      await postTwo();
      const admin = new Redis(server.url);
      await admin.script('FLUSH').finally(() => admin.disconnect());
      for (const handle of await postTwo()) expect(await handle.status()).toBe('scheduled');
    });
  } else if (!isPooled) {
    test('a URL may carry server options', async () => {
      const runner = testQueue({ url: `${server.url}?options=-c%20work_mem%3D8MB` }).runner();
      expect(await (await runner.postTask(work.echo(2))).status()).toBe('scheduled');
    });
  }
});
