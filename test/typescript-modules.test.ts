import { execFileSync } from 'node:child_process';
import { nodePath, printed, ScratchApp, succeeded } from './support/scratch-app.js';

const canStripTypes = execFileSync(nodePath, ['-p', 'typeof require("module").stripTypeScriptTypes']).includes(
  'function',
);
const testIf = (condition: boolean) => (condition ? test : test.skip);

/** An enum, a parameter property, an import of a type, and relative imports with and without an ending. */
const MATH = {
  'src/math.ts': `
    import { currentTask } from 'taskloom';
    import { isMainThread } from 'node:worker_threads';
    import { Factor, type Amount } from './factor.js';
    import { Box } from './box';
    export function scale(n: Amount): string {
      return [new Box(n).value * Factor.Double, isMainThread, currentTask()?.name].join();
    }`,
  'src/factor.ts': 'export enum Factor { Double = 2 }\nexport type Amount = number;',
  'src/box/index.ts': 'export class Box { constructor(readonly value: number) {} }',
};
const SCALED = '42,false,scale';

/** Valid as JavaScript and as TypeScript, in either module system. */
const main = (file: string) => `
  Promise.all([import('taskloom'), import('node:path')])
    .then(([{ postTask, threadModule }, { resolve }]) => postTask(threadModule(resolve('${file}')).scale(21)))
    .then(console.log, (error) => console.log(error.code, error.message));`;

function project(type: string | undefined, ...packages: string[]) {
  const files = { ...MATH, 'package.json': { type }, 'main.js': main('src/math.js'), 'main.ts': main('src/math.ts') };
  return new ScratchApp(files).withTaskloom().withPackages(...packages);
}

describe.each(['module', 'commonjs', undefined])('in a package of type %s', (type) => {
  test('plain node, with tsx installed', async () => {
    expect(await project(type, 'tsx').node(['main.js'])).toEqual(printed(SCALED));
  });

  test('plain node, with only typescript installed', async () => {
    expect(await project(type, 'typescript').node(['main.js'])).toEqual(printed(SCALED));
  });

  test.each(['tsx', 'typescript'])('an import through the `paths` of tsconfig.json, with %s', async (compiler) => {
    const app = project(type, compiler).write({
      'tsconfig.json': { compilerOptions: { paths: { '@/*': ['./src/*'], box: ['./src/box'] } } },
      'src/math.ts': MATH['src/math.ts'].replace('./factor.js', '@/factor.js').replace('./box', 'box'),
    });
    expect(await app.node(['main.js'])).toEqual(printed(SCALED));
  });

  test('node --import tsx', async () => {
    expect(await project(type, 'tsx').node(['--import', 'tsx', 'main.ts'])).toEqual(printed(SCALED));
  });
});

test('the tsx command', async () => {
  expect(await project('module', 'tsx').node(['node_modules/tsx/dist/cli.mjs', 'main.ts'])).toEqual(printed(SCALED));
});

test('the tsx command, when the app has not installed it', async () => {
  const app = project('module');
  expect(await app.node([require.resolve('tsx/cli'), 'main.ts'])).toEqual(printed(SCALED));
});

test('jest with ts-jest, and no tsx', async () => {
  const app = project(undefined, 'jest', 'ts-jest', 'typescript').write({
    'jest.config.json': { preset: 'ts-jest', cacheDirectory: '<rootDir>/cache', testTimeout: 60_000 },
    'tsconfig.json': { compilerOptions: { module: 'node16', isolatedModules: true } },
    'src/math.test.ts': `
      import { postTask, threadModule } from 'taskloom';
      const math = threadModule<typeof import('./math')>(require.resolve('./math'));
      test('scales', async () => expect(await postTask(math.scale(21))).toBe('${SCALED}'));`,
  });
  const { code, stderr } = await app.node(['node_modules/jest/bin/jest.js', '--runInBand']);
  expect({ code, stderr }).toEqual({ code: 0, stderr: expect.stringContaining('1 passed, 1 total') });
  expect(stderr).not.toContain('did not exit');
});

test.each(['forks', 'threads'])('vitest on %s, and no tsx', async (pool) => {
  const app = project('module', 'vitest', 'typescript').write({
    'src/math.test.ts': `
      import { postTask, threadModule } from 'taskloom';
      import { expect, test } from 'vitest';
      const math = threadModule<typeof import('./math.js')>(new URL('./math.js', import.meta.url));
      test('scales', async () => expect(await postTask(math.scale(21))).toBe('${SCALED}'));`,
  });
  expect(
    await succeeded(app.node(['node_modules/vitest/vitest.mjs', 'run', `--pool=${pool}`, '--testTimeout=60000'])),
  ).toContain('1 passed');
});

