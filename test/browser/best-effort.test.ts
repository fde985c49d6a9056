import { join } from 'node:path';
import { describeInChromium } from './support/chromium.js';
import { bundle, serve, type Site } from './support/site.js';

declare const taskloom: any, scheduler: any;

describeInChromium("best-effort closures beside the page's own scheduler.postTask", (openTab) => {
  let site: Site;
  beforeAll(async () => (site = await serve(await bundle([join(__dirname, 'pages/globals.ts')]))));
  afterAll(() => site.close());

  /** How many of 300 closures of 2 ms run during a chain of the page's tasks, which goes on for 50 and until `least` have. */
  async function race(priority: string, starvationMs: number, least = 0) {
    const { page } = await openTab(site.pageOf('ordinary', 'globals'));
    const run = async ([priority, starvationMs, least]: readonly [string, number, number]) => {
      taskloom.initGlobalThreadPool({ starvationMs });
      let ran = 0;
      const spin = () => {
        for (const until = performance.now() + 2; performance.now() < until;);
        ran++;
      };
      const all = Promise.all(Array.from({ length: 300 }, () => taskloom.postTask(spin, { priority })));
      let urgentAt = -1;
      for (let link = 0; link < 50 || ran < least; link++) {
        if (link === 10) taskloom.postTask(() => (urgentAt = link), { priority: 'user-blocking' });
        await scheduler.postTask(() => {});
      }
      const during = ran;
      await all;
      return { during, urgentAt };
    };
    return page.evaluate(run, [priority, starvationMs, least] as const);
  }

  test('wait for it, while an urgent closure does not, and all run afterwards', async () => {
    const { during, urgentAt } = await race('best-effort', Infinity);
    expect(during).toBe(0);
    expect([10, 11]).toContain(urgentAt);
  });

  test('G5 get a turn all the same if it never ends', async () => {
    expect((await race('best-effort', 20, 10)).during).toBeGreaterThanOrEqual(10);
  });

  test('unlike user-visible ones, which take turns with it', async () => {
    expect((await race('user-visible', Infinity)).during).toBeGreaterThan(40);
  });
});
