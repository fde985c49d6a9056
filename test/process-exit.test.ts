// G13, seen from outside: when a process exits, and what it has printed by then.
import { printed, ScratchApp } from './support/scratch-app.js';

const app = new ScratchApp({
  'work.cjs': `
    exports.echo = (value) => value;
    exports.wait = (ms) => new Promise((resolve) => setTimeout(resolve, ms, 'waited'));
    exports.leaveTimer = () => void setInterval(() => {}, 1000);
    exports.count = function* () { for (let n = 0; ; n++) yield n; };
    exports.log = (stream, padding = 0) => {
      for (let n = 0; n < 100; n++) console[stream](String(n).padEnd(padding));
    };
    exports.logThenExit = () => (exports.log('log'), process.exit(3));
    exports.report = (callback) => void callback('reported');
    exports.Counter = class { next() { return 1; } };`,
}).withTaskloom();

let scripts = 0;
function run(script: string, setUp = '') {
  const name = `main-${scripts++}.mjs`;
  const prelude = `
    import * as taskloom from 'taskloom';
    const { createTaskRunner, currentThreadRunner, initGlobalThreadPool, postTask, shutdownGlobalThreadPool } = taskloom;
    const work = taskloom.threadModule(new URL('./work.cjs', import.meta.url));
    const HOUR = 3_600_000;`;
  return app.write({ [name]: prelude + setUp + script }).node([name]);
}

describe('the process stays for', () => {
  test.each([
    ['a closure', `postTask(() => console.log('ran'));`],
    ['a delayed task', `postTask(() => console.log('ran'), { delayMs: 200 });`],
    [
      'a 200 ms thread task and its reply',
      `createTaskRunner().postTaskAndReply(work.wait(200), () => console.log('ran'), currentThreadRunner());`,
    ],
    [
      'a task on a thread that had gone idle',
      `await postTask(work.echo()); await new Promise((resolve) => setTimeout(resolve, 50));
       postTask(work.wait(200)).then(() => console.log('ran'));`,
    ],
    [
      'a task on a dedicated thread',
      `new taskloom.SingleThreadTaskRunner().postTask(work.wait(200)).then(() => console.log('ran'));`,
    ],
    [
      'a repeat, until it is stopped',
      `let runs = 0;
       const repeat = createTaskRunner().postRepeatingTask(() => ++runs === 3 && (repeat.stop(), console.log('ran')), 20);`,
    ],
    [
      'a task that a rate limit holds back',
      `const runner = createTaskRunner({ rateLimit: { count: 1, perMs: 200 } });
       runner.postTask(() => {}); runner.postTask(() => console.log('ran'));`,
    ],
    ['a closure that sleeps', `postTask(async (task) => { await task.sleep(200); console.log('ran'); });`],
    [
      'a delayed task, when an earlier one has keepAlive off',
      `postTask(() => {}, { delayMs: 50, keepAlive: false }); postTask(() => console.log('ran'), { delayMs: 200 });`,
    ],
    [
      'a slow reader of a stream',
      `for await (const n of createTaskRunner().postStream(work.count())) {
         if (n % 100 === 0) await new Promise((resolve) => setTimeout(resolve, 20));
         if (n === 500) break;
       }
       console.log('ran');`,
    ],
  ])('%s', async (_, script) => {
    expect(await run(script)).toEqual(printed('ran'));
  });
});

describe('the process exits by itself', () => {
  test.each([
    ['after one awaited thread task, with no shutdown', `await postTask(work.echo());`],
    ['after a blocking task', `await postTask(work.wait(1), { mayBlock: true });`],
    ['with a pool that was never used', `initGlobalThreadPool({ workers: 4, idleTimeoutMs: HOUR });`],
    ['with a timer that a task left on its thread', `await postTask(work.leaveTimer());`],
    ['with a timeout that was not needed', `await postTask(work.echo(), { timeoutMs: HOUR });`],
    ['with a delayed task that has keepAlive off', `postTask(work.echo(), { delayMs: HOUR, keepAlive: false });`],
    [
      'with a repeat that has keepAlive off',
      `await new Promise((resolve) => createTaskRunner().postRepeatingTask(resolve, HOUR, { keepAlive: false }));`,
    ],
    [
      'once the only task that held it is cancelled',
      `postTask(() => {}, { delayMs: HOUR, keepAlive: false }); postTask(() => {}, { delayMs: 2 * HOUR }).cancel();`,
    ],
    ['with a closure that awaits what never comes', `postTask(() => new Promise(() => {}));`],
    ['with an idle dedicated thread', `await new taskloom.SingleThreadTaskRunner().create(work.Counter).next();`],
    [
      'with a callback that a thread was given',
      `await postTask(work.report(taskloom.bindPostTask(currentThreadRunner(), () => {})));`,
    ],
    ['with a stream that nobody reads', `createTaskRunner().postStream(work.count());`],
    ['with a stream that was left half read', `await createTaskRunner().postStream(work.count()).next();`],
    ['after a shutdown', `await postTask(work.leaveTimer()); await shutdownGlobalThreadPool({ timeoutMs: HOUR });`],
  ])('%s', async (_, script) => {
    expect(await run(`${script} console.log('done');`)).toEqual(printed('done'));
  });
});

