import { join } from 'node:path';
import { describeInChromium, PAGE_KINDS } from './support/chromium.js';
import { bundle, serve, type Site } from './support/site.js';

declare const makers: any, callByComlink: any, work: any, pool: any;

describeInChromium("A framework's reactive state", (openTab) => {
  let site: Site;
  beforeAll(async () => {
    site = await serve(await bundle(['reactive-state.ts', 'worker.ts'].map((name) => join(__dirname, 'pages', name))));
  });
  afterAll(() => site.close());

  test.each(PAGE_KINDS)('crosses as plain data on an %s page, small or large, where comlink fails', async (kind) => {
    const { page } = await openTab(site.pageOf(kind, 'reactive-state'));
    const results = await page.evaluate(async () => {
      const samples = {
        small: () => ({ filter: { tags: ['a', 'b'], since: new Date(0) }, page: 1 }),
        collections: () => ({ byId: new Map([[1, { open: true }]]), picked: new Set([1]) }),
        numbers: () => ({ values: Array.from({ length: 5000 }, (_, index) => index / 2) }),
        large: () => ({ rows: Array.from({ length: 3000 }, (_, id) => ({ id, text: `${id}`.repeat(100) })) }),
      };
      const textOf = (state) =>
        JSON.stringify(state, (_, each) =>
          each instanceof Map || each instanceof Set ? { entries: [...each] } : each,
        );
      const results = {};
      for (const [framework, make] of Object.entries<any>(makers)) {
        for (const [size, sample] of Object.entries(samples)) {
          const state = make(sample());
          const isSame = (copy) => textOf(copy) === textOf(sample());
          results[`${framework} ${size}`] = [
            await pool.postTask(work.echo(state)).then(isSame, ({ message }) => message),
            await callByComlink(state).catch(({ name }) => name),
          ];
        }
      }
      return results;
    });
    expect(Object.keys(results)).toHaveLength(8);
    expect(results).toEqual(Object.fromEntries(Object.keys(results).map((key) => [key, [true, 'DataCloneError']])));
  });
});
