import { join } from 'node:path';
import { describeContract } from '../../../packages/core/test/contract/contract.js';
import { until } from '../../../packages/core/test/contract/waiting.js';
import { browserPlatform } from '../pages/contract-platform.js';
import { PAGE_KINDS } from './chromium.js';
import type { OpenPlainTab, PlainTab } from './firefox.js';
import { bundle, serve, type Site } from './site.js';
import { collectTests, type SuiteTest } from './suite.js';

declare const contract: SuiteTest[];

/** Declares the contract suite on both kinds of page, for the browser that `openTab` drives. */
export function describeContractInPages(openTab: OpenPlainTab): void {
  let site: Site;
  beforeAll(async () => {
    site = await serve(
      await bundle(['contract.ts', 'contract-worker.ts'].map((name) => join(__dirname, '../pages', name))),
    );
  });
  afterAll(() => site.close());

  describe.each(PAGE_KINDS)('on an %s page,', (kind) => {
    /** Left by the last test if it passed. After a failure, the next test gets the page afresh. */
    let soundTab: PlainTab | undefined;

    const names = collectTests(() => describeContract(browserPlatform(kind === 'isolated'))).map(({ name }) => name);

    test('the suite declares the same tests as it does here', async () => {
      const { page } = await openTab(site.pageOf(kind, 'contract'));
      expect(await page.evaluate(() => contract.map(({ name }) => name))).toEqual(names);
    });

    test('an error that the page leaves uncaught is seen', async () => {
      const { page, errors } = await openTab(site.pageOf(kind, 'contract'));
      await page.evaluate(() => reportError(new Error('stray')));
      await until(() => errors.length > 0);
      expect(errors).toEqual([expect.stringContaining('stray')]);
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
}
