// Skipped unless `npm run test:runtimes` has installed the runtimes and named their folder.
import { join } from 'node:path';
import { appWith, packTarball } from './support/checkout.js';
import { printed, type ScratchApp } from './support/scratch-app.js';

const folder = process.env.TASKLOOM_TEST_RUNTIMES;

const FILES = {
  'package.json': { type: 'module', dependencies: { taskloom: '*', devalue: '*' } },
  'factor.ts': 'export enum Factor { Double = 2 }',
  'scale.ts': "import { Factor } from './factor.ts'; export const scale = (n: number) => n * Factor.Double;",
  'tasks.js': `
    import { currentTask, transfer } from 'taskloom';
    export const echo = (value) => value;
    export const wait = (ms) => new Promise((resolve) => setTimeout(resolve, ms, 'waited'));
    export const fail = () => { throw Object.assign(new RangeError('no'), { code: 'E_NO' }); };
    export const exit = () => process.exit(3);
    export const crash = () => new Promise(() => setTimeout(() => { throw new Error('crash'); }));
    export const spin = () => { for (;;); };
    export const spinPolitely = () => { for (;;) currentTask().throwIfAborted(); };
    export const back = (buffer) => transfer(buffer, [buffer]);
    export const log = () => { for (let n = 0; n < 100; n++) console.log(n); };
    export function* count(to) { for (let n = 0; n < to; n++) yield n; }
    export class Counter { n = 0; next() { return ++this.n; } }`,
};

const PRELUDE = `
  import { AsyncLocalStorage } from 'node:async_hooks';
  import * as taskloom from 'taskloom';
  const { createTaskRunner, postTask, threadModule } = taskloom;
  taskloom.initGlobalThreadPool({ workers: 1, killAfterMs: 50 });
  const tasks = threadModule(new URL('./tasks.js', import.meta.url));
  const show = (handle) => handle.then((value) => console.log(String(value)), (error) => console.log(error.code));`;

const CASES: [name: string, script: string, ...lines: unknown[]][] = [
  [
    'a burst of numbers and objects keeps its order',
    `const runner = createTaskRunner();
     const sent = Array.from({ length: 2000 }, (_, n) => (n % 2 ? n : { n: new Date(n) }));
     console.log(JSON.stringify(await Promise.all(sent.map((value) => runner.postTask(tasks.echo(value))))) === JSON.stringify(sent));`,
    true,
  ],
  [
    'a pending task holds the process open, on a thread that had gone idle too',
    `await postTask(tasks.echo()); await new Promise((resolve) => setTimeout(resolve, 50)); show(postTask(tasks.wait(200)));`,
    'waited',
  ],
  [
    'packages and built-ins load',
    `await show(postTask(threadModule('node:path').basename('/a/b')));
     await postTask(threadModule('devalue').absent()).catch((error) => console.log(/It has: .*stringify/.test(error.message)));`,
    'b',
    true,
  ],
  ['an error keeps its fields', `await show(postTask(tasks.fail()));`, 'E_NO'],
  [
    'a thread that exits or crashes fails one task',
    `for (const task of [tasks.exit(), tasks.crash(), tasks.echo('next')]) await show(postTask(task));`,
    'ERR_THREAD_CRASHED',
    'ERR_THREAD_CRASHED',
    'next',
  ],
  [
    'results made before a thread exits are delivered',
    `await postTask(tasks.echo());
     const handles = Array.from({ length: 500 }, (_, n) => postTask(n === 250 ? tasks.exit() : tasks.echo(new Date(n))));
     console.log((await Promise.allSettled(handles)).flatMap(({ status }, n) => (status === 'rejected' ? n : [])).join());`,
    250,
  ],
  [
    'a loop sees its timeout',
    `await show(postTask(tasks.spinPolitely(), { timeoutMs: 20 })); await show(postTask(tasks.echo('next')));`,
    'ERR_TASK_TIMEOUT',
    'next',
  ],
  [
    'a runaway loop loses its thread',
    `const runner = createTaskRunner();
     await show(runner.postTask(tasks.spin(), { timeoutMs: 20 })); await show(runner.postTask(tasks.echo('next')));`,
    'ERR_TASK_TIMEOUT',
    'next',
  ],
  [
    'buffers move',
    `const buffer = new ArrayBuffer(8);
     console.log([(await postTask(tasks.back(taskloom.transfer(buffer, [buffer])))).byteLength, buffer.byteLength].join());`,
    '8,0',
  ],
  [
    'streams and objects work',
    `let sum = 0;
     for await (const n of createTaskRunner().postStream(tasks.count(1000))) sum += n;
     console.log(sum); await show(new taskloom.SingleThreadTaskRunner().create(tasks.Counter).next());`,
    499500,
    1,
  ],
  [
    "a closure sees its poster's context",
    `const storage = new AsyncLocalStorage();
     const runner = createTaskRunner();
     const post = () => runner.postTask(() => String(storage.getStore()));
     await show(Promise.all([storage.run('a', post), post(), storage.run('b', post)]));`,
    'a,undefined,b',
  ],
  [
    "a thread's output survives a shutdown",
    `await postTask(tasks.log()); await taskloom.shutdownGlobalThreadPool();`,
    ...Array.from({ length: 100 }, (_, n) => n),
  ],
];

(folder === undefined ? describe.skip : describe)('the packed package', () => {
  let app: ScratchApp;
  beforeAll(async () => {
    app = (await appWith(await packTarball())).write(FILES);
  }, 900_000);

  describe.each([
    ['node', []],
    ['bun', ['--no-install']],
    ['deno', ['run', '--allow-all', '--cached-only']],
  ])('on %s', (runtime, flags) => {
    const env = { DENO_NO_UPDATE_CHECK: '1', DO_NOT_TRACK: '1' };
    const runFile = (file: string) => app.run(join(folder!, 'node_modules/.bin', runtime), [...flags, file], { env });
    const run = (script: string) => (app.write({ 'main.js': PRELUDE + script }), runFile('main.js'));

    test.each(['imports.mjs', 'requires.cjs'])('%s runs a thread task, and exits', async (file) => {
      expect(await runFile(file)).toEqual(printed(42));
    });

    for (const [name, script, ...lines] of CASES) {
      // Deno prints a worker's uncaught exception by itself, handled or not.
      const stderr = runtime === 'deno' && script.includes('crash') ? expect.stringContaining('Error: crash') : '';
      test(name, async () => expect(await run(script)).toEqual({ ...printed(...lines), stderr }));
    }

    // Node's ways with TypeScript have a test file of their own.
    if (runtime !== 'node') {
      test('TypeScript needs no compiler installed', async () => {
        const script = `await show(postTask(threadModule(new URL('./scale.js', import.meta.url)).scale(21)));`;
        expect(await run(script)).toEqual(printed(42));
      });
    }
  });
});
