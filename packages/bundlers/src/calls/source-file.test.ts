import { ScratchApp } from '../../../../test/support/scratch-app.js';
import { ANNOUNCE_PLUGIN } from '../own-files.js';
import { isCommonJs, SourceFile } from './source-file.js';

const app = new ScratchApp({
  'math.ts': 'export const one = 1;',
  'é #1.ts': '',
  'old.js': 'exports.one = 1;',
  'main.ts': '',
});
const MATH = "new URL('./math.ts', import.meta.url)";
const IMPORT = "import { threadModule } from 'taskloom';";

function read(text: string, name = 'main.ts') {
  const source = SourceFile.read(text, app.path(name));
  return {
    files: source?.threadModules ?? [],
    warnings: source?.warnings.map((warning) => source.describe(warning)) ?? [],
  };
}
const finds = (name: string) => ({ files: [app.path(name)], warnings: [] });
const NOTHING = { files: [], warnings: [] };

test.each([
  `${IMPORT} threadModule<typeof import('./math')>(${MATH}, { name: 'math' });`,
  `import { threadModule as load } from 'taskloom'; load(${MATH});`,
  `import * as all from "taskloom"; all.threadModule(${MATH}); all['threadModule']?.(${MATH});`,
  `import all from 'taskloom'; all.threadModule(${MATH});`,
  `import all = require('taskloom'); all.threadModule(${MATH});`,
  `const { threadModule: load } = await import('taskloom'); load(${MATH});`,
  `const all = __importStar(require('taskloom')); (0, all.threadModule)(${MATH});`,
  `require('taskloom').threadModule(require.resolve('./math'));`,
  `${IMPORT} const load = threadModule; class A { @tracked accessor math = load!(${MATH} as URL); }`,
  `function later() { return threadModule(${MATH}); } ${IMPORT}`,
  `${IMPORT} { const threadModule = 1; } threadModule(${MATH});`,
  `${IMPORT} const url = ${MATH}; threadModule(url);`,
  `${IMPORT} threadModule(new URL(\`./math.js\`, import.meta.url).href);`,
  `${IMPORT} threadModule(new URL('math.ts?v=1', import.meta.url));`,
  `${IMPORT} import { fileURLToPath, URL } from 'node:url'; threadModule(fileURLToPath(${MATH}));`,
  `${IMPORT} threadModule(import.meta.resolve('./math.js'));`,
  `${IMPORT} const n = <number>1; threadModule(${MATH});`,
])('finds %s', (text) => expect(read(text)).toEqual(finds('math.ts')));

test('finds a file that names itself, and one whose name is encoded', () => {
  expect(read(`${IMPORT} threadModule(new URL(import.meta.url));`)).toEqual(finds('main.ts'));
  expect(read(`${IMPORT} threadModule(new URL('./é %231.ts', import.meta.url));`)).toEqual(finds('é #1.ts'));
});

test.each([
  ['page.jsx', `${IMPORT} export default () => <b title="it's">{threadModule(${MATH})}</b>;`],
  ['page.tsx', `${IMPORT} export default <T,>(_: T) => <b>{threadModule(${MATH})}</b>;`],
  [
    'page.vue',
    `<template><b>a < b</b></template><script setup generic="T extends A<B>">${IMPORT} threadModule(${MATH})</script>`,
  ],
])('finds a call in %s', (name, text) => expect(read(text, name)).toEqual(finds('math.ts')));

test.each([
  `${IMPORT} // threadModule(${MATH})`,
  `${IMPORT} const text = "threadModule(${MATH})";`,
  `import 'taskloom'; import { threadModule } from 'other'; threadModule(${MATH});`,
  `${IMPORT} other.threadModule(${MATH});`,
  `${IMPORT} (threadModule) => threadModule(${MATH});`,
  `${IMPORT} function f() { threadModule(${MATH}); if (f) { var threadModule; } }`,
  `${IMPORT} try {} catch ({ threadModule }) { threadModule(${MATH}); }`,
  `${IMPORT} threadModule('served'); threadModule('node:zlib'); const name = 'served'; threadModule(name);`,
  `${IMPORT} threadModule(new URL('https://example.com/math.js'));`,
  `${IMPORT} threadModule(/* taskloom-ignore */ chosen);`,
  `${IMPORT} threadModule(${MATH}) )))`,
])('leaves alone %s', (text) => expect(read(text)).toEqual(NOTHING));

test.each([
  ['threadModule(chosen);', 'is not known until it runs'],
  ['threadModule(new URL(`./${name}.ts`, import.meta.url));', 'is not known until it runs'],
  ["threadModule(new URL('./math.ts', location.href));", 'is not known until it runs'],
  [`let url = ${MATH}; url = other; threadModule(url);`, 'is not known until it runs'],
  [`export const url = ${MATH}; threadModule(url);`, 'is not known until it runs'],
  ["threadModule(new URL('./absent.ts', import.meta.url));", 'absent.ts, and there is no such file'],
  ["export { threadModule } from 'taskloom';", 'calls through this export are not bundled'],
])('warns of %s, with its line', (code, reason) => {
  expect(read(`${IMPORT}\ninterface Gone {}\n${code}`)).toEqual({
    files: [],
    warnings: [expect.stringMatching(new RegExp(`main\\.ts:3: .*${reason}`))],
  });
});

test('an edit moves no line, and leaves directives first', () => {
  const text = `#!/usr/bin/env node\n'use client';\n${IMPORT}\nthreadModule(new URL(\n'./math.ts',\nimport.meta.url));\nlast();`;
  const source = SourceFile.read(text, app.path('main.ts'))!.replaceSources(() => 'it');
  expect(source.addImport('first').rewritten()!.code).toBe(
    `#!/usr/bin/env node\n'use client';\nimport "first";${ANNOUNCE_PLUGIN}${IMPORT}\nthreadModule(it\n\n);\nlast();`,
  );
});

test.each([
  [`${IMPORT} threadModule(chosen);`, true],
  [`${IMPORT} export const load = threadModule;`, true],
  ["export * from 'taskloom';", true],
  ["import { postTask } from 'taskloom'; postTask(() => 1);", false],
])('whether %s tells the core of the plugin', (text, expected) => {
  const source = SourceFile.read(text, app.path('main.ts'))!.replaceSources(() => 'it');
  expect(source.rewritten()?.code.includes(ANNOUNCE_PLUGIN) ?? false).toBe(expected);
});

test('CommonJS stays CommonJS', () => {
  const source = SourceFile.read("require('taskloom');", app.path('old.js'))!;
  expect(source.addImport('first', 'it').rewritten()!.code).toBe(`const it = require("first");require('taskloom');`);
  expect(['old.js', 'math.ts'].map((name) => isCommonJs(app.path(name)))).toEqual([true, false]);
});
