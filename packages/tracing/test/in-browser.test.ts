import { join } from 'node:path';
import { describeInChromium, PAGE_KINDS } from '../../../test/browser/support/chromium.js';
import { bundle, serve, type Site } from '../../../test/browser/support/site.js';
import { readTrace } from './read-trace.js';

describeInChromium('tracing in a page', (openTab) => {
  let site: Site;
  beforeAll(async () => {
    site = await serve(await bundle(['page.js', 'worker.js'].map((name) => join(__dirname, 'page', name))));
  });
  afterAll(() => site.close());

  test.each(PAGE_KINDS)('follows tasks to a Web Worker and back on an %s page', async (kind) => {
    const { page, errors } = await openTab(site.pageOf(kind, 'page'));
    const { tracks, arrows } = readTrace(await page.evaluate('traced'));

    expect(errors).toEqual([]);
    expect([...tracks.values()]).toEqual(['Event loop', expect.stringMatching(/^Thread \d+$/)]);
    expect(arrows.sort()).toEqual([
      ...Array(50).fill('double -> double (reply)'),
      ...Array(50).fill('post double -> double'),
    ]);
  });
});
