import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { runInNewContext } from 'node:vm';
import { transformSync } from 'esbuild';

function shortenInternal(code: string, reserved: string[]): string {
  const script = `import * as names from './scripts/internal-names.js';
    const mentions = names.mentionsIn(process.argv[1]);
    const shortNames = names.chooseShortNames([mentions], new Set(process.argv.slice(2)));
    process.stdout.write(names.shortenInternalNames(process.argv[1], mentions, shortNames));`;
  const options = { cwd: join(__dirname, '..'), encoding: 'utf8' } as const;
  return execFileSync(process.execPath, ['--input-type=module', '-e', script, code, ...reserved], options);
}

test('internal members get short names, unless they are reserved, name data, or are spelled in a string', () => {
  const code = `class A { inner = 1; known = 1; stored = 1; spelled = 1; total({ inner }) { return inner + this.known; } }
    JSON.stringify([new A().total(new A()), 'spelled' in new A(), { stored: 1 }, Object.keys(new A())]);`;
  expect(JSON.parse(runInNewContext(shortenInternal(code, ['known'])))).toEqual([
    2,
    true,
    { stored: 1 },
    [expect.stringMatching(/^\$.$/), 'known', 'stored', 'spelled'],
  ]);
});

const SHORTEN = `import { shortenPrivateNames } from './scripts/private-names.js';
  process.stdout.write(shortenPrivateNames(process.argv[1], process.argv[2]));`;

test.each([
  [
    'a field, a getter and a method',
    'class A {\n private n = 2; private get m() { return this.n; } private f() { return this.m; } static run() { return new A().go(); } go() { return this.f(); } }',
  ],
  [
    'a private constructor',
    'class A {\n private constructor(private readonly n: number) {} static run() { return new A(2).go(); } go() { return this.n; } }',
  ],
  [
    'a private static member',
    'class A {\n private static k = 1; private n = 1; static run() { return A.k + new A().go(); } go() { return this.n; } }',
  ],
  [
    'destructuring',
    'class A {\n private n = 2; static run() { return new A().go(); } go() { const { n } = this; return n; } }',
  ],
  [
    'a member read from another instance',
    'class A {\n private n = 1; private m = 1; static run() { return new A().go(new A()); } go(a: A) { return a.n + this.m; } }',
  ],
  [
    'a base class with private members',
    'class B {\n private n = 1; get() { return this.n; } }\nclass A extends B {\n private m = 3; static run() { return new A().go(); } go() { return this.m - this.get(); } }',
  ],
])('shortening private names changes nothing else: %s', (_, source) => {
  const { code } = transformSync(source, { loader: 'ts', target: 'es2022' });
  const options = { cwd: join(__dirname, '..'), encoding: 'utf8' } as const;
  const shortened = execFileSync(process.execPath, ['--input-type=module', '-e', SHORTEN, code, source], options);
  expect(shortened).toContain('$a');
  expect(runInNewContext(`${shortened}; A.run()`)).toBe(2);
});
