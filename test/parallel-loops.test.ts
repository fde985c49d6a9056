// mapTasks in an app: what it holds, and what it adds to a bundle.
import { buildSync } from 'esbuild';
import { printed, projectRoot, ScratchApp } from './support/scratch-app.js';

test('200 MB of items from a stream go through threads in a heap of 40 MB', async () => {
  const app = new ScratchApp({
    'work.mjs': `export const first = ([number]) => number;`,
    'main.mjs': `
      import { Readable } from 'node:stream';
      import { mapTasks, threadModule, ThreadPool } from 'taskloom';
      const work = threadModule(new URL('./work.mjs', import.meta.url));
      const items = Readable.from(function* () { for (let n = 0; n < 200_000; n++) yield new Array(125).fill(n); }());
      let count = 0;
      const runner = new ThreadPool({ workers: 2 });
      for await (const number of mapTasks(items, work.first, { runner })) if (number === count) count++;
      console.log(count);`,
  }).withTaskloom();
  expect(await app.node(['--max-old-space-size=40', 'main.mjs'])).toEqual(printed(200_000));
});

test('a bundle holds its code only if it imports it', () => {
  const holdsIt = (names: string) => {
    const stdin = { contents: `export { ${names} } from 'taskloom';`, resolveDir: projectRoot };
    const { outputFiles } = buildSync({ stdin, bundle: true, write: false, format: 'esm', tsconfigRaw: {} });
    return /runners\/(map-\w+|task-map)\.js/.test(outputFiles[0].text);
  };
  expect([holdsIt('postTask, ParallelTaskRunner, threadModule'), holdsIt('mapTasks')]).toEqual([false, true]);
});
