// A page without shared memory, from a build that is split as an app's would be.
import { join } from 'node:path';
import { describeInChromium, PAGE_KINDS } from './support/chromium.js';
import { bundle, serve, type Site } from './support/site.js';

declare const taskloom: any, poolOf: any, failureOf: any;

describeInChromium('a split bundle', (openTab) => {
  let site: Site;
  beforeAll(async () => {
    const entries = ['globals.ts', 'batch-worker.ts'].map((name) => join(__dirname, 'pages', name));
    site = await serve(await bundle(entries, { splitting: true }));
  });
  afterAll(() => site.close());

  test.each([
    ['spin', 'cancelled'],
    ['close', 'failed'],
    ['throw', 'failed'],
  ])('G17 a task that would %s in the middle of a batch ends alone, and each other runs once', async (act, status) => {
    const { page } = await openTab(site.pageOf('ordinary', 'globals'));
    const { statuses, starts, sentTogether } = await page.evaluate(async (act) => {
      const pool = poolOf('batch-worker.js', { workers: 1, killAfterMs: 0 });
      const [batch, starts] = [taskloom.threadModule('batch'), [] as number[]];
      new BroadcastChannel('starts').onmessage = ({ data }) => starts.push(data);
      await pool.postTask(batch.step(-1));
      batch.step[Symbol.for('taskloom.callTarget')].costMs = 0;
      const { postMessage } = MessagePort.prototype;
      let sentTogether = 0;
      MessagePort.prototype.postMessage = function (...args: any) {
        sentTogether = Math.max(sentTogether, Math.floor((args[0]?.length ?? 0) / 5));
        postMessage.apply(this, args);
      };
      const tasks = Array.from({ length: 40 }, (_, index) => pool.postTask(batch.step(index, index === 20 && act)));
      const outcomes = Promise.allSettled(tasks);
      // These do not wait for the neighbour that never ends.
      await Promise.all(tasks.slice(0, 20));
      while (!starts.includes(20)) await new Promise((wake) => setTimeout(wake));
      if (act === 'spin') tasks[20].cancel();
      await outcomes;
      while (starts.length < 40) await new Promise((wake) => setTimeout(wake));
      return { statuses: tasks.map((task) => task.status), starts: starts.sort((a, b) => a - b), sentTogether };
    }, act);
    const indexes = Array.from({ length: 40 }, (_, index) => index);
    expect(sentTogether).toBe(40);
    expect(statuses).toEqual(indexes.map((index) => (index === 20 ? status : 'completed')));
    expect(starts).toEqual(indexes);
  });

  test.each([2000, 4000])('G16 an argument %d levels deep costs its neighbours nothing', async (depth) => {
    const { page } = await openTab(site.pageOf('ordinary', 'globals'));
    const outcomes = await page.evaluate(async (depth) => {
      const [pool, batch] = [poolOf('batch-worker.js'), taskloom.threadModule('batch')];
      await pool.postTask(batch.step(-1));
      batch.step[Symbol.for('taskloom.callTarget')].costMs = 0;
      let deep = {};
      while (depth-- > 0) deep = { deep };
      const tasks = [1, 2, 3, 4].map((index) => failureOf(pool.postTask(batch.step(index, index === 3 && deep))));
      return (await Promise.all(tasks)).map(({ value, code }) => value ?? code);
    }, depth);
    expect([3, 'ERR_NOT_CLONEABLE']).toContain(outcomes.splice(2, 1)[0]);
    expect(outcomes).toEqual([1, 2, 4]);
  });

  test('a worker fetches the byte codec only for bulky values, which cross whole before and after', async () => {
    const { page } = await openTab(site.pageOf('ordinary', 'globals'), {});
    const fetched: string[] = [];
    page.context().on('request', (request) => fetched.push(request.url()));
    const echo = (length: number) =>
      page.evaluate(async (length) => {
        const pool = ((globalThis as any).pool ??= poolOf('batch-worker.js', { workers: 2 }));
        const batch = taskloom.threadModule('batch');
        const value = Array.from({ length }, (_, index) => ({ index }));
        const tasks = Array.from({ length: 100 }, (_, n) => (n % 2 ? batch.range(length) : batch.echo(value)));
        const results = await Promise.all(tasks.map((task) => pool.postTask(task)));
        return results.every((result) => JSON.stringify(result) === JSON.stringify(value));
      }, length);
    const hasFetched = () => fetched.some((url) => url.includes('board-intake'));
    expect([await echo(2), hasFetched()]).toEqual([true, false]);
    expect([await echo(500), hasFetched(), await echo(2)]).toEqual([true, true, true]);
  });

  describe.each(PAGE_KINDS)('on an %s page', (kind) => {
    test('postToEachThread reaches minWorkers that wait for their code', async () => {
      const { page } = await openTab(site.pageOf(kind, 'globals'));
      const results = await page.evaluate(() =>
        poolOf('batch-worker.js', { workers: 2, minWorkers: 2 }).postToEachThread(
          taskloom.threadModule('batch').echo(1),
        ),
      );
      expect(results).toEqual([1, 1]);
    });

    test("tasks fail, and say why, if the pool's code does not load", async () => {
      const { page } = await openTab(site.pageOf(kind, 'globals'), {});
      await page.route('**/pool-worker-*', (route) => route.abort());
      await page.reload();
      const failure = await page.evaluate(() =>
        failureOf(poolOf('batch-worker.js').postTask(taskloom.threadModule('batch').echo(1))),
      );
      expect(failure).toMatchObject({ code: 'ERR_THREAD_CRASHED', message: expect.stringContaining('did not load') });
    });
  });
});
