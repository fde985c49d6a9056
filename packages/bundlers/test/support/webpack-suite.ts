import { describeInChromium } from '../../../../test/browser/support/chromium.js';
import { App, filesWith, ISOLATED, pageWith, serveFolder, startServer } from './app.js';
import * as report from './report.js';
import { NEWEST, OLDEST } from './tools.js';

/** webpack, or a bundler with its interface. All strings but the title are code. */
export interface Bundler {
  title: string;
  plugin: string;
  compile: string;
  typeScriptRule: string;
  server: string;
  /** Settings. */
  asModules: string;
  diskCache: string;
  /** If not, only one build is minified. */
  minifiesQuickly: boolean;
}

/** webpack would warn of the size of such a bundle. */
const UNMINIFIED = 'optimization: { minimize: false }, performance: false,';

export function describeWebpack(bundler: Bundler) {
  const VERSIONS = [
    ['newest', NEWEST],
    ['oldest', OLDEST],
  ] as const;

  function appWith(entry: string, settings: string, files = {}, plugin = 'taskloom()', tools = NEWEST) {
    return new App(
      {
        'package.json': {},
        'config.js': `
      const taskloom = ${bundler.plugin};
      module.exports = ${bundler.compile}({
        mode: 'production',
        entry: './src/${entry}',
        devtool: 'source-map',
        ${bundler.minifiesQuickly ? '' : UNMINIFIED}
        resolve: { extensions: ['.ts', '.js'], alias: { '@': __dirname + '/src' } },
        module: { rules: [{ test: /\\.ts$/, ${bundler.typeScriptRule} }] },
        plugins: [${plugin}],
        ${settings}
      });`,
        'build.js': `
      const compiler = require('./config.js');
      compiler.run((error, stats) => {
        if (error || stats.hasErrors() || stats.hasWarnings()) console.log(error ?? stats.toString('errors-warnings'));
        compiler.close(() => {});
      });`,
        'serve.js': `
      const Server = ${bundler.server};
      new Server({ host: '127.0.0.1', port: process.env.PORT, static: { directory: 'dist', watch: false } }, require('./config.js')).start();`,
        'dist/index.html': pageWith('src="main.js"'),
        ...files,
      },
      tools,
    );
  }

  describe(`${bundler.title}, for Node`, () => {
    test.each([
      ['the newest, as CommonJS', '', 'main.js', NEWEST],
      ['the newest, as ES modules', bundler.asModules, 'main.mjs', NEWEST],
      ['the oldest, as CommonJS', '', 'main.js', OLDEST],
    ])('%s, run from another folder', async (_, settings, main, tools) => {
      const app = appWith('server.ts', `target: 'node20', ${settings}`, {}, undefined, tools);
      expect(await app.build('build.js')).toBe('');
      expect(filesWith(app.path('dist'), report.THREAD_CODE)).toEqual([expect.not.stringMatching(/^main/)]);
      await report.expectServerToWork(app.deploy('dist'), main);
    });

    test('with taskloom left in node_modules, and built again from a cache on disk', async () => {
      const app = appWith(
        'server.ts',
        `target: 'node', externals: { taskloom: 'commonjs taskloom' }, ${bundler.diskCache}`,
      );
      for (let builds = 0; builds < 2; builds++) {
        expect(await app.build('build.js')).toBe('');
        await report.expectServerToWork(app, 'dist/main.js');
      }
    });

    test('a call that cannot be followed gets a warning', async () => {
      const app = appWith('unknown.ts', "target: 'node'", { 'src/unknown.ts': report.UNKNOWN_CALL });
      expect(await app.build('build.js')).toMatch(report.WARNING);
    });

    test('without the plugin there is no warning, and the error names it', async () => {
      const files = { 'src/plain.ts': `${report.PLAIN_LINE} failure().then(console.log);` };
      const app = appWith('plain.ts', "target: 'node'", files, '');
      expect(await app.build('build.js')).toBe('');
      report.expectAdvice((await app.deploy('dist').node(['main.js'])).stdout);
    });
  });

  describeInChromium(`${bundler.title}, for a page`, (openTab) => {
    test.each(VERSIONS)('the %s, built', async (_, tools) => {
      const app = appWith(
        'page.ts',
        tools === NEWEST ? 'optimization: {}, performance: undefined' : '',
        {},
        undefined,
        tools,
      );
      expect(await app.build('build.js')).toBe('');
      await report.expectPageToWork(openTab, await serveFolder(app.deploy('dist').folder, '/shop/', ISOLATED));
    });

    test('in development', async () => {
      const app = appWith('page.ts', "mode: 'development'");
      const page = await report.expectPageToWork(openTab, (await startServer(app, 'serve.js')).url);
      await report.expectEditsToArrive(app, () => report.callInPage(page, 'readEdition'));
    });

    test('a worker from `spawn` has the modules that it serves, and those that the plugin found', async () => {
      const app = appWith('spawning.ts', '', {
        'src/worker.ts': `
        import { serveModules } from 'taskloom/worker';
        import * as words from './words';
        serveModules({ words });`,
        'src/spawning.ts': `
        import { threadModule, ThreadPool } from 'taskloom';
        const pool = new ThreadPool({ spawn: () => new Worker(new URL('./worker.ts', import.meta.url)) });
        const tasks = [threadModule('words').shortWord('a b'), threadModule(new URL('./inner.ts', import.meta.url)).negate(1)];
        Object.assign(globalThis, { scenario: { run: () => Promise.all(tasks.map((task) => pool.postTask(task))) } });`,
      });
      expect(await app.build('build.js')).toBe('');
      const { page } = await openTab(await serveFolder(app.path('dist')));
      expect(await report.callInPage(page, 'run')).toEqual(['a', -1]);
    });

    test('without the plugin there is no warning, and the error names it', async () => {
      const app = appWith('plain.ts', '', { 'src/plain.ts': report.PLAIN_LINE }, '');
      expect(await app.build('build.js')).toBe('');
      const { page } = await openTab(await serveFolder(app.path('dist')));
      report.expectAdvice(await report.callInPage(page, 'failure'));
    });
  });
}
