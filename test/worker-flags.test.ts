// The flags and the variables that a pool gives its workers, in a process whose own are known.
import { printed, ScratchApp } from './support/scratch-app.js';

const app = new ScratchApp({
  'package.json': {
    imports: {
      '#added': { added: './yes.cjs', default: './no.cjs' },
      '#inherited': { inherited: './yes.cjs', default: './no.cjs' },
    },
  },
  'yes.cjs': 'module.exports = true;',
  'no.cjs': 'module.exports = false;',
  'preload.cjs': 'globalThis.isPreloaded = true;',
  'work.cjs': `
    exports.flags = () => [require('#added'), require('#inherited'), globalThis.isPreloaded, typeof gc].join();
    exports.zone = () => new Date(0).getHours();`,
  'main.cjs': `
    const { threadModule, ThreadPool } = require('taskloom');
    const [name, options] = JSON.parse(process.env.RUN);
    if (options.env) options.env = { ...process.env, ...options.env };
    new ThreadPool(options);
    new ThreadPool(options).postTask(threadModule(require.resolve('./work.cjs'))[name]()).then(console.log);`,
}).withTaskloom();

const run = (name: string, options: object, flags: string[] = []) =>
  app.node([...flags, 'main.cjs'], { env: { RUN: JSON.stringify([name, options]), TZ: 'UTC', LANG: 'C' } });

test.each(['thread', 'process'])('execArgv is added to the flags that a %s inherits', async (isolation) => {
  const options = { isolation, execArgv: ['--conditions', 'added', '--require=./preload.cjs'] };
  const inherited = ['--title', 'app', '--expose-gc', '-C', 'inherited'];
  expect(await run('flags', options, inherited)).toEqual(printed('true,true,true,function'));
});

test("a child process takes V8's flags, and names one that Node lacks", async () => {
  const inChild = (flag: string) => run('flags', { isolation: 'process', execArgv: [flag] });
  expect(await inChild('--expose-gc')).toEqual(printed('false,false,,function'));
  expect(await inChild('--no-such-flag')).toMatchObject({ code: 1, stderr: expect.stringContaining('--no-such-flag') });
});

test('each variable that threads ignore gets one warning, and a child honours it in silence', async () => {
  const ignored = { TZ: 'Asia/Tokyo', LC_ALL: 'de_DE', NODE_OPTIONS: '--no-deprecation', UV_THREADPOOL_SIZE: '8' };
  const env = { ...ignored, NODE_PATH: '/lib', NODE_ENV: 'test', OWN: '1' };
  const { stdout, stderr } = await run('zone', { env });
  const named = [...stderr.matchAll(/Threads ignore env\.(\w+).*A child process honours it/g)].map(([, name]) => name);
  expect([stdout, named.sort()]).toEqual(['0\n', [...Object.keys(ignored), 'NODE_PATH'].sort()]);
  expect(await run('zone', { env, isolation: 'process' })).toEqual(printed(9));
});
