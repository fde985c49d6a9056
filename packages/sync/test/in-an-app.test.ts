// What only a process of its own can show: its exit, its output, and threads that go without a word.
import { printed, ScratchApp } from '../../../test/support/scratch-app.js';

const app = new ScratchApp({
  'work.mjs': `
    export const shout = async (text) => (console.log('from the task'), console.error('and here'), text.toUpperCase());
    export const keepBusy = () => void setInterval(() => {}, 1000);
    export const spin = () => { for (;;); };
    export const grow = () => { for (const all = []; ; ) all.push(new Array(1000).fill(0.5)); };`,
  'typed.ts': 'export const twice = (n: number): number => 2 * n;',
  'throws.mjs': `throw new Error('at load');`,
  'exits.cjs': 'process.exit(4);',
  'broken.cjs': 'exports.f = (;',
  'imports-absent.mjs': `import 'absent';`,
  'never-loads.mjs': 'await new Promise(() => {});',
  'main-only.cjs': `if (!require('node:worker_threads').isMainThread) throw new Error('not on a thread');`,
})
  .withTaskloom()
  .withPackages('tsx');

const run = (body: string, flags: string[] = []) =>
  app.node([
    ...flags,
    '--input-type=module',
    '-e',
    `import { threadModule } from 'taskloom';
     import { runSync } from 'taskloom/sync';
     const at = (file) => threadModule(process.cwd() + '/' + file);
     const work = at('work.mjs');
     const failure = (...args) => { try { runSync(...args); } catch (error) { return error; } };
     ${body}`,
  ]);

test("a task's output comes before its result, and no thread keeps the process alive", async () => {
  const finished = await run(`
    failure(work.spin(), { timeoutMs: 1 });
    runSync(work.keepBusy());
    console.log(runSync(work.shout('done')), runSync(at('typed.ts').twice(2)));`);
  expect(finished).toEqual({ ...printed('from the task', 'DONE 4'), stderr: 'and here\n' });
});

test('a module that fails to load throws, each time, and the next one works', async () => {
  const files = ['absent.mjs', 'throws.mjs', 'broken.cjs', 'imports-absent.mjs', 'never-loads.mjs', 'exits.cjs'];
  const finished = await run(`
    for (const file of ${JSON.stringify(files)}) console.log(failure(at(file).f()).code, failure(at(file).f()).code);
    console.log(runSync(threadModule('node:path').join('a', 'b')).length);`);
  const twice = (code: string) => `${code} ${code}`;
  expect(finished).toEqual(
    printed(...files.map((file) => twice(/exits/.test(file) ? 'ERR_THREAD_CRASHED' : 'ERR_MODULE_LOAD')), 3),
  );
});

test('a thread that runs out of memory throws, and the next call works', async () => {
  const body = `console.log(failure(work.grow()).message); console.log(runSync(work.keepBusy()));`;
  expect(await run(body, ['--max-old-space-size=64'])).toEqual(
    printed('The thread that ran task "grow" ended without a word, as when out of memory', undefined),
  );
});

test('a thread that cannot start throws', async () => {
  expect(await run(`console.log(failure(work.spin()).message);`, ['--require=./main-only.cjs'])).toEqual(
    printed('The thread that ran task "spin" could not start'),
  );
});
