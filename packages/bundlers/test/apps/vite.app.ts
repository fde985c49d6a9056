import { readdirSync, rmSync } from 'node:fs';
import { describeInChromium } from '../../../../test/browser/support/chromium.js';
import { App, filesWith, ISOLATED, pageWith, serveFolder, startServer } from '../support/app.js';
import * as report from '../support/report.js';
import { BETWEEN, NEWEST, OLDEST, type Tools } from '../support/tools.js';

const viteOf = (tools: Tools) => tools.path('vite/bin/vite.js');
const VITE = viteOf(NEWEST);
/** On a slow machine, Rolldown would warn of the time that plugins take. */
const WITHOUT_TIMINGS = 'rolldownOptions: { checks: { pluginTimings: false, bundlerTimings: false } }';
const VERSIONS = [
  ['8', NEWEST],
  ['7', BETWEEN],
  ['6', OLDEST],
] as const;

function appWith(tools: Tools, settings: string, files = {}, plugin = 'taskloom()') {
  return new App(
    {
      'vite.config.js': `
      import taskloom from 'taskloom/vite';
      export default {
        plugins: [${plugin}],
        cacheDir: 'node_modules/.vite',
        resolve: { alias: { '@': import.meta.dirname + '/src' } },
        server: { host: '127.0.0.1', port: Number(process.env.PORT) },
        build: { sourcemap: true, ${tools === NEWEST ? WITHOUT_TIMINGS : ''} },
        ${settings}
      };`,
      'index.html': pageWith('type="module" src="/src/page.ts"'),
      ...files,
    },
    tools,
  );
}

describeInChromium('Vite, for a page', (openTab) => {
  test.each(VERSIONS)('%s, in development', async (_, tools) => {
    const app = appWith(tools, "base: '/shop/'");
    const server = await startServer(app, viteOf(tools));
    const page = await report.expectPageToWork(openTab, `${server.url}shop/`);
    expect(server.output()).not.toMatch(/reloading|warning|error/i);
    await report.expectEditsToArrive(app, () => report.callInPage(page, 'readEdition'));
    expect(await report.callInPage(page, 'run')).toEqual(report.REPORT);
  });

  test.each([
    ['8', '/shop/', NEWEST],
    ['8', './', NEWEST],
    ['6', './', OLDEST],
  ])('%s, built with the base %s, it ships no source', async (_, base, tools) => {
    const app = appWith(tools, `base: '${base}'`);
    expect(await app.build(viteOf(tools), 'build', '--logLevel=warn')).toBe('');
    expect([...filesWith(app.path('dist'), ': number'), ...filesWith(app.path('dist'), ';base64,')]).toEqual([]);
    expect(readdirSync(app.path('dist/assets'))).toContainEqual(expect.stringMatching(/^pool-worker/));
    await report.expectPageToWork(
      openTab,
      await serveFolder(app.deploy('dist').folder, '/shop/', base === './' ? ISOLATED : {}),
    );
  });

  test('7, built as a library in one classic script', async () => {
    const lib = "build: { lib: { entry: 'src/page.ts', name: 'app', formats: ['iife'], fileName: 'app' } }";
    const app = appWith(BETWEEN, lib, { 'src/page.ts': "export * from 'taskloom';" });
    await app.build(viteOf(BETWEEN), 'build');
    expect(readdirSync(app.path('dist')).filter((name) => name.endsWith('.js'))).toEqual(['app.iife.js']);
  });

  test("a worker's script that was not deployed does not have the plugin blamed", async () => {
    const app = appWith(NEWEST, '', { 'src/page.ts': report.PLAIN_LINE });
    await app.build(VITE, 'build');
    for (const file of readdirSync(app.path('dist/assets')))
      if (file.startsWith('thread-main')) rmSync(app.path('dist/assets', file));
    const { page } = await openTab(await serveFolder(app.path('dist')));
    report.expectNoAdviceToAdd(await report.callInPage(page, 'failure'));
  });

  test('built without the plugin, there is no warning, and the error names it', async () => {
    const app = appWith(NEWEST, '', { 'src/page.ts': report.PLAIN_LINE }, '');
    expect(await app.build(VITE, 'build', '--logLevel=warn')).toBe('');
    const { page } = await openTab(await serveFolder(app.path('dist')));
    report.expectAdvice(await report.callInPage(page, 'failure'));
  });
});

describe('Vite, for a server', () => {
  test.each(VERSIONS)('%s, in development, an edit reaches a module that was loaded before it', async (_, tools) => {
    const app = appWith(tools, '', {
      'serve.js': `
        import http from 'node:http';
        import { createServer } from 'vite';
        const vite = await createServer({ server: { middlewareMode: true, ws: false } });
        const scenario = await vite.ssrLoadModule('/src/scenario.ts');
        http
          .createServer(async ({ url }, response) => response.end(JSON.stringify(await scenario[url.slice(1)]?.())))
          .listen(process.env.PORT, '127.0.0.1');`,
    });
    const server = await startServer(app, 'serve.js');
    expect(await server.get('run')).toEqual(report.REPORT);
    expect(await server.get('stackOfFailure')).toEqual(report.MAPPED_STACK);
    await report.expectEditsToArrive(app, () => server.get('readEdition'));
  });

  test('built, with its packages left in node_modules', async () => {
    const app = appWith(NEWEST, '');
    expect(await app.build(VITE, 'build', '--ssr=src/server.ts', '--logLevel=warn')).toBe('');
    app.deploy('dist');
    await report.expectServerToWork(app, 'dist/server.js');
  });

  test.each([
    ['8', NEWEST],
    ['6', OLDEST],
  ])('%s, built with its packages, and run from another folder', async (_, tools) => {
    const app = appWith(tools, 'ssr: { noExternal: true }');
    expect(await app.build(viteOf(tools), 'build', '--ssr=src/server.ts', '--logLevel=warn')).toBe('');
    await report.expectServerToWork(app.deploy('dist').write({ 'package.json': { type: 'module' } }), 'server.js');
  });

  test('a call that cannot be followed gets a warning', async () => {
    const app = appWith(NEWEST, '', { 'src/unknown.ts': report.UNKNOWN_CALL });
    expect(await app.build(VITE, 'build', '--ssr=src/unknown.ts')).toMatch(report.WARNING);
  });

  test('a module that was left out of the build does not have the plugin blamed', async () => {
    const app = appWith(NEWEST, '', { 'src/ignored.ts': report.IGNORED_CALL });
    expect(await app.build(VITE, 'build', '--ssr=src/ignored.ts', '--logLevel=warn')).toBe('');
    report.expectNoAdviceToAdd((await app.node(['dist/ignored.js'])).stdout);
  });

  test('built without the plugin, the error names it', async () => {
    const app = appWith(NEWEST, '', { 'src/plain.ts': `${report.PLAIN_LINE} failure().then(console.log);` }, '');
    expect(await app.build(VITE, 'build', '--ssr=src/plain.ts', '--logLevel=warn')).toBe('');
    report.expectAdvice((await app.node(['dist/plain.js'])).stdout);
  });
});
