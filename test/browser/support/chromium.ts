import type { Browser, BrowserContext, BrowserContextOptions, Page } from 'playwright-core';
import { describeUnlessMissing } from '../../support/requirement.js';
import { installedChromium, launchChromium } from './launch-chromium.js';

export interface Tab {
  page: Page;
  /** What the page and its workers left uncaught. */
  errors: string[];
}

export type OpenTab = (url: string, options?: BrowserContextOptions & { firstScript?: () => void }) => Promise<Tab>;

/** A group of tests that share a browser. Without one they are skipped, or under .ci/run they fail. */
export function describeInChromium(title: string, define: (openTab: OpenTab) => void): void {
  describeUnlessMissing(installedChromium.whyMissing, title, () => {
    let browser: Browser;
    /** Reused by the tests that need no options, which saves starting a process for each. */
    let plainPage: Page;
    const ownContexts: BrowserContext[] = [];
    beforeAll(async () => {
      browser = await launchChromium();
      plainPage = await browser.newPage();
    });
    afterEach(() => Promise.all(ownContexts.splice(0).map((context) => context.close())));
    afterAll(() => browser.close());

    define(async (url, options) => {
      let page = plainPage;
      if (options !== undefined) {
        const { firstScript, ...contextOptions } = options;
        page = await browser.newPage(contextOptions);
        ownContexts.push(page.context());
        if (firstScript) await page.addInitScript(firstScript);
      }
      const errors: string[] = [];
      page.removeAllListeners('pageerror').on('pageerror', (error) => errors.push(error.message));
      await page.goto(url);
      return { page, errors };
    });
  });
}

export const PAGE_KINDS = ['isolated', 'ordinary'] as const;
export type PageKind = (typeof PAGE_KINDS)[number];
