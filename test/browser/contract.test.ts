import { join } from 'node:path';
import { describeContract } from '../../packages/core/test/contract/contract.js';
import { browserPlatform } from './pages/contract-platform.js';
import { describeInChromium, PAGE_KINDS, type Tab } from './support/chromium.js';
import { bundle, serve, type Site } from './support/site.js';
import { collectTests, type SuiteTest } from './support/suite.js';

declare const contract: SuiteTest[];

describeInChromium('In Chromium,', (openTab) => {
  let site: Site;
  beforeAll(async () => {
    site = await serve(
      await bundle(['contract.ts', 'contract-worker.ts'].map((name) => join(__dirname, 'pages', name))),
    );
  });
  afterAll(() => site.close());

  describe.each(PAGE_KINDS)('on an %s page,', (kind) => {
    /** Left by the last test if it passed. After a failure, the next test gets the page afresh. */
    let soundTab: Tab | undefined;

    const names = collectTests(() => describeContract(browserPlatform(kind === 'isolated'))).map(({ name }) => name);

    test('the suite declares the same tests as it does here', async () => {
      const { page } = await openTab(site.pageOf(kind, 'contract'));
      expect(await page.evaluate(() => contract.map(({ name }) => name))).toEqual(names);
    });

    names.forEach((name, index) => {
      test(name, async () => {
        const reused = soundTab;
        soundTab = undefined;
        const tab = reused ?? (await openTab(site.pageOf(kind, 'contract')));
        await tab.page.evaluate((index) => contract[index].run(), index);
        expect(tab.errors).toEqual([]);
        soundTab = tab;
      });
    });
  });
});