describe.each(['tsx', 'typescript'])('with %s', (compiler) => {
  test('each ending loads by its compiled name, from an odd folder, and a compiled file wins', async () => {
    const source = (text: string) => `export const who = (): string => '${text}';`;
    const app = project('module', compiler).write({
      'a #1 100%/a.mts': "export { who } from './b.mjs';",
      'a #1 100%/b.mts': source('mts'),
      'a #1 100%/c.cts': "export { who } from './d.cjs';",
      'a #1 100%/d.cts': source('cts'),
      'a #1 100%/e.ts': source('source'),
      'a #1 100%/e.js': "export const who = () => 'compiled';",
      'workspace/package.json': { type: 'module', exports: './index.ts' },
      'workspace/index.ts': source('workspace'),
      'main.js': `
        import { resolve } from 'node:path';
        import { initGlobalThreadPool, postTask, threadModule } from 'taskloom';
        initGlobalThreadPool(1);
        const files = ['a.mjs', 'c.cjs', 'e.js'].map((name) => resolve('a #1 100%', name));
        for (const source of [...files, 'workspace']) console.log(await postTask(threadModule(source).who()));`,
    });
    app.link('node_modules/workspace', app.path('workspace'));
    expect(await app.node(['main.js'])).toEqual(printed('mts', 'cts', 'compiled', 'workspace'));
  });

  test('tsconfig.json is obeyed, and a stack names the line of the source', async () => {
    const app = project('module', compiler).write({
      'tsconfig.json': { compilerOptions: { experimentalDecorators: true } },
      'src/math.ts': `interface Unused {
          field: number;
        }
        const count = (...args: unknown[]) => void (decoratorArguments = args.length);
        let decoratorArguments = 0;
        class Decorated { @count method() {} }
        export const scale = () => decoratorArguments + ' ' + /math.ts:\\d+/.exec(new Error().stack!);`,
    });
    expect(await app.node(['main.js'])).toEqual(printed('3 math.ts:7'));
  });

  test('a syntax error names its file and line', async () => {
    const app = project('module', compiler).write({ 'src/factor.ts': '\nexport enum {' });
    expect((await app.node(['main.js'])).stdout).toMatch(/^ERR_MODULE_LOAD [^]*factor\.ts:2/);
  });
});

test('a JavaScript module may import TypeScript in an app that tsx started', async () => {
  const app = project('module', 'tsx').write({
    'outer.js': "export * from './src/math.js';",
    'main.ts': main('outer.js'),
  });
  expect(await app.node(['--import', 'tsx', 'main.ts'])).toEqual(printed(SCALED));
});

test('a JavaScript module loads no compiler', async () => {
  const app = project('commonjs', 'tsx', 'typescript').write({
    'src/math.js': `exports.scale = () => Object.keys(require.cache).map((path) => require('path').basename(path)).join();`,
  });
  expect(await app.node(['main.js'])).toEqual(printed('thread.cjs,math.js'));
});

testIf(!canStripTypes)('with no compiler, the error names the file and the fix', async () => {
  const { stdout } = await project('module').node(['main.js']);
  expect(stdout).toMatch(/^ERR_MODULE_LOAD .*src.math\.ts is TypeScript.*npm install --save-dev tsx/);
});

describe("under Node's own type stripping", () => {
  const ERASABLE = {
    'src/factor.ts': 'export const Factor = { Double: 2 } as const;\nexport type Amount = number;',
    'src/box/index.ts': 'export class Box { value: number; constructor(value: number) { this.value = value; } }',
  };

  testIf(canStripTypes).each(['module', undefined])('type %s needs no compiler installed', async (type) => {
    expect(await project(type).write(ERASABLE).node(['main.ts'])).toEqual(printed(SCALED));
  });

  testIf(canStripTypes).each(['tsx', 'typescript'])('an enum runs with %s installed', async (compiler) => {
    expect(await project('module', compiler).node(['main.ts'])).toEqual(printed(SCALED));
  });

  testIf(canStripTypes)(
    'with neither, an enum runs if this Node can compile one, or the error has the fix',
    async () => {
      const app = project('module');
      const probe = await app.node([
        '-e',
        'require("module").stripTypeScriptTypes("enum A {}", { mode: "transform" })',
      ]);
      expect((await app.node(['main.ts'])).stdout).toMatch(
        probe.code === 0 ? SCALED : /^ERR_MODULE_LOAD .*Node cannot compile .*\.ts.*npm install --save-dev tsx/,
      );
    },
  );
});
