// What happens to a queue as its workers come and go.
import { join } from 'node:path';
import { threadModule } from 'taskloom';
import { MAX_INTERRUPTIONS } from '../src/worker/task-executor.js';
import { describeOnEachStore, eventually, journal, only, range, testPool, testQueue, work } from './support.js';

const moduleAt = (file: string, name = 'work') => threadModule(join(__dirname, file), { name });
const outdated = moduleAt('outdated-work.cjs');

describeOnEachStore('deploys and restarts', (server) => {
  test.each([
    ['the export', outdated],
    ['the module', moduleAt('outdated-work.cjs', 'other')],
    ['a module that loads', moduleAt('absent.cjs')],
    ['threads that start', work],
  ])('a worker that lacks %s leaves its tasks to another, with their attempts and order', async (lack, module) => {
    const queue = testQueue(server);
    const { log, lines } = journal();
    const runner = queue.runner();
    const keys = ['a', 'b', 'c', undefined];
    const handles = await Promise.all(
      range(200).map((index) => runner.postTask(work.note(log, `${index}`), { key: keys[index % 4] })),
    );
    const pool = testPool(lack === 'threads that start' ? { setUpThread: work.fail({}) } : {});
    await Promise.all([queue.worker({ modules: [module], pool, concurrency: 8 }).ready(), queue.worker().ready()]);
    await Promise.all(handles.map((handle) => handle.result()));
    expect(lines()).toHaveLength(200);
    for (const key of range(3)) {
      const ofKey = (index: number) => index % 4 === key;
      expect(lines().map(Number).filter(ofKey)).toEqual(range(200).filter(ofKey));
    }
    expect(new Set((await runner.list({ limit: 200 })).map(({ attempts }) => attempts))).toEqual(new Set([1]));
    expect(queue.errors).toEqual([]);
  });

  test('it works past what it hands back, which keeps its place for a worker that is busy', async () => {
    const queue = testQueue(server);
    const { log, gate, open, reaches } = journal();
    const runner = queue.runner();
    queue.worker({ concurrency: 1 });
    await runner.postTask(work.gated(log, 'busy', gate));
    await reaches('busy start');
    for (const line of ['z', 'y', 'x']) await runner.postTask(work.note(log, line), { id: line });
    queue.worker({ modules: [outdated], concurrency: 2 });
    expect(await (await runner.postTask(work.echo(1))).result()).toBe(1);
    await eventually(async () =>
      expect(await runner.counts()).toEqual(only({ running: 1, scheduled: 3, completed: 1 })),
    );
    open();
    await reaches('busy start', 'busy end', 'z', 'y', 'x');
  });

  test("what no live worker can run fails, unless a grace outlasts the wait; a task's own error is no lack", async () => {
    const [strict, patient, brief] = range(3).map(() => testQueue(server));
    const gone = strict.worker({ lockMs: 3_600_000 });
    await gone.ready();
    await gone.close();
    for (let count = 0; count < 2; count++) strict.worker({ modules: [outdated] });
    patient.worker({ modules: [outdated], unknownTaskGraceMs: Infinity });
    brief.worker({ modules: [outdated], unknownTaskGraceMs: 4500 });
    const postedAt = Date.now();
    const [doomed, waiting, late] = await Promise.all(
      [strict, patient, brief].map((queue) => queue.runner().postTask(work.now(), { key: 'k' })),
    );
    for (const handle of [doomed, late]) await expect(handle.result()).rejects.toMatchObject({ code: 'ERR_NOT_FOUND' });
    expect(Date.now()).toBeGreaterThanOrEqual(postedAt + 4500);
    patient.worker();
    expect(await waiting.result()).toBeGreaterThan(postedAt);
    const own = await patient.runner().postTask(work.notFound());
    await expect(own.result()).rejects.toThrow('No such customer');
  });

  test.each([undefined, 'k'])('with key %s, a backoff outlasts restarts, clean or not', async (key) => {
    const queue = testQueue(server);
    const { log, lines, reaches } = journal();
    const runner = queue.runner();
    const handle = await runner.postTask(work.flaky(log, 'a', 9), {
      key,
      retry: { attempts: 2, backoffMs: 3_600_000 },
    });
    const victim = await queue.workerProcess({ lockMs: 2000 });
    const [before] = await eventually(async () => {
      const rows = await runner.list();
      expect(rows[0].dueAt).toBeDefined();
      return rows;
    });
    await victim.kill();
    const pool = testPool();
    for (let count = 0; count < MAX_INTERRUPTIONS + 2; count++) {
      const worker = queue.worker({ pool, lockMs: 100 });
      await (await runner.postTask(work.echo(1))).result();
      await worker.close();
    }
    expect([lines(), (await runner.list())[0]]).toEqual([['a'], before]);
    await handle.cancel();

    const soon = await runner.postTask(work.flaky(log, 'b', 9), { key, retry: { attempts: 2, backoffMs: 1000 } });
    const first = queue.worker({ pool });
    await eventually(() => expect(lines()).toContain('b'));
    await first.close();
    queue.worker({ pool });
    await expect(soon.result()).rejects.toThrow('b failed on run 2');
    await reaches('a', 'b', 'b');
  });

  test.each(['gated', 'stubborn'])('a %s task that a close cuts short has not lost its worker', async (name) => {
    const queue = testQueue(server);
    const { log, gate, open, lines, reaches } = journal();
    const runner = queue.runner();
    const handle = await runner.postTask(work[name](log, 'a', gate), { key: 'k' });
    const worker = queue.worker({ lockMs: 2000, pool: testPool({ killAfterMs: Infinity }) });
    await reaches('a start');
    await worker.close({ timeoutMs: 0 });
    open();
    queue.worker({ lockMs: 2000 });
    await handle.result();
    expect(lines().filter((line) => line === 'a start')).toHaveLength(2);
    expect(await runner.inventory.describe(handle.id)).toMatchObject({ stalls: 0, info: { attempts: 1 } });
  });

  test('a task that kills its process fails alone, and frees its key', async () => {
    const queue = testQueue(server);
    const { log, lines } = journal();
    const runner = queue.runner();
    // They take long enough to die with the killer whenever they start beside it.
    const healthy = await Promise.all(range(3).map((index) => runner.postTask(work.slow(log, `${index}`, 1000))));
    const killer = await runner.postTask(work.killProcess(log), { key: 'k' });
    const next = await runner.postTask(work.echo(1), { key: 'k' });
    const all = Promise.all([...healthy, next].map((handle) => handle.result())).then(() => 'done');
    for (let over; over !== 'done';) {
      over = await Promise.race([all, (await queue.workerProcess({ lockMs: 600, workers: 4 })).exited]);
    }
    await expect(killer.result()).rejects.toThrow(`lost its worker ${MAX_INTERRUPTIONS + 1} times`);
    expect(lines()).toContain('killing');
    expect(await runner.counts()).toEqual(only({ completed: 4, failed: 1 }));
  }, 240_000);
});
