import { existsSync, readFileSync } from 'node:fs';
import { describeInChromium } from '../../../../test/browser/support/chromium.js';
import { App, filesWith, startServer } from '../support/app.js';
import * as report from '../support/report.js';
import { NEWEST_ON_NEW_NODE, OLDEST, type Tools } from '../support/tools.js';

/** Names one module in its front matter, one in its markup, and one in a script for the browser. */
const page = (prerender: boolean) => `---
import { postTask, threadModule } from 'taskloom';
export const prerender = ${prerender};
const math = threadModule<typeof import('../math')>(new URL('../math.ts', import.meta.url));
const delegated: number = await postTask(math.delegate(3));
---
<link rel="icon" href="data:," />
<p>{delegated} and {await postTask(threadModule(new URL('../inner.ts', import.meta.url)).negate(2))}</p>
<script>
  import { postTask, threadModule } from 'taskloom';
  import '../page';
  const words = threadModule(new URL('../words.ts', import.meta.url));
  Object.assign(globalThis, { inScript: () => postTask(words.shortWord('a b')) });
</script>`;

const FILES = {
  'src/pages/index.astro': page(true),
  'src/pages/on-demand.astro': page(false),
  'src/pages/unknown.astro': `---
import { threadModule } from 'taskloom';

Object.assign(globalThis, { load: (name: string) => threadModule(name) });
---`,
  'astro.config.mjs': `
    import node from '@astrojs/node';
    import taskloom from 'taskloom/vite';
    export default {
      adapter: node({ mode: 'standalone' }),
      devToolbar: { enabled: false },
      server: { host: '127.0.0.1', port: Number(process.env.PORT ?? 0) },
      vite: { plugins: [taskloom()] },
    };`,
};
const RENDERED = /<p[^>]*>-9 and -2<\/p>/;

const astroOf = (tools: Tools) =>
  tools.path(`astro/${JSON.parse(readFileSync(tools.path('astro/package.json'), 'utf8')).bin.astro}`);

/** What Astro builds imports `cookie`, and the one that the tools share is another's version. */
function siteWith(tools: Tools) {
  const app = new App(FILES, tools);
  const own = `${tools.path('astro')}/node_modules/cookie`;
  return app.link('node_modules/cookie', existsSync(own) ? own : tools.path('cookie'));
}

describeInChromium('Astro', (openTab) => {
  async function expectSiteToWork(url: string) {
    for (const path of ['', 'on-demand']) expect(await (await fetch(url + path)).text()).toMatch(RENDERED);
    const tab = await report.expectPageToWork(openTab, url, { hasSourceMaps: false });
    expect(await tab.evaluate('inScript()')).toBe('a');
  }

  describe.each([
    ['newest', NEWEST_ON_NEW_NODE],
    ['oldest', OLDEST],
  ])('the %s', (_, tools) => {
    test('in development', async () => {
      await expectSiteToWork((await startServer(siteWith(tools), astroOf(tools), 'dev')).url);
    });

    test('built, with pages that are rendered then and on demand', async () => {
      const app = siteWith(tools);
      expect(await app.build(astroOf(tools), 'build')).toMatch(/unknown\.astro:4: the module of this threadModule/);
      expect(filesWith(app.path('dist'), ': number')).toEqual([]);
      app.deploy('dist');
      await expectSiteToWork((await startServer(app, 'dist/server/entry.mjs')).url);
    });
  });
});
