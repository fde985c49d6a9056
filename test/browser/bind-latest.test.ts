import { join } from 'node:path';
import { describeInChromium, PAGE_KINDS } from './support/chromium.js';
import { describeInFirefox } from './support/firefox.js';
import { bundle, serve, type Site } from './support/site.js';

declare const taskloom: any, work: any, poolOf: any;

/** Each stale search would run for ever, and no worker is ever ended. So the last runs only if they all stop themselves. */
async function searchPastStaleOnes(runnerClass: string) {
  const pool = poolOf('search-worker.js', { killAfterMs: Infinity });
  const search = taskloom.bindLatest(new taskloom[runnerClass]({ pool }), (...args) => work.search(...args));
  const stale: any[] = [];
  for (let count = 0; count < 3; count++)
    await new Promise((onStart) => stale.push(search(Infinity, taskloom.bindPostTask(pool, onStart))));
  return [await search(0), ...stale.map(({ status }) => status)];
}

const PAST_STALE_ONES = [4, 'cancelled', 'cancelled', 'cancelled'];

let site: Site;
let scripts: Record<string, string>;
beforeAll(async () => {
  scripts = await bundle(['globals.ts', 'search-worker.ts'].map((name) => join(__dirname, 'pages', name)));
  site = await serve(scripts);
});
afterAll(() => site.close());

describeInFirefox('bindLatest in Firefox', (openTab) => {
  test.each(PAGE_KINDS)('on an %s page, stale loops stop and the worker keeps its state', async (kind) => {
    const { page, errors } = await openTab(site.pageOf(kind, 'globals'));
    expect(await page.evaluate(searchPastStaleOnes, 'ParallelTaskRunner')).toEqual(PAST_STALE_ONES);
    expect(errors).toEqual([]);
  });
});

describeInChromium('bindLatest', (openTab) => {
  describe.each(PAGE_KINDS)('on an %s page', (kind) => {
    test.each(['ParallelTaskRunner', 'SingleThreadTaskRunner'])(
      'with a %s, stale loops stop and the worker keeps its state',
      async (runnerClass) => {
        const { page, errors } = await openTab(site.pageOf(kind, 'globals'));
        expect(await page.evaluate(searchPastStaleOnes, runnerClass)).toEqual(PAST_STALE_ONES);
        expect(errors).toEqual([]);
      },
    );
  });

  test("a cancel is not reported, even through an async function's promise, and a failure is", async () => {
    const { page, errors } = await openTab(site.pageOf('ordinary', 'globals'));
    const heard = await page.evaluate(async () => {
      const first = new Promise((resolve) =>
        addEventListener('unhandledrejection', ({ reason }) => reason.name === 'AbortError' || resolve(reason.message)),
      );
      const call = taskloom.bindLatest(taskloom.createTaskRunner(), (task) => task);
      const onInput = async (task) => await call(task);
      call(() => {}).then(() => {});
      void onInput(() => {});
      await null;
      void onInput(() => {});
      void onInput(() => Promise.reject(new Error('broken')));
      return first;
    });
    expect(heard).toBe('broken');
    await page.evaluate(() => new Promise((wake) => setTimeout(wake)));
    expect(errors).toEqual(['broken']);
  });

  describe('without shared memory', () => {
    const open = () => openTab(site.pageOf('ordinary', 'globals'), {});

    test('a loop sees a cancel that came before it had a URL, a timeout and a shutdown', async () => {
      const { page } = await open();
      const statuses = await page.evaluate(async () => {
        const pool = poolOf('search-worker.js', { killAfterMs: Infinity, onError() {} });
        const spinUntil = (end, options?) => {
          const handle = pool.postTask(
            work.search(
              Infinity,
              taskloom.bindPostTask(pool, () => end(handle)),
            ),
            options,
          );
          return handle.catch(() => handle.status);
        };
        return [
          await spinUntil((handle) => handle.cancel()),
          await spinUntil(() => {}, { timeoutMs: 100, retry: { attempts: 2, backoffMs: 0 } }),
          await spinUntil(() => pool.shutdown()),
        ];
      });
      expect(statuses).toEqual(['cancelled', 'timed-out', 'stopped']);
    });

    test("a task is not aborted by the last one's cancel, and one that yields makes no request", async () => {
      const { page } = await open();
      const result = await page.evaluate(async () => {
        const pool = poolOf('search-worker.js', { killAfterMs: Infinity });
        const bind = (callback) => taskloom.bindPostTask(pool, callback);
        const reason = await new Promise((onAborted) => {
          const cancel = () => setTimeout(() => yielding.cancel('why'), 100);
          const yielding = pool.postTask(work.searchWithYields(bind(cancel), bind(onAborted)));
        });
        const requests = await pool.postTask(work.requests());
        const spinning = pool.postTask(
          work.search(
            Infinity,
            bind(() => spinning.cancel()),
          ),
        );
        const count = await pool.postTask(work.requests());
        return [reason, requests, await pool.postTask(work.searchForLooks(count + 3))];
      });
      expect(result).toEqual(['why', 0, 'not aborted']);
    });

    test("a worker's policy that refuses blob: URLs is tried once, aborts nothing, and leaves a loop to be killed", async () => {
      const { page } = await open();
      const headers = { 'Content-Type': 'text/javascript', 'Content-Security-Policy': "connect-src 'self'" };
      await page.route('**/search-worker.js', (route) => route.fulfill({ headers, body: scripts['search-worker.js'] }));
      const result = await page.evaluate(async () => {
        const pool = poolOf('search-worker.js', { killAfterMs: 100 });
        const search = taskloom.bindLatest(pool, (task) => task);
        const before = [
          await search(work.searchForLooks(1)),
          await search(work.search(100)),
          await search(work.requests()),
        ];
        await new Promise((onStart) => search(work.search(Infinity, taskloom.bindPostTask(pool, onStart))));
        return [...before, await search(work.search(0))];
      });
      expect(result).toEqual(['not aborted', 1, 1, 1]);
    });
  });
});
