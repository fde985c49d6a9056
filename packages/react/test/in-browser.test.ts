import { join } from 'node:path';
import { describeInChromium } from '../../../test/browser/support/chromium.js';
import { bundle, serve, type Site } from '../../../test/browser/support/site.js';

declare const taskloom: any, work: any, shown: string[], started: any[];
declare const until: any, settled: any, render: any, unmount: any, hydrate: any;

describeInChromium('useTask', (openTab) => {
  let site: Site;
  beforeAll(async () => {
    const entries = ['page.ts', 'worker.ts'].map((name) => join(__dirname, name));
    site = await serve(await bundle(entries, { define: { 'process.env.NODE_ENV': '"development"' } }));
  });
  afterAll(() => site.close());

  describe.each(['plain', 'strict'])('in %s mode', (mode) => {
    /** Runs `script` in a new page, which must leave nothing uncaught and log no complaint. */
    async function run<T>(script: () => Promise<T>) {
      const { page, errors } = await openTab(`${site.pageOf('ordinary', 'page')}?${mode}`);
      await page.evaluate(() => void (console.error = console.warn = (...words) => reportError(new Error(`${words}`))));
      const result = await page.evaluate(script);
      // A rejection is reported in a later task.
      await page.evaluate(() => new Promise((wake) => setTimeout(() => setTimeout(wake))));
      expect(errors).toEqual([]);
      return result;
    }

    test('a thread task runs once for each change of deps, and the last value stays meanwhile', async () => {
      const result = await run(async () => {
        for (const input of [1, 1, 2]) {
          render({ input, makeTask: (n) => work.double(n) });
          await settled();
        }
        return [shown, taskloom.getGlobalThreadPool().stats().ended.completed];
      });
      expect(result).toEqual([['1: …', '1: 2', '2: 2 …', '2: 4'], 2]);
    });

    test('a change of deps aborts the task, whose result is never shown, even if deps change back', async () => {
      const result = await run(async () => {
        for (const [index, input] of ['a', 'b', 'a'].entries()) {
          render({ input });
          await until(() => started[index]);
        }
        started[0].resolve('stale');
        started[1].reject(new Error('stale'));
        started[2].resolve('fresh');
        await settled();
        return [shown, started.map(({ signal }) => signal.aborted)];
      });
      expect(result).toEqual([
        ['a: …', 'b: …', 'a: …', 'a: fresh'],
        [true, true, false],
      ]);
    });

    test('unmounting aborts the task', async () => {
      const aborted = await run(async () => {
        render({ input: 'a' });
        await until(() => started[0]);
        unmount();
        return started.map(({ signal }) => signal.aborted);
      });
      expect(aborted).toEqual([true]);
    });

    test('a failure of the task or of makeTask is the error until deps change, and undefined posts nothing', async () => {
      const fail = 'a: … | a: 1 | b: 1 … | b: (in the task) | c: … | c: (in makeTask) | d: … | d: 1 | e: 1 … | e:';
      const result = await run(async () => {
        const throwing = (message) => () => {
          throw new Error(message);
        };
        const works = () => () => 1;
        const makers = { a: works, b: () => throwing('in the task'), c: throwing('in makeTask'), d: works, e() {} };
        for (const [input, makeTask] of Object.entries(makers)) {
          render({ input, makeTask });
          await settled();
        }
        return shown.join(' | ');
      });
      expect(result).toBe(fail);
    });

    test('options go to the post: a runner, a debounce and a signal', async () => {
      const result = await run(async () => {
        const runner = taskloom.createTaskRunner();
        const controller = new AbortController();
        const options = { runner, debounceMs: 1e9, signal: controller.signal };
        for (const input of 'abc') render({ input, options: { ...options } });
        const { delayed } = runner.stats();
        controller.abort(new Error('left'));
        await settled();
        return [delayed, started.length, shown.at(-1)];
      });
      expect(result).toEqual([1, 0, 'c: (left)']);
    });

    test("it hydrates a server's markup, and then posts", async () => {
      const result = await run(async () => {
        hydrate({ input: 21, makeTask: (n) => work.double(n) });
        await settled();
        return shown;
      });
      expect(result).toEqual(['21: …', '21: 42']);
    });
  });
});
