import { existsSync } from 'node:fs';
import { ScratchApp } from '../../../../test/support/scratch-app.js';
import { SourceFile } from './source-file.js';

const installed = (name: string, manifest: object, files: Record<string, string>) =>
  Object.entries({ 'package.json': manifest, ...files }).map(([file, text]) => [`node_modules/${name}/${file}`, text]);

const app = new ScratchApp(
  Object.fromEntries([
    ...installed('@scope/plain', {}, { 'index.js': 'exports.one = 1;' }),
    ...installed('native', {}, { 'index.js': "require('./inner');", 'inner.js': "require('./addon.node');" }),
    ...installed('files', { exports: { import: './index.js' } }, { 'index.js': "export * from 'node:fs';" }),
    ...installed('both', { browser: { fs: false } }, { 'index.js': "require('fs');" }),
    ...installed('shimmed', { dependencies: { buffer: '*' } }, { 'index.js': "require('buffer');" }),
  ]),
);

async function readForPage(code: string) {
  const source = SourceFile.read(`import { threadModule } from 'taskloom';\n${code}`, app.path('main.ts'))!;
  await source.addPackages(async (name) => [app.path('node_modules', name, 'index.js')].find(existsSync));
  const rewritten = source.replaceSources(() => 'chunk').rewritten()!;
  return { code: rewritten.code.split('\n')[1], warnings: source.warnings.map((warning) => source.describe(warning)) };
}

test.each(['@scope/plain', 'both', 'shimmed'])('%s is bundled, and keeps its name', async (name) => {
  const code = `threadModule(({ href: "${name}", loader: chunk }));`;
  expect(await readForPage(`threadModule('${name}');`)).toEqual({ code, warnings: [] });
});

test('a constant that holds the name is left for its other uses', async () => {
  const { code } = await readForPage("export const name = 'both'; threadModule(name);");
  expect(code).toBe(`export const name = 'both'; threadModule(({ href: "both", loader: chunk }));`);
});

test.each([
  ["'native'", "main.ts:2: 'native' imports './addon.node', so it is not bundled"],
  ["'files'", "main.ts:2: 'files' imports 'node:fs', so it is not bundled"],
  ["'@scope/absent'", "main.ts:2: '@scope/absent' cannot be found"],
  ["'served'", undefined],
  ["'zlib'", undefined],
  ["/* taskloom-ignore */ 'both'", undefined],
])('%s is left as it is', async (argument, warning) => {
  const code = `threadModule(${argument});`;
  expect(await readForPage(code)).toEqual({ code, warnings: warning ? [expect.stringContaining(warning)] : [] });
});
