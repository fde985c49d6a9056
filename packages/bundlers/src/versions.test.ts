import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import esbuildPlugin from 'taskloom/esbuild';
import rollupPlugin from 'taskloom/rollup';
import vitePlugins from 'taskloom/vite';
import webpackPlugin from 'taskloom/webpack';
import { projectRoot, ScratchApp } from '../../../test/support/scratch-app.js';
import { checkVersion, SUPPORTED } from './versions.js';

const read = (path: string) => readFileSync(join(projectRoot, path), 'utf8');

test.each([
  ['Vite', '5.4.21', 'upgrade Vite'],
  ['Vite', '6.0.0', undefined],
  ['Vite', '8.10.0-beta.1', undefined],
  ['Vite', '10.0.0', 'look for a newer taskloom'],
  ['webpack', '5.9.0', 'upgrade webpack'],
  ['webpack', '5.100.0', undefined],
  ['esbuild', '0.29.0', 'look for a newer taskloom'],
  ['esbuild', '1.0.0', 'look for a newer taskloom'],
] as const)('%s %s', (tool, version, advice) => {
  const warn = jest.fn();
  checkVersion(tool, version, warn);
  expect(warn.mock.calls).toEqual(
    advice ? [[expect.stringMatching(`does not know ${tool} ${version}.*${advice}`)]] : [],
  );
});

test("each plugin warns in its tool's own way", async () => {
  const warn = jest.fn();
  const vite: any = vitePlugins().find(({ name }) => name === 'taskloom:version');
  vite.configResolved.call({ meta: { viteVersion: '9.0.0' } }, { plugins: [], logger: { warnOnce: warn } });
  (rollupPlugin() as any).buildStart.call({ meta: { rollupVersion: '3.0.0' }, warn });
  const hooks = { afterEnvironment: { tap() {} }, finishMake: { tapPromise() {} } };
  for (const webpack of [{ version: '6.0.0' }, { version: '5.75.0', rspackVersion: '3.0.0' }]) {
    webpackPlugin().apply({ webpack, hooks, getInfrastructureLogger: () => ({ warn }) });
  }
  const onStart = jest.fn();
  const others = { onLoad() {}, onResolve() {}, onEnd() {} };
  esbuildPlugin().setup({ initialOptions: { bundle: true }, esbuild: { version: '0.20.0' }, onStart, ...others });
  warn(onStart.mock.calls[0][0]().warnings[0].text);
  expect(warn.mock.calls.map(([message]) => /does not know (.*?)\. /.exec(message)?.[1])).toEqual([
    'Vite 9.0.0',
    'Rollup 3.0.0',
    'webpack 6.0.0',
    'Rspack 3.0.0',
    'esbuild 0.20.0',
  ]);
});

test('a tool that does not tell its version is found by its package', async () => {
  const app = new ScratchApp({
    'node_modules/next/package.json': { version: '15.5.0' },
    'main.js': "require('taskloom/next').withTaskloom();",
  }).withTaskloom();
  expect((await app.node(['main.js'])).stderr).toContain('does not know Next 15.5.0');
});

test.each(Object.entries(SUPPORTED))('the versions of %s are those that are tested and documented', (tool, range) => {
  const { packages } = JSON.parse(read('packages/bundlers/test/tools/package-lock.json'));
  const path = `node_modules/${tool === 'Rspack' ? '@rspack/core' : tool.toLowerCase()}`;
  const begins = (bound: string) => expect.stringMatching(`^${bound}\\.`);
  expect(packages[path].version).toEqual(begins(range.newest));
  // Next has one major, and its apps take too long to build twice.
  if (tool !== 'Next') expect(packages[`oldest/${path}`].version).toEqual(begins(range.oldest));
  expect(read('docs/typescript-and-bundlers.md')).toMatch(
    new RegExp(`\\| ${tool} +\\| ${range.oldest} to ${range.newest}\\.x `),
  );
});