describe("with isolation: 'process'", () => {
  const lines = Array.from({ length: 100 }, (_, n) => String(n).padEnd(10_000));

  test.each([
    [
      'the process stays for a task on a child that had gone idle',
      `await postTask(work.echo()); await new Promise((resolve) => setTimeout(resolve, 50));
      postTask(work.wait(200)).then(console.log);`,
      ['waited'],
    ],
    ['it exits with a timer left in a child', `await postTask(work.leaveTimer());`, []],
    ['it exits with a stream left half read', `await createTaskRunner().postStream(work.count()).next();`, []],
    [
      'it exits after a shutdown',
      `await postTask(work.leaveTimer()); await shutdownGlobalThreadPool({ timeoutMs: HOUR }); console.log('done');`,
      ['done'],
    ],
    [
      "a child's output comes whole, ahead of its result",
      `await postTask(work.log('log', 10_000)); console.log('after');`,
      [...lines, 'after'],
    ],
  ])('%s', async (_, script, expected) => {
    expect(await run(script, `initGlobalThreadPool({ isolation: 'process' });`)).toEqual(printed(...expected));
  });
});

test('importing starts nothing, and neither does naming a module', async () => {
  app.withPackages('devalue').write({
    'quiet.cjs': `
      const started = new Set();
      require('node:async_hooks').createHook({ init: (id, type) => started.add(type) }).enable();
      const listeners = () => process.eventNames().map((name) => [String(name), process.listenerCount(name)]).join();
      const before = listeners();
      for (const part of ['worker', 'jobs', 'threading', 'tracing', 'testing']) require('taskloom/' + part);
      require('taskloom').threadModule('node:path').join('a', 'b');
      // The package's own async context and promises are no activity.
      for (const type of ['taskloom', 'PROMISE']) started.delete(type);
      console.log(JSON.stringify([...started]), listeners() === before);`,
  });
  expect(await app.node(['quiet.cjs'])).toEqual(printed('[] true'));
});

test('an idle pool wakes neither its own thread nor its workers', async () => {
  const script = `
    const { createHook } = await import('node:async_hooks');
    const { setTimeout: sleep } = await import('node:timers/promises');
    const workers = [];
    process.on('worker', (worker) => workers.push(worker));
    await Promise.all(Array.from({ length: 1000 }, (_, n) => postTask(work.echo(n))));

    let callbacks = 0;
    createHook({ before: () => callbacks++ }).enable();
    const busyMs = () => workers.map((worker) => worker.performance.eventLoopUtilization().active);
    // Tried until the last work has died down. A pool that polled or spun would never pass.
    for (let isQuiet = false; !isQuiet; ) {
      const [callbacksBefore, busyBefore] = [callbacks, busyMs()];
      await sleep(200);
      isQuiet = callbacks - callbacksBefore <= 2 && busyMs().every((ms, n) => ms - busyBefore[n] < 1);
    }
    console.log(taskloom.getGlobalThreadPool().stats().threads > 0);`;
  expect(await run(script)).toEqual(printed(true));
});

describe("a thread's output arrives whole and in order", () => {
  const lines = (padding = 0) => Array.from({ length: 100 }, (_, n) => String(n).padEnd(padding));

  test.each([
    ['at a natural exit', `postTask(work.log('log'));`],
    ['at a shutdown', `await postTask(work.log('log')); await shutdownGlobalThreadPool();`],
    ['at a draining shutdown', `postTask(work.log('log')); await shutdownGlobalThreadPool({ drain: true });`],
    ['at process.exit()', `await postTask(work.log('log')); process.exit();`],
    ['when the thread dies', `await postTask(work.logThenExit()).catch(() => {});`],
    [
      'when a dedicated thread ends',
      `const runner = new taskloom.SingleThreadTaskRunner(); runner.postTask(work.log('log')); runner.shutdown();`,
    ],
  ])('%s', async (_, script) => {
    expect(await run(script)).toEqual(printed(...lines()));
  });

  test('ahead of what follows its task, and beyond what a pipe holds', async () => {
    const script = `await postTask(work.log('log', 10_000)); console.log('after'); await shutdownGlobalThreadPool();`;
    expect(await run(script)).toEqual(printed(...lines(10_000), 'after'));
  });

  test('on standard error too', async () => {
    expect(await run(`postTask(work.log('error'));`)).toEqual({ ...printed(), stderr: printed(...lines()).stdout });
  });
});
