import { describeInChromium } from '../../../../test/browser/support/chromium.js';
import { App, eventually, filesWith, ISOLATED, pageWith, serveFolder, startServer } from '../support/app.js';
import * as report from '../support/report.js';
import { NEWEST, NEWEST_ON_NEW_NODE, OLDEST } from '../support/tools.js';

interface Target {
  entry: string;
  format: 'esm' | 'cjs' | 'iife';
  isForNode: boolean;
  /** The output's name. With a folder in it, the bundler is given a folder to write to, and otherwise that file. */
  output: string;
  plugin?: string;
  watch?: boolean;
}

const KEEP_ALIVE = "(await import('node:http')).createServer((_, r) => r.end()).listen(process.env.PORT, '127.0.0.1');";

const esbuild = ({ entry, format, isForNode, output, plugin = 'taskloom()', watch }: Target) => `
  import esbuild from 'esbuild';
  import taskloom from 'taskloom/esbuild';
  const options = {
    entryPoints: ['src/${entry}'],
    ${output.includes('/') ? `outdir: 'out', entryNames: '${output.replace('.js', '')}'` : `outfile: 'out/${output}'`},
    bundle: true,
    minify: ${!isForNode},
    sourcemap: true,
    format: '${format}',
    platform: '${isForNode ? 'node' : 'browser'}',
    plugins: [${plugin}],
  };
  ${watch ? `await (await esbuild.context(options)).watch(); ${KEEP_ALIVE}` : 'await esbuild.build(options);'}`;

const rollup = ({ entry, format, isForNode, output, plugin = 'taskloom()', watch }: Target) => `
  import alias from '@rollup/plugin-alias';
  import commonjs from '@rollup/plugin-commonjs';
  import resolve from '@rollup/plugin-node-resolve';
  import { rollup, watch } from 'rollup';
  import typescript from 'rollup-plugin-esbuild';
  import taskloom from 'taskloom/rollup';
  const options = {
    input: 'src/${entry}',
    output: {
      ${output.includes('/') ? `dir: 'out', entryFileNames: '${output}'` : `file: 'out/${output}'`},
      format: '${format}',
      sourcemap: true,
    },
    plugins: [
      alias({ entries: { '@': process.cwd() + '/src' } }),
      resolve({ browser: ${!isForNode}, extensions: ['.js', '.ts'] }),
      commonjs(),
      typescript({ target: 'es2022' }),
      ${plugin}
    ],
  };
  ${watch ? `watch(options); ${KEEP_ALIVE}` : 'await (await rollup(options)).write(options.output);'}`;

describe.each([
  ['esbuild', esbuild, NEWEST],
  ['Rollup', rollup, NEWEST_ON_NEW_NODE],
])('%s', (_, script, newest) => {
  const appFor = (target: Target, files = {}, tools = newest) =>
    new App({ 'build.js': script(target), ...files }, tools);

  test.each([
    ['newest', 'esm', 'server.mjs', newest],
    ['newest', 'cjs', 'bin/server.js', newest],
    ['oldest', 'esm', 'server.mjs', OLDEST],
  ] as const)('the %s, for Node as %s, run from another folder', async (_, format, output, tools) => {
    const app = appFor({ entry: 'server.ts', format, isForNode: true, output }, {}, tools);
    expect(await app.build('build.js')).toBe('');
    expect(filesWith(app.path('out'), report.THREAD_CODE)).toEqual([expect.stringMatching(/^taskloom/)]);
    await report.expectServerToWork(app.deploy('out'), output);
  });

  test('a call that cannot be followed gets one warning', async () => {
    const target = { entry: 'unknown.ts', format: 'esm', isForNode: true, output: 'main.mjs' } as const;
    const printed = await appFor(target, { 'src/unknown.ts': report.UNKNOWN_CALL }).build('build.js');
    expect(printed.split(report.WARNING)).toHaveLength(2);
  });

  test('without the plugin there is no warning, and the error names it', async () => {
    const target = { entry: 'plain.ts', format: 'esm', isForNode: true, output: 'main.mjs', plugin: '' } as const;
    const app = appFor(target, { 'src/plain.ts': `${report.PLAIN_LINE} failure().then(console.log);` });
    expect(await app.build('build.js')).toBe('');
    report.expectAdvice((await app.deploy('out').node(['main.mjs'])).stdout);
  });

  test('a watcher builds again when a file of a thread changes', async () => {
    const app = appFor(
      { entry: 'edition.ts', format: 'esm', isForNode: true, output: 'main.mjs', watch: true },
      { 'src/edition.ts': "import { readEdition } from './scenario'; readEdition().then(console.log);" },
    );
    await startServer(app, 'build.js');
    const read = async () => (await app.node(['out/main.mjs'])).stdout.trim();
    await eventually(async () => expect(await read()).not.toBe(''));
    await report.expectEditsToArrive(app, read);
  });

  describeInChromium('for a page', (openTab) => {
    test.each([
      ['newest', 'esm', 'scripts/page.js', newest],
      ['newest', 'iife', 'page.js', newest],
      ['oldest', 'iife', 'page.js', OLDEST],
    ] as const)('the %s, as %s', async (_, format, output, tools) => {
      const html = pageWith(`${format === 'esm' ? 'type="module"' : ''} src="${output}"`);
      const app = appFor({ entry: 'page.ts', format, isForNode: false, output }, { 'out/index.html': html }, tools);
      expect(await app.build('build.js')).toBe('');
      await report.expectPageToWork(
        openTab,
        await serveFolder(app.deploy('out').folder, '/shop/', tools === newest ? ISOLATED : {}),
      );
    });
  });
});

test('esbuild, with `conditions` of its own, split into chunks, and with the output in memory', async () => {
  const app = new App({
    'build.js': `
      import { mkdirSync, writeFileSync } from 'node:fs';
      import { dirname } from 'node:path';
      import esbuild from 'esbuild';
      import taskloom from 'taskloom/esbuild';
      const { outputFiles } = await esbuild.build({
        entryPoints: ['src/server.ts', 'src/page.ts'],
        outdir: 'out',
        chunkNames: 'a b/[hash]',
        assetNames: 'assets/[name]',
        outExtension: { '.js': '.mjs' },
        conditions: ['production'],
        platform: 'node',
        format: 'esm',
        ...{ bundle: true, splitting: true, sourcemap: true, write: false },
        plugins: [taskloom()],
      });
      for (const { path, contents } of outputFiles) {
        mkdirSync(dirname(path), { recursive: true });
        writeFileSync(path, contents);
      }`,
  });
  expect(await app.build('build.js')).toBe('');
  await report.expectServerToWork(app.deploy('out'), 'server.mjs');
});
