import { describeInChromium } from '../../../../test/browser/support/chromium.js';
import { App, serveFolder, startServer } from '../support/app.js';
import * as report from '../support/report.js';
import { NEWEST, OLDEST, type Tools } from '../support/tools.js';
import { describeWebpack } from '../support/webpack-suite.js';

describeWebpack({
  title: 'Rspack',
  plugin: "require('taskloom/rspack')",
  compile: "require('@rspack/core').rspack",
  typeScriptRule:
    "loader: 'builtin:swc-loader', options: { jsc: { parser: { syntax: 'typescript' }, target: 'es2022' } }",
  server: "require('@rspack/dev-server').RspackDevServer",
  asModules: 'output: { module: true }',
  diskCache: "cache: { type: 'persistent', storage: { type: 'filesystem', directory: __dirname + '/cache' } }",
  minifiesQuickly: true,
});

describeInChromium('Rsbuild', (openTab) => {
  const rsbuildOf = (tools: Tools) => tools.path('@rsbuild/core/bin/rsbuild.js');
  const config = (entry: string) => ({
    'rsbuild.config.mjs': `
      import taskloom from 'taskloom/${entry}';
      export default {
        source: { entry: { index: './src/page.ts' } },
        output: { sourceMap: { js: 'source-map' } },
        server: { host: '127.0.0.1', port: Number(process.env.PORT ?? 0) },
        tools: { rspack: { plugins: [taskloom()] } },
      };`,
  });

  test.each([
    ['newest', NEWEST],
    ['oldest', OLDEST],
  ])('the %s, in development', async (_, tools) => {
    const app = new App(config('rspack'), tools);
    const server = await startServer(app, rsbuildOf(tools), 'dev');
    const page = await report.expectPageToWork(openTab, server.url);
    await report.expectEditsToArrive(app, () => report.callInPage(page, 'readEdition'));
    expect(server.output()).not.toMatch(/warn|error/i);
  });

  test("built, with webpack's plugin", async () => {
    const app = new App(config('webpack'));
    expect(await app.build(rsbuildOf(NEWEST), 'build')).not.toMatch(/warn|error/i);
    await report.expectPageToWork(openTab, await serveFolder(app.deploy('dist').folder));
  });
});
