import { App } from '../support/app.js';
import { REPORT, THREAD_CODE, THROWING_LINE } from '../support/report.js';
import { NEWEST, NEWEST_ON_NEW_NODE, OLDEST } from '../support/tools.js';

/** The same tests under each runner. `math` is the code that names math.ts. */
const suite = (math: string) => `
  import { postTask, shutdownGlobalThreadPool, threadModule } from 'taskloom';
  import { TaskEnvironment } from 'taskloom/testing';
  import * as words from './words';

  const math = threadModule<typeof import('./math')>(${math});

  test('the whole scenario, on real threads', async () => {
    expect(JSON.parse(JSON.stringify(await (await import('./scenario')).run()))).toEqual(${JSON.stringify(REPORT)});
    const stack = await postTask(math.fail()).catch((error) => error.stack);
    expect(stack).toMatch(/${THREAD_CODE}\\n.*math\\.ts[^:]*:${THROWING_LINE}:/);
    await shutdownGlobalThreadPool();
  }, 200_000);

  test('in a TaskEnvironment', async () => {
    const environment = new TaskEnvironment({ modules: { words }, patienceMs: 100_000 });
    expect(await postTask(math.describe(), { name: 'It' })).toBe('${REPORT.described}');
    expect(await postTask(math.delegate(3))).toBe(-9);
    expect([...(await postTask(math.double(new Uint8Array([1, 2]))))]).toEqual([2, 4]);
    expect(await postTask(threadModule<typeof words>('words').shortWord('a b'))).toBe('a');
    await environment.dispose();
  }, 200_000);`;

const PLAIN_LINE = "new URL('./math.ts', import.meta.url)";

describe.each(['node', 'jsdom', 'happy-dom'])('vitest, in its environment %s', (environment) => {
  const run = (config: string, files: Record<string, string>, tools = NEWEST_ON_NEW_NODE) =>
    new App({ 'vitest.config.js': config, ...files }, tools).build(tools.path('vitest/vitest.mjs'), 'run');
  const settings = `test: { globals: true, environment: '${environment}' }`;

  const versions = [['newest', NEWEST_ON_NEW_NODE] as const, ['oldest', OLDEST] as const];
  test.each(environment === 'happy-dom' ? versions.slice(0, 1) : versions)(
    "the %s, with the plugin, and an alias that only Vite's configuration has",
    async (_, tools) => {
      const config = `
      import taskloom from 'taskloom/vite';
      export default { plugins: [taskloom()], resolve: { alias: { '@': import.meta.dirname + '/src' } }, ${settings} };`;
      const printed = await run(config, { 'tsconfig.json': '{}', 'src/app.test.ts': suite(PLAIN_LINE) }, tools);
      expect(printed).toMatch(/Tests +2 passed/);
      expect(printed).not.toMatch(/warning|does not know|close timed out/i);
    },
  );

  test('without the plugin', async () => {
    expect(await run(`export default { ${settings} };`, { 'src/app.test.ts': suite(PLAIN_LINE) })).toMatch(/2 passed/);
  });
});

describe.each(['node', 'jsdom'])('jest, in its environment %s', (testEnvironment) => {
  const JEST = [NEWEST.path('jest/bin/jest.js'), '--runInBand'];
  const config = (useESM: boolean) => ({
    testEnvironment,
    cacheDirectory: '<rootDir>/cache',
    moduleNameMapper: { '^@/(.*)': '<rootDir>/src/$1' },
    transform: { '\\.ts$': ['ts-jest', { useESM, diagnostics: false }] },
  });

  test('with ES modules', async () => {
    const app = new App({
      'jest.config.json': {
        ...config(true),
        extensionsToTreatAsEsm: ['.ts'],
        ...(testEnvironment === 'jsdom' && { testEnvironmentOptions: { customExportConditions: ['node'] } }),
      },
      'src/app.test.ts': suite(PLAIN_LINE),
    });
    expect(await app.build('--experimental-vm-modules', ...JEST)).toContain('2 passed, 2 total');
  });

  test('with CommonJS, which has no import.meta', async () => {
    const app = new App({
      'package.json': {},
      'jest.config.json': config(false),
      'src/app.test.ts': suite("require.resolve('./math')"),
    });
    for (const name of ['src/math.ts', 'src/scenario.ts']) {
      app.edit(name, /new URL\('(\.\/\w+)\.[jt]s', import\.meta\.url\)/g, "require.resolve('$1')");
    }
    // jest cannot load the library that is an ES module.
    app.edit('src/scenario.ts', "import { shout } from 'shout';", '');
    app.edit('src/scenario.ts', "await shout('Hello'), ", "await whisper('Hello'), ");
    app.edit('src/app.test.ts', REPORT.libraries[0], REPORT.libraries[1]);
    expect(await app.build(...JEST)).toContain('2 passed, 2 total');
  });
});
