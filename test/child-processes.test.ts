// isolation: 'process', seen from outside: what is left when the app dies, and how apps start.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { until } from '../packages/core/test/contract/waiting.js';
import { nodePath, printed, ScratchApp } from './support/scratch-app.js';

const posix = process.platform === 'win32' ? test.skip : test;

const PRELUDE = `
  const { createTaskRunner, threadModule, ThreadPool } = require('taskloom');
  const pool = new ThreadPool({ isolation: 'process', workers: 3 });
  const work = threadModule(require.resolve('./work.cjs'));`;

const app = new ScratchApp({
  'work.cjs': `
    const say = (what) => console.log(what, process.pid);
    exports.echo = (value) => value;
    exports.idle = () => { setInterval(() => {}, 1000); say('idle'); };
    exports.spin = () => { say('spinning'); for (;;); };
    exports.block = () => { say('blocked'); require('node:child_process').execSync('sleep 600; true'); };
    exports.finishOnSignal = async () => {
      const { signal } = require('taskloom').currentTask();
      say('working');
      await new Promise((resolve) => signal.addEventListener('abort', resolve));
      return 'finished';
    };`,
  'busy.cjs': `${PRELUDE}
    pool.postTask(work.spin()); pool.postTask(work.block()); pool.postTask(work.idle());
    process.stdin.on('data', (text) => { if (String(text) === 'exit') process.exit(); throw new Error('fatal'); });`,
  'orderly.cjs': `${PRELUDE}
    pool.postTask(work.finishOnSignal()).then(console.log);
    process.on('SIGINT', () => pool.shutdown().then(() => console.log('shut down')));`,
  'tool/node_modules/beside/index.js': `exports.where = () => 'beside the main script';`,
}).withTaskloom();

/** As a shell would, in a process group of its own. */
function start(main: string) {
  const child = spawn(nodePath, [main], { cwd: app.folder, detached: true, stdio: ['pipe', 'pipe', 'ignore'] });
  const run = { child, output: '', closed: once(child, 'close') };
  child.stdout.on('data', (text) => (run.output += text));
  return run;
}

function aliveIn(groups: string[]): string[] {
  const rows = execFileSync('ps', ['-A', '-o', 'pgid=,stat=,comm='], { encoding: 'utf8' }).split('\n');
  return rows.filter((row) => groups.includes(row.trim().split(' ')[0]) && !/^\s*\d+\s+Z/.test(row));
}

posix.each(['SIGKILL', 'SIGTERM', 'exit', 'throw'])(
  'no child, idle, spinning or blocked, outlives the app: %s',
  async (end) => {
    const run = start('busy.cjs');
    const pids = (): string[] => run.output.match(/\d+/g) ?? [];
    try {
      await until(() => pids().length === 3 && aliveIn(pids()).some((row) => row.endsWith('sleep')));
      if (end.startsWith('SIG')) run.child.kill(end as NodeJS.Signals);
      else run.child.stdin.write(end);
      await run.closed;
      await until(() => aliveIn(pids()).length === 0);
    } finally {
      run.child.kill('SIGKILL');
    }
  },
);

posix("Ctrl-C, which a terminal sends to the app's whole group, leaves it to shut down in order", async () => {
  const run = start('orderly.cjs');
  await until(() => run.output.includes('working'));
  process.kill(-run.child.pid!, 'SIGINT');
  expect(await run.closed).toEqual([0, null]);
  expect(run.output).toMatch(/^working \d+\nfinished\nshut down\n$/);
});

describe('a child starts', () => {
  const echo = `${PRELUDE} pool.postTask(work.echo('once')).then(console.log);`;
  const asModule = `const require = (await import('node:module')).createRequire(process.cwd() + '/'); ${echo}`;

  test.each([
    ['--eval', ['-e', echo], ''],
    ['--input-type', ['--input-type=module', '-e', asModule], ''],
    ['--input-type in NODE_OPTIONS', ['-e', asModule], '--input-type=module'],
  ])('under %s', async (_, args, NODE_OPTIONS) => {
    expect(await app.node(args, { env: { NODE_OPTIONS } })).toEqual(printed('once'));
  });

  test('from a worker thread', async () => {
    app.write({ 'echo.cjs': echo });
    expect(await app.node(['-e', `new worker_threads.Worker('./echo.cjs')`])).toEqual(printed('once'));
  });

  test.each([
    ['typescript', []],
    ['tsx', []],
    ['tsx', ['--import', 'tsx']],
  ])('TypeScript with %s %j', async (compiler, flags) => {
    const main = `${PRELUDE} pool.postTask(threadModule(__dirname + '/typed.ts').double(21)).then(console.log);`;
    const typed = new ScratchApp({ 'main.cjs': main, 'work.cjs': '' }).withTaskloom().withPackages(compiler);
    typed.write({ 'typed.ts': 'enum Factor { Two = 2 } export const double = (n: number): number => n * Factor.Two;' });
    expect(await typed.node([...flags, 'main.cjs'])).toEqual(printed(42));
  });

  test("and finds a package that only the app's main script can see", async () => {
    app.write({
      'names.cjs': `module.exports = require('taskloom').threadModule('beside');`,
      'tool/main.cjs': `const pool = new (require('taskloom').ThreadPool)({ isolation: 'process' });
        pool.postTask(require('../names.cjs').where()).then(console.log);`,
    });
    expect(await app.node(['tool/main.cjs'])).toEqual(printed('beside the main script'));
  });
});

test('an app on threads does not load node:child_process', async () => {
  const script = `${PRELUDE}
    const isLoaded = () => console.log(process.moduleLoadList.includes('NativeModule child_process'));
    new ThreadPool().postTask(work.echo()).then(isLoaded).then(() => pool.postTask(work.echo())).then(isLoaded);`;
  expect(await app.write({ 'lazy.cjs': script }).node(['lazy.cjs'])).toEqual(printed(false, true));
});
