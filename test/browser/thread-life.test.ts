import { join } from 'node:path';
import { describeInChromium, PAGE_KINDS } from './support/chromium.js';
import { bundle, serve, type Site } from './support/site.js';

declare const taskloom: any, poolOf: any;

describeInChromium("a Web Worker's life", (openTab) => {
  let site: Site;
  beforeAll(async () => {
    site = await serve(await bundle(['globals.ts', 'life-worker.ts'].map((name) => join(__dirname, 'pages', name))));
  });
  afterAll(() => site.close());

  describe.each(PAGE_KINDS)('on an %s page', (kind) => {
    const evaluate = async <T>(script: () => T) => (await openTab(site.pageOf(kind, 'globals'))).page.evaluate(script);

    test('it is set up, reached by postToEachThread, recycled and torn down', async () => {
      const result = await evaluate(async () => {
        const life = taskloom.threadModule('life');
        let onSaid;
        const said = new Promise((resolve) => (onSaid = resolve));
        const pool = poolOf('life-worker.js', {
          minWorkers: 1,
          recycleAfter: { tasks: 2 },
          setUpThread: life.set('ready'),
          tearDownThread: life.say(taskloom.bindPostTask(taskloom.createTaskRunner(), onSaid), 'down'),
        });
        const { length: reached } = await pool.postToEachThread(life.set('told'));
        const seen = await Promise.all([1, 2, 3].map(() => pool.postTask(life.get())));
        await pool.shutdown();
        return [reached, seen.map(({ state }) => state), new Set(seen.map(({ mark }) => mark)).size, await said];
      });
      expect(result).toEqual([1, ['told', 'told', 'ready'], 2, 'down']);
    });

    test('tasks that await share it, and what it posts goes to its pool', async () => {
      const result = await evaluate(async () => {
        const life = taskloom.threadModule('life');
        const pool = poolOf('life-worker.js', { tasksPerThread: 50 });
        const names = await Promise.all([...'abc'].map((name) => pool.postTask(life.meet(3), { name })));
        return [names, await pool.postTask(life.fib(6)), pool.stats().threads, pool.stats().ended.completed];
      });
      expect(result).toEqual([['a', 'b', 'c'], 8, 1, 28]);
    });
  });

  test('an option that cannot work there says so', async () => {
    const { page } = await openTab(site.pageOf('ordinary', 'globals'));
    for (const options of [{ env: {} }, { recycleAfter: { heapMb: 1 } }, { isolation: 'process' }])
      await expect(page.evaluate((given) => void new taskloom.ThreadPool(given), options)).rejects.toThrow(
        'works only in Node',
      );
  });
});
