import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { type Browser, type BrowserContext, type BrowserContextOptions, chromium, type Page } from 'playwright-core';

const HOW_TO_GET_ONE = 'no `chromium` on PATH. Install one (`apt-get install chromium`), or set CHROMIUM to its path';

const onPath = (name: string) => (process.env.PATH ?? '').split(delimiter).map((folder) => join(folder, name));
const executablePath =
  process.env.CHROMIUM || ['chromium', 'chromium-browser', 'google-chrome'].flatMap(onPath).find(existsSync);

export interface Tab {
  page: Page;
  /** What the page and its workers left uncaught. */
  errors: string[];
}

export type OpenTab = (url: string, options?: BrowserContextOptions & { firstScript?: () => void }) => Promise<Tab>;

/** A group of tests that share a browser. Without one they are skipped, or under CI they fail. */
export function describeInChromium(title: string, define: (openTab: OpenTab) => void): void {
  if (executablePath === undefined) {
    if (process.env.CI) {
      return test(title, () => {
        throw new Error(`CI may not skip the browser tests, but there is ${HOW_TO_GET_ONE}`);
      });
    }
    process.stderr.write(`Skipping "${title}": ${HOW_TO_GET_ONE}\n`);
    return test.skip(title, () => {});
  }

  describe(title, () => {
    let browser: Browser;
    /** Reused by the tests that need no options, which saves starting a process for each. */
    let plainPage: Page;
    const ownContexts: BrowserContext[] = [];
    beforeAll(async () => {
      browser = await chromium.launch({ executablePath, args: ['--disable-gpu', '--disable-quic'] });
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
