import { join } from 'node:path';
import { describeInChromium } from './support/chromium.js';
import { bundle, serve, type Site } from './support/site.js';

declare const taskloom: any, seen: { nativePosts: number; timers: number };

describeInChromium("the pool on a page's event loop", (openTab) => {
  let site: Site;
  beforeAll(async () => (site = await serve(await bundle([join(__dirname, 'pages/globals.ts')]))));
  afterAll(() => site.close());

  function countTurns() {
    const seen = { nativePosts: 0, timers: 0 };
    const { scheduler, setTimeout } = globalThis as any;
    const { postTask } = scheduler;
    scheduler.postTask = (...args: unknown[]) => (seen.nativePosts++, postTask.apply(scheduler, args));
    const countedTimeout = (...args: unknown[]) => (seen.timers++, setTimeout(...args));
    Object.assign(globalThis, { seen, setTimeout: countedTimeout });
    if (location.search === '?without') Object.assign(globalThis, { scheduler: undefined });
  }

  describe.each(['with', 'without'])('%s scheduler.postTask', (mode) => {
    const open = () => openTab(`${site.pageOf('ordinary', 'globals')}?${mode}`, { firstScript: countTurns });

    test('a turn takes no timer', async () => {
      const { page } = await open();
      const turns = await page.evaluate(async () => {
        await taskloom.postTask(async (context: any) => {
          for (let count = 0; count < 100; count++) await context.yield();
        });
        return seen;
      });
      expect(turns).toEqual({ timers: 0, nativePosts: mode === 'with' ? 101 : 0 });
    });

    test('timers, frames, input and fetches go on under an endless flood of urgent closures', async () => {
      const { page } = await open();
      const flood = await page.evaluateHandle(() => {
        const flood = { closures: 0, atFrames: [] as number[], atTimers: [] as number[], atKeys: [] as number[] };
        const spinAndPost = () => {
          for (const until = performance.now() + 1; performance.now() < until;);
          flood.closures++;
          taskloom.postTask(spinAndPost, { priority: 'user-blocking' });
        };
        const onFrame = () => (flood.atFrames.push(flood.closures), requestAnimationFrame(onFrame));
        const onTimer = () => (flood.atTimers.push(flood.closures), setTimeout(onTimer));
        addEventListener('keydown', () => flood.atKeys.push(flood.closures));
        for (const start of [spinAndPost, onFrame, onTimer]) start();
        return flood;
      });
      await page.keyboard.type('abc');
      expect(await page.evaluate(async () => (await fetch('globals.js')).status)).toBe(200);
      await page.waitForFunction((flood) => flood.atFrames.length > 40, flood);
      const { atFrames, atTimers, atKeys } = await flood.jsonValue();

      // Counted in closures of at least 1 ms, so a slow machine can only lower the least of them.
      const gaps = (marks: number[]) => marks.slice(1).map((mark, index) => mark - marks[index]);
      const median = (values: number[]) => values.sort((a, b) => a - b)[values.length >> 1];
      expect(atKeys).toHaveLength(3);
      expect(median(gaps(atTimers))).toBeLessThanOrEqual(15);
      // A page that starves rendering still gets a frame each 100 ms from Chromium.
      expect(median(gaps(atFrames))).toBeLessThan(50);
      expect(atFrames.at(-1)).toBeGreaterThan(40);
    });
  });

  test('a delay beyond what a timer can hold does not fire early', async () => {
    const { page } = await openTab(site.pageOf('ordinary', 'globals'), { firstScript: countTurns });
    const result = await page.evaluate(async () => {
      const handle = taskloom.postTask(() => {}, { delayMs: 2 ** 32 });
      for (let frame = 0; frame < 5; frame++) await new Promise(requestAnimationFrame);
      return { status: handle.status, timers: seen.timers };
    });
    expect(result).toEqual({ status: 'scheduled', timers: 1 });
  });

  test('a failure that nobody awaits is printed, and does not become an uncaught error', async () => {
    const { page, errors } = await openTab(site.pageOf('ordinary', 'globals'));
    const printed = page.waitForEvent('console', (message) => message.text().includes('taskloom'));
    await page.evaluate(() => void taskloom.postTask(() => Promise.reject(new Error('lost')), { name: 'save' }));
    expect((await printed).text()).toMatch(/unhandled error in task "save".*lost/);
    expect(errors).toEqual([]);
  });
});
