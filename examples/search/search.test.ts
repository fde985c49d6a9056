import { join } from 'node:path';
import type { Page } from 'playwright-core';
import { describeInChromium } from '../../test/browser/support/chromium.js';
import { startVite, type ViteServer } from '../../test/browser/support/vite.js';
import { matchesAll, matchOf, wordsOf } from './matching.js';
import { search } from './product-index.js';
import { makeProducts } from './products.js';

test.each([
  ['walnut', 3],
  ['waln', 2],
  ['wallnut', 1],
  ['wlnut', 1],
  ['walmut', 1],
  ['wlanut', 1],
  ['wlanot', 0],
  ['wol', 0],
])('%s matches walnut with %i', (typed, match) => {
  expect(matchOf(typed, 'walnut')).toBe(match);
});

test('the index finds what a look at every product does', () => {
  const typed = wordsOf('wallnut des');
  const expected = makeProducts(100_000).filter((product) => matchesAll(typed, product));
  expect(expected.length).toBeGreaterThan(100);
  for (const query of ['wallnut des', ' DÉS,\u00a0Ｗallnut ']) expect(search(query).count).toBe(expected.length);
});

describeInChromium('The search example', (openTab) => {
  let server: ViteServer;
  beforeAll(async () => (server = await startVite(join(__dirname, '../..'), 'examples/search')));
  afterAll(() => server.stop());

  async function answer(page: Page) {
    await page.waitForSelector('ul[aria-busy=false]', { state: 'attached', timeout: 0 });
    return { status: await page.textContent('[role=status]'), names: await page.locator('li span').allTextContents() };
  }

  function expectedFor(query: string) {
    const { count, products } = search(query);
    return { status: `${count.toLocaleString('en')} found`, names: products.map(({ name }) => name) };
  }

  test('shows only what matches the text in the box, and the page goes on while the worker is stuck', async () => {
    const { page, errors } = await openTab(server.url, {});
    expect(await answer(page)).toEqual({ ...expectedFor(''), status: '100,000 found' });
    await page.evaluate(() => {
      const states: object[] = ((globalThis as any).states = []);
      const note = () =>
        states.push({
          query: document.querySelector('input')!.value,
          status: document.querySelector('[role=status]')!.textContent,
          names: Array.from(document.querySelectorAll('li span'), (name) => name.textContent),
        });
      new MutationObserver(note).observe(document.body, { subtree: true, childList: true, characterData: true });
    });
    await page.keyboard.type('wallnut');
    expect(await answer(page)).toEqual(expectedFor('wallnut'));

    // The worker blocks in a request until the test answers it.
    const [worker] = page.workers();
    let unblock!: () => Promise<void>;
    await page.route('**/block', (route) => void (unblock = () => route.fulfill()));
    const blocking = worker.evaluate(() => {
      const request = new XMLHttpRequest();
      request.open('GET', '/block', false);
      request.send();
    });
    while (unblock === undefined) await page.evaluate(() => new Promise(requestAnimationFrame));
    for (const key of ' desk') {
      await page.keyboard.type(key);
      await page.evaluate(() => new Promise(requestAnimationFrame));
      expect(await page.textContent('[role=status]')).toBe('Searching…');
    }
    expect(await page.inputValue('input')).toBe('wallnut desk');
    await Promise.all([unblock(), blocking]);
    expect(await answer(page)).toEqual(expectedFor('wallnut desk'));
    expect(await page.locator('li:first-child mark').allTextContents()).toEqual(['walnut', 'desk']);

    await page.fill('input', '<img src=x> (');
    expect(await answer(page)).toEqual({ status: '0 found', names: [] });

    const states: { query: string; status: string; names: string[] }[] = await page.evaluate('states');
    expect(states.length).toBeGreaterThan(7);
    for (const { query, status, names } of states) {
      expect(names.filter((name) => !matchesAll(wordsOf(query), { id: 0, name, price: 0 }))).toEqual([]);
      if (status !== 'Searching…') expect({ status, names }).toEqual(expectedFor(query));
    }
    expect(page.workers()).toEqual([worker]);
    expect(errors).toEqual([]);
  }, 120_000);
});
