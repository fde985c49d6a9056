import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { runInNewContext } from 'node:vm';
import type { BuildOptions } from 'esbuild';
import { bundle } from './support/site.js';

const root = join(__dirname, '../..');

/** Leaves Node's modules as imports, where the test can see them, instead of failing on them. */
async function bundleOf(contents: string, platform: 'browser' | 'node' = 'browser') {
  const files = await bundle(undefined, { stdin: { contents, resolveDir: root }, platform, external: ['node:*'] });
  return files['stdin.js'];
}

const OF_NODE = /["']node:|\bprocess\.|\bBuffer\.|\b__dirname\b|\bsetImmediate\b/;

test.each(['', '/worker', '/jobs', '/threading', '/tracing', '/otel'])(
  'a browser bundle of taskloom%s holds nothing of Node',
  async (subpath) => {
    const code = await bundleOf(`export * from 'taskloom${subpath}';`);
    expect(code.split('\n').filter((line) => OF_NODE.test(line))).toEqual([]);
  },
);

test('a bundle for Node gets the host of Node', async () => {
  expect(await bundleOf(`export * from 'taskloom';`, 'node')).toMatch(OF_NODE);
});

test('thread code is linked in by threadModule() alone', async () => {
  const THREAD_CODE = /new Worker|Atomics\./;
  const closures = await bundleOf(`
    export { createTaskRunner, KeyedTaskRunner, ParallelTaskRunner, postTask, ThreadPool } from 'taskloom';
    export * from 'taskloom/jobs';
    export * from 'taskloom/tracing';`);
  expect(THREAD_CODE.test(closures)).toBe(false);
  expect(THREAD_CODE.test(await bundleOf(`export { threadModule } from 'taskloom';`))).toBe(true);
});

test('const enums are inlined', async () => {
  expect((await bundleOf(`export * from 'taskloom';`)).match(/\b(State|Flag|SlotState|ToPool)\.\w+/g)).toBeNull();
});

describe('warnings', () => {
  const APP = `
    import { createTaskRunner } from 'taskloom';
    globalThis.result = createTaskRunner({ maxQueue: 1 }).postTask(async () => 'ran');`;

  /** Runs the app where there is no `process`. */
  async function run(options: BuildOptions) {
    const files = await bundle(undefined, {
      stdin: { contents: APP, resolveDir: root },
      format: 'iife',
      logLevel: 'error',
      ...options,
    });
    const warnings: string[] = [];
    const page: any = {
      performance,
      navigator: {},
      console: { warn: (...words: string[]) => warnings.push(words.join(' ')) },
      Scheduler: {},
      scheduler: { postTask: setImmediate },
    };
    runInNewContext(files['stdin.js'], page);
    return { result: await page.result, warnings, hasText: /is ignored here|is a deadlock/.test(files['stdin.js']) };
  }

  test('are given in development', async () => {
    expect(await run({})).toEqual({ result: 'ran', warnings: [expect.stringContaining('maxQueued')], hasText: true });
  });

  test('are left out of a production build', async () => {
    expect(await run({ minify: true })).toEqual({ result: 'ran', warnings: [], hasText: false });
  });

  test('are off where nothing defines process.env.NODE_ENV', async () => {
    const options = { platform: 'neutral', conditions: ['browser', 'module'] } as BuildOptions;
    expect(await run(options)).toEqual({ result: 'ran', warnings: [], hasText: true });
  });
});

test("a page's entry points all use the modules with short names, so that they share one pool", async () => {
  const { exports } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
  const NEEDS_NODE = ['./testing', './durable', './bull-board', './sync'];
  const forPages = Object.keys(exports).filter((path) => exports[path].module && !NEEDS_NODE.includes(path));
  expect(forPages.filter((path) => !exports[path].browser?.module?.startsWith('./dist/esm/browser/'))).toEqual([]);
});

test('npm run size passes, and shows that closures alone cost much less than threads', () => {
  const table = execFileSync(process.execPath, ['scripts/size.js'], { cwd: root, encoding: 'utf8' });
  const gzipped = (row: string) => Number(new RegExp(`^${row} +[\\d.]+ kB +([\\d.]+) kB`, 'm').exec(table)![1]);
  expect(gzipped('Closures alone')).toBeLessThan(0.75 * gzipped('With threads'));
});
