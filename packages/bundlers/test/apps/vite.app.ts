import { describeInChromium } from '../../../../test/browser/support/chromium.js';
import { App, filesWith, pageWith, serveFolder, startServer, tool } from '../support/app.js';
import * as report from '../support/report.js';

const VITE = tool('vite/bin/vite.js');

function appWith(settings: string, files = {}, plugin = 'taskloom()') {
  return new App({
    'vite.config.js': `
      import taskloom from 'taskloom/vite';
      export default {
        plugins: [${plugin}],
        cacheDir: 'node_modules/.vite',
        resolve: { alias: { '@': import.meta.dirname + '/src' } },
        server: { host: '127.0.0.1', port: Number(process.env.PORT) },
        build: { sourcemap: true },
        ${settings}
      };`,
    'index.html': pageWith('type="module" src="/src/page.ts"'),
    ...files,
  });
}

describeInChromium('Vite, for a page', (openTab) => {
  test('in development', async () => {
    const app = appWith("base: '/shop/'");
    const server = await startServer(app, VITE);
    const page = await report.expectPageToWork(openTab, `${server.url}shop/`);
    expect(server.output()).not.toMatch(/reloading|warning|error/i);
    await report.expectEditsToArrive(app, () => report.callInPage(page, 'readEdition'));
    expect(await report.callInPage(page, 'run')).toEqual(report.REPORT);
  });

  test.each(['/shop/', './'])('built with the base %s, it ships no source', async (base) => {
    const app = appWith(`base: '${base}'`);
    expect(await app.build(VITE, 'build', '--logLevel=warn')).toBe('');
    expect([...filesWith(app.path('dist'), ': number'), ...filesWith(app.path('dist'), ';base64,')]).toEqual([]);
    await report.expectPageToWork(openTab, await serveFolder(app.deploy('dist').folder, '/shop/'));
  });

  test('built without the plugin, there is no warning, and the error names it', async () => {
    const app = appWith('', { 'src/page.ts': report.PLAIN_LINE }, '');
    expect(await app.build(VITE, 'build', '--logLevel=warn')).toBe('');
    const { page } = await openTab(await serveFolder(app.path('dist')));
    report.expectAdvice(await report.callInPage(page, 'failure'));
  });
});

describe('Vite, for a server', () => {
  test('in development, an edit reaches a module that was loaded before it', async () => {
    const app = appWith('', {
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
    const app = appWith('');
    expect(await app.build(VITE, 'build', '--ssr=src/server.ts', '--logLevel=warn')).toBe('');
    app.deploy('dist');
    await report.expectServerToWork(app, 'dist/server.js');
  });

  test('built with its packages, and run from another folder', async () => {
    const app = appWith('ssr: { noExternal: true }');
    expect(await app.build(VITE, 'build', '--ssr=src/server.ts', '--logLevel=warn')).toBe('');
    await report.expectServerToWork(app.deploy('dist').write({ 'package.json': { type: 'module' } }), 'server.js');
  });

  test('a call that cannot be followed gets a warning', async () => {
    const app = appWith('', { 'src/unknown.ts': report.UNKNOWN_CALL });
    expect(await app.build(VITE, 'build', '--ssr=src/unknown.ts')).toMatch(report.WARNING);
  });

  test('built without the plugin, the error names it', async () => {
    const app = appWith('', { 'src/plain.ts': `${report.PLAIN_LINE} failure().then(console.log);` }, '');
    expect(await app.build(VITE, 'build', '--ssr=src/plain.ts', '--logLevel=warn')).toBe('');
    report.expectAdvice((await app.node(['dist/plain.js'])).stdout);
  });
});
