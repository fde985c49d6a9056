import { join } from 'node:path';
import type { Page } from 'playwright-core';
import * as ours from 'taskloom/scheduler';
import { describeInChromium } from '../../../test/browser/support/chromium.js';
import { bundle, serve, type Site } from '../../../test/browser/support/site.js';
import { cases, runRandomProgram } from './cases.js';

declare const apis: any, taskloom: any;

function removeNativeScheduler() {
  for (const name of ['scheduler', 'TaskController', 'TaskSignal', 'TaskPriorityChangeEvent'])
    Reflect.deleteProperty(globalThis, name);
}

async function logsOf(page: Page, api: string, names: string[]) {
  const logs: Record<string, string> = {};
  for (const name of names) logs[name] = await page.evaluate(`runCase(${JSON.stringify(name)}, apis.${api})`);
  return logs;
}

const expectedOf = (names: string[]) => Object.fromEntries(names.map((name) => [name, cases[name].expected]));
const all = Object.keys(cases);
const forPages = all.filter((name) => !cases[name].followsAwaits);

describeInChromium('taskloom/scheduler', (openTab) => {
  let site: Site;
  beforeAll(async () => (site = await serve(await bundle([join(__dirname, 'page.ts')]))));
  afterAll(() => site.close());
  const open = (firstScript?: () => void) => openTab(site.pageOf('ordinary', 'page'), firstScript && { firstScript });

  test("the polyfill leaves the browser's own scheduler, which gives the logs that the cases expect", async () => {
    const { page } = await open();
    expect(await page.evaluate(() => `${apis.globals.scheduler.postTask}`)).toContain('[native code]');
    expect(await logsOf(page, 'globals', all)).toEqual(expectedOf(all));
  });

  test("ours gives them beside the browser's", async () => {
    const { page, errors } = await open();
    expect(await logsOf(page, 'ours', forPages)).toEqual(expectedOf(forPages));
    expect(errors).toEqual([]);
  });

  test('the polyfill gives them in a browser that has none', async () => {
    const { page, errors } = await open(removeNativeScheduler);
    expect(
      await page.evaluate(() => Object.keys(apis.globals).every((key) => apis.globals[key] === apis.ours[key])),
    ).toBe(true);
    expect(await logsOf(page, 'globals', forPages)).toEqual(expectedOf(forPages));
    expect(errors).toEqual([]);
  });

  test("random programs run in the order that the browser's scheduler gives them, on a page and in Node", async () => {
    const { page } = await open();
    const seeds = Array.from({ length: 60 }, (_, index) => index + 1);
    const runIn = (api: string): Promise<string[]> =>
      page.evaluate(`(async () => {
        const logs = [];
        for (const seed of [${seeds}]) logs.push(await runRandomProgram(seed, apis.${api}));
        return logs;
      })()`);
    const native = await runIn('globals');
    expect(new Set(native).size).toBe(seeds.length);
    expect(await runIn('ours')).toEqual(native);
    for (const [index, seed] of seeds.entries()) expect(await runRandomProgram(seed, ours)).toBe(native[index]);
  });

  test("ours follows the browser's own TaskController, even another frame's", async () => {
    const { page } = await open();
    const order = await page.evaluate(async () => {
      const { scheduler, TaskSignal } = apis.ours;
      const frame: any = document.body.appendChild(document.createElement('iframe')).contentWindow;
      const controller = new frame.TaskController({ priority: 'background' });
      const signals = {
        none: undefined,
        own: controller.signal,
        derived: TaskSignal.any([], { priority: controller.signal }),
      };
      const order: string[] = [];
      const tasks = Object.entries(signals).map(([name, signal]) =>
        scheduler.postTask(() => order.push(name), { signal }),
      );
      controller.setPriority('user-blocking');
      await Promise.all(tasks);
      return order;
    });
    expect(order).toEqual(['own', 'derived', 'none']);
  });

  test("background tasks give way to the page's own, until they are raised", async () => {
    const { page } = await open();
    const counts = await page.evaluate(async () => {
      taskloom.initGlobalThreadPool({ starvationMs: Infinity });
      const controller = new apis.ours.TaskController({ priority: 'background' });
      let count = 0;
      for (let posts = 0; posts < 300; posts++)
        apis.ours.scheduler.postTask(() => count++, { signal: controller.signal });
      const countAfterChain = async () => {
        for (let links = 0; links < 50; links++) await scheduler.postTask(() => {});
        return count;
      };
      const inBackground = await countAfterChain();
      controller.setPriority('user-visible');
      return [inBackground, await countAfterChain()];
    });
    expect(counts[0]).toBeLessThan(3);
    expect(counts[1]).toBeGreaterThan(40);
  });

  test('the polyfill adds yield to a scheduler that lacks it, and any() works without AbortSignal.any', async () => {
    const { page } = await open(() => {
      Reflect.deleteProperty(Object.getPrototypeOf(scheduler), 'yield');
      Reflect.deleteProperty(AbortSignal, 'any');
    });
    expect(
      await page.evaluate(() => scheduler.yield().then(() => taskloom.getGlobalThreadPool().stats().ended.completed)),
    ).toBe(1);
    const name = 'any() takes its aborts and its priority from different places';
    expect(await logsOf(page, 'ours', [name])).toEqual(expectedOf([name]));
  });
});
