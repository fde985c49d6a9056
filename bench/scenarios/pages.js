// A page without shared memory, as most are, in Chromium. Each contestant has a browser of its own.
import { fileURLToPath } from 'node:url';
import { check } from '../measure.js';

const COUNT = 2000;
const SCRIPTS = ['main', 'comlink-worker', 'taskloom-worker'];

async function openPage() {
  (await import('tsx/esm/api')).register();
  const { launchChromium } = await import('../../test/browser/support/launch-chromium.ts');
  const { bundle, serve } = await import('../../test/browser/support/site.ts');
  const entries = SCRIPTS.map((name) => fileURLToPath(new URL(`../page/${name}.js`, import.meta.url)));
  const site = await serve(await bundle(entries, { minify: true }));
  const page = await (await launchChromium()).newPage();
  await page.goto(site.pageOf('ordinary', 'main'));
  return page;
}

const calls = (title, busyMs) => ({
  title,
  unit: 'ms',
  ours: 'taskloom',
  peers: ['comlink', 'comlink: a worker for each core'],
  rounds: 9,
  warmUps: 3,
  async prepare(name) {
    const page = await openPage();
    return async () => {
      const settings = { name, count: COUNT, busyMs };
      const { ms, results, isIsolated } = await page.evaluate((settings) => globalThis.runRound(settings), settings);
      check(!isIsolated && results.length === COUNT && results.every((value, n) => value === n * 2), 'double');
      return { value: ms };
    };
  },
});

export default {
  page: calls('2,000 tiny calls on a page that is not isolated', 0),
  'page-busy': calls('The same, while the page spends 10 ms of each frame', 10),
};
