// What a thread has of its process: the environment, the limits on memory and the terminal.
import { spawnSync } from 'node:child_process';
import { nodePath, printed, ScratchApp } from './support/scratch-app.js';

const app = new ScratchApp({
  'work.cjs': `
    const atLoad = process.env.ADDED;
    exports.read = () => [atLoad, process.env.INHERITED, process.env.REPLACED, typeof gc].join();
    exports.heapLimitMb = () => require('node:v8').getHeapStatistics().heap_size_limit / 2 ** 20;
    exports.show = () => {
      for (const stream of [process.stdout, process.stderr]) {
        if (!stream.isTTY) continue;
        stream.cursorTo(0);
        stream.clearLine(0);
        console.log(stream.getWindowSize(), stream.getColorDepth(), stream.hasColors());
      }
      console.log({ out: 1 });
      console.error({ err: 'two' });
    };`,
  'worker.cjs': `const work = require('./work.cjs'); require('taskloom/worker').serveModules({ work });`,
}).withTaskloom();

let scripts = 0;
function script(body: string): string {
  const name = `main-${scripts++}.cjs`;
  const prelude = `
    const { threadModule, ThreadPool } = require('taskloom');
    const work = threadModule(require.resolve('./work.cjs'), { name: 'work' });`;
  app.write({ [name]: `${prelude} (async () => { ${body} })();` });
  return name;
}

const ISOLATIONS = [`isolation: 'thread'`, `isolation: 'process'`];

test.each([...ISOLATIONS, `spawn: () => new (require('node:worker_threads').Worker)('./worker.cjs')`])(
  '`env` is added to what is inherited, before a module loads, with %s',
  async (option) => {
    const main = script(`
      const pool = new ThreadPool({ env: { ADDED: 'added', REPLACED: 'new' }, ${option} });
      console.log(await pool.postTask(work.read()));
      console.log(process.env.ADDED, process.env.REPLACED);`);
    const env = { INHERITED: 'kept', REPLACED: 'old', NODE_OPTIONS: '--max-old-space-size=512' };
    expect(await app.node(['--expose-gc', main], { env })).toEqual(printed('added,kept,new,function', 'undefined old'));
  },
);

describe('resourceLimits', () => {
  const limited = (options: string) =>
    script(`
      const pool = new ThreadPool({ workers: 2, ${options} });
      const limits = await Promise.all([1, 2].map((n) => pool.postTask(work.heapLimitMb(), { mayBlock: n === 1 })));
      console.log(Math.max(...limits) < 400 ? 'limited' : 'not limited');`);
  const OLD = 'resourceLimits: { maxOldGenerationSizeMb: 48 }';

  test.each([
    ['--max-old-space-size=512', ['--max-old-space-size=512'], ''],
    ['--max_old_space_size=512', ['--max_old_space_size=512'], ''],
    ['--max-old-space-size=512 in NODE_OPTIONS', [], '--no-deprecation --max-old-space-size=512'],
  ])('warns once that it is ignored under %s', async (cause, flags, NODE_OPTIONS) => {
    const { stdout, stderr } = await app.node([...flags, limited(OLD)], { env: { NODE_OPTIONS } });
    expect(stdout).toBe('not limited\n');
    expect(stderr.split(`resourceLimits.maxOldGenerationSizeMb (48) is ignored, because ${cause} holds`)).toHaveLength(
      2,
    );
  });

  const spawning = (options: string) =>
    `${OLD}, spawn: () => new (require('node:worker_threads').Worker)('./worker.cjs', { ${options} })`;

  test('warns that it does not reach a worker that `spawn` makes', async () => {
    const { stdout, stderr } = await app.node([limited(spawning(''))]);
    expect([stdout, stderr]).toEqual(['not limited\n', expect.stringContaining('(48) is ignored with `spawn`')]);
  });

  test('warns of the young generation too', async () => {
    const main = limited('resourceLimits: { maxYoungGenerationSizeMb: 4 }');
    const { stderr } = await app.node(['--max-semi-space-size=64', main]);
    expect(stderr).toContain('resourceLimits.maxYoungGenerationSizeMb (4) is ignored');
  });

  test.each([
    ['with no flag', [], OLD],
    ['where `spawn` sets it too', [], spawning(OLD)],
    ['with a flag for the other generation', ['--max-semi-space-size=8'], OLD],
    ['in a child process, whatever the flag', ['--max-old-space-size=512'], `${OLD}, isolation: 'process'`],
  ])('holds in silence %s', async (_, flags, options) => {
    expect(await app.node([...flags, limited(options)])).toEqual(printed('limited'));
  });
});

describe.each(ISOLATIONS)('with %s, a log', (option) => {
  const [here, there] = [
    script(`require('./work.cjs').show();`),
    script(`await new ThreadPool({ ${option} }).postTask(work.show());`),
  ];
  const hasScript = process.platform === 'linux' && spawnSync('script', ['--version']).status === 0;

  /** util-linux's `script` gives a command a real terminal. */
  const onTerminal = (main: string, redirection: string) => {
    const command = `stty cols 91 rows 17; env -i TERM=xterm-256color "$NODE" ${main} ${redirection}`;
    return app.run('script', ['-qec', command, '/dev/null'], { env: { NODE: nodePath } });
  };

  (hasScript ? test : test.skip).each([
    ['both streams', '', '{ out: \x1b[33m1\x1b[39m }'],
    ['standard error alone', '| cat', '{ out: 1 }'],
  ])("looks as the main thread's does, with a terminal on %s", async (_, redirection, out) => {
    // Through `cat`, the two streams may arrive in any order.
    const pieces = async (main: string) =>
      (await onTerminal(main, redirection)).stdout.replaceAll('\x1b[1G\x1b[2K', 'cleared\r\n').split('\r\n').sort();
    const [expected, actual] = await Promise.all([pieces(here), pieces(there)]);
    expect(expected).toEqual(expect.arrayContaining([out, 'cleared', "{ err: \x1b[32m'two'\x1b[39m }"]));
    expect(actual).toEqual(expected);
  });

  test('has no colour in a pipe', async () => {
    const finished = await app.node([there], { env: { NO_COLOR: '', TERM: 'xterm-256color' } });
    expect(finished).toEqual({ ...printed('{ out: 1 }'), stderr: "{ err: 'two' }\n" });
  });
});
