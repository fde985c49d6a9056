import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parsePage } from '../support/markdown-page.js';
import { projectRoot, ScratchApp, succeeded } from '../support/scratch-app.js';
import { describeInChromium } from './support/chromium.js';
import { startVite, VITE, type ViteServer } from './support/vite.js';

const manual = parsePage('docs/browsers.md', readFileSync(join(projectRoot, 'docs/browsers.md'), 'utf8'));
const recipe = Object.fromEntries(manual.blocks.flatMap(({ fileName, text }) => (fileName ? [[fileName, text]] : [])));

describeInChromium("The manual's recipes for Vite, on the packed package,", (openTab) => {
  let tarball: string;
  let server: ViteServer | undefined;
  beforeAll(async () => {
    const shelf = new ScratchApp();
    await succeeded(shelf.run('npm', ['pack', '--ignore-scripts', projectRoot]));
    tarball = shelf.path(readdirSync(shelf.folder)[0]);
  }, 120_000);
  afterEach(() => server?.stop());

  describe.each(['development', 'production'])('in %s:', (mode) => {
    /** What the page shows, with `script` as its entry and the manual's other files beside it. */
    async function run(script: string, files: Record<string, string> = {}) {
      const app = new ScratchApp({
        ...recipe,
        'package.json': { type: 'module' },
        'index.html': `<!doctype html><script type="module" src="./${script}"></script>`,
        'node_modules/taskloom/.keep': '',
        // On a slow machine, Rolldown would warn of the time that plugins take.
        'untimed.config.ts': `
          import config from './vite.config.ts';
          const checks = { pluginTimings: false, bundlerTimings: false };
          export default { ...config, build: { ...config.build, rolldownOptions: { checks } } };`,
        ...files,
      }).withPackages('vite');
      await succeeded(app.run('tar', ['-xzf', tarball, '-C', 'node_modules/taskloom', '--strip-components=1']));
      if (mode === 'production')
        expect(await app.node([VITE, 'build', '--config=untimed.config.ts'])).toMatchObject({ code: 0, stderr: '' });
      server = await startVite(app.folder, mode === 'production' ? 'preview' : 'dev');
      const { page, errors } = await openTab(server.url);
      await page.waitForFunction(() => document.body.innerText !== '');
      expect(errors).toEqual([]);
      expect(server.output()).not.toMatch(/reloading|warning|error/i);
      return page.evaluate(() => ({ text: document.body.innerText, crossOriginIsolated }));
    }

    test('the plugin', async () => {
      const main = `
        import { postTask, threadModule } from 'taskloom';
        const math = threadModule(new URL('./math.ts', import.meta.url));
        document.body.textContent = 'fib(30) is ' + (await postTask(math.fib(30)));`;
      expect(await run('main.ts', { 'main.ts': main })).toEqual({
        text: 'fib(30) is 832040',
        crossOriginIsolated: true,
      });
    });

    test('a worker written by hand', async () => {
      const config = "export default { optimizeDeps: { include: ['taskloom/worker'] } };";
      expect((await run('by-hand.ts', { 'vite.config.ts': config })).text).toBe('fib(30) is 832040');
    });

    test('a worker written by hand, beside the plugin', async () => {
      const config = recipe['vite.config.ts'].replace('plugins:', "optimizeDeps: { include: ['taskloom/worker'] }, $&");
      expect((await run('by-hand.ts', { 'vite.config.ts': config })).text).toBe('fib(30) is 832040');
    });

    test('a plain module by its URL, without spawn or any configuration', async () => {
      const shown = await run('no-spawn.ts', { 'vite.config.ts': 'export default {};' });
      expect(shown).toEqual({ text: '3 words', crossOriginIsolated: false });
    });

    // The development server compiles any file on request, so there it works.
    test(`without the plugin, a TypeScript module ${mode === 'production' ? 'fails and names it' : 'runs'}`, async () => {
      const { text } = await run('by-url.ts', {
        'vite.config.ts': 'export default {};',
        'by-url.ts': `
          import { postTask, threadModule } from 'taskloom';
          const math = threadModule(new URL('./math.ts', import.meta.url));
          document.body.textContent = await postTask(math.fib(10)).catch((error) => error.code + error.message);`,
      });
      expect(text).toMatch(mode === 'production' ? /^ERR_MODULE_LOAD.*taskloom\/vite/ : /^55$/);
    });
  });
});
