import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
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

test('npm run size passes, and shows that closures alone cost much less than threads', () => {
  const table = execFileSync(process.execPath, ['scripts/size.js'], { cwd: root, encoding: 'utf8' });
  const gzipped = (row: string) => Number(new RegExp(`^${row} +[\\d.]+ kB +([\\d.]+) kB`, 'm').exec(table)![1]);
  expect(gzipped('Closures alone')).toBeLessThan(0.75 * gzipped('With threads'));
});
