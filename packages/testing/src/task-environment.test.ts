import { AsyncLocalStorage } from 'node:async_hooks';
import { setTimeout as realSleep } from 'node:timers/promises';
import {
  createTaskRunner,
  currentThreadRunner,
  getGlobalThreadPool,
  initGlobalThreadPool,
  postTask,
  shutdownGlobalThreadPool,
  threadModule,
} from 'taskloom';
import { TaskEnvironment } from 'taskloom/testing';

const madeAtImport = createTaskRunner({ name: 'early' });
const never = () => new Promise(() => {});
const boom = (message) => () => {
  throw new Error(message);
};

describe('the global pool', () => {
  test('a runner made at import time follows each environment, and goes back to the real pool', async () => {
    for (const start of [0, 5000]) {
      await using environment = new TaskEnvironment({ now: new Date(start) });
      const handle = madeAtImport.postDelayedTask(() => madeAtImport.pool.now(), 1000);
      await environment.fastForwardBy(1000);
      expect(await handle).toBe(start + 1000);
      expect(currentThreadRunner().pool).toBe(environment.pool);
    }
    expect(await madeAtImport.postDelayedTask(() => 'real', 1)).toBe('real');
    await shutdownGlobalThreadPool();
  });

  test('a real pool that was there before is there again', async () => {
    const real = initGlobalThreadPool();
    const environment = new TaskEnvironment();
    expect(getGlobalThreadPool()).toBe(environment.pool);
    await environment.dispose();
    expect([getGlobalThreadPool() === real, real.isRunning]).toEqual([true, true]);
    await real.shutdown();
  });

  test('environments nest, and may end in any order', async () => {
    const [first, second, third] = [new TaskEnvironment(), new TaskEnvironment(), new TaskEnvironment()];
    await second.dispose();
    expect(getGlobalThreadPool()).toBe(third.pool);
    await third.dispose();
    expect(getGlobalThreadPool()).toBe(first.pool);
    await first.dispose();
  });

  test('takes options for its pool', async () => {
    const errors = [];
    await using environment = new TaskEnvironment({ pool: { workers: 1, onError: (error) => errors.push(error) } });
    postTask(boom('mine'));
    await environment.runUntilIdle();
    expect([environment.pool.workers, errors]).toEqual([1, [new Error('mine')]]);
  });
});

describe('running', () => {
  test('a ready task can simply be awaited, and sees the context of its poster', async () => {
    await using environment = new TaskEnvironment();
    const storage = new AsyncLocalStorage();
    const read = () => storage.getStore();
    expect(await Promise.all([storage.run('a', postTask, read), environment.pool.postTask(read)])).toEqual([
      'a',
      undefined,
    ]);
  });

  test('runUntilIdle follows chains of tasks and promises, and moves no clock', async () => {
    await using environment = new TaskEnvironment({ now: new Date(0) });
    const log = [];
    postTask(async (context) => {
      for (let count = 0; count < 100; count++) await null;
      await context.yield();
      await context.sleep(0);
      postTask(() => log.push('inner'));
    });
    postTask(() => log.push('later'), { delayMs: 1 });
    await environment.runUntilIdle();
    expect([log, environment.now()]).toEqual([['inner'], 0]);
  });

  test('runUntilIdle does not wait for a closure that awaits something outside', async () => {
    await using environment = new TaskEnvironment();
    const handle = postTask(never);
    await environment.runUntilIdle();
    expect(handle.status).toBe('running');
  });

  test('without a seed, the order is that of the real pool', async () => {
    await using environment = new TaskEnvironment();
    const log = [];
    for (const priority of ['best-effort', 'user-visible', 'user-blocking'] as const) {
      for (const n of [1, 2]) postTask(() => log.push(`${priority[5]}${n}`), { priority });
    }
    await environment.runUntilIdle();
    expect(log).toEqual(['b1', 'b2', 'v1', 'v2', 'e1', 'e2']);
  });
});

describe('the clock', () => {
  test('stops at each due time, those set on the way and the last millisecond too', async () => {
    await using environment = new TaskEnvironment({ now: new Date(0) });
    const log = [];
    postTask(async ({ sleep }) => {
      for (const ms of [10, 20, 70, 1]) {
        await sleep(ms);
        log.push(environment.now());
      }
    });
    await environment.fastForwardBy(100);
    expect([log, environment.now()]).toEqual([[10, 30, 100], 100]);
  });

  test('fractions add up', async () => {
    await using environment = new TaskEnvironment();
    const handle = postTask(() => {}, { delayMs: 1 });
    for (let count = 0; count < 10; count++) await environment.fastForwardBy(0.1);
    expect(handle.status).toBe('completed');
  });

  test('calls that overlap take turns', async () => {
    await using environment = new TaskEnvironment({ now: new Date(0) });
    await Promise.all([environment.fastForwardBy(10), environment.runUntilIdle(), environment.fastForwardBy(5)]);
    expect(environment.now()).toBe(15);
  });

  test('a jump of the wall clock leaves delays alone', async () => {
    await using environment = new TaskEnvironment({ now: new Date(10_000) });
    const handle = postTask(() => environment.pool.now(), { delayMs: 100 });
    environment.jumpWallClock(5000);
    await environment.runUntilIdle();
    expect(handle.status).toBe('scheduled');
    environment.jumpWallClock(-8000);
    await environment.fastForwardBy(100);
    expect(await handle).toBe(7100);
  });

  test('fastForwardUntilNoTasksRemain stops at the last task, and waits for real I/O', async () => {
    await using environment = new TaskEnvironment({ now: new Date(0) });
    postTask(() => {}, { delayMs: 1e9 }).cancel();
    const handle = postTask(
      async ({ sleep }) => {
        await realSleep(5);
        await sleep(50);
      },
      { delayMs: 100 },
    );
    await environment.fastForwardUntilNoTasksRemain();
    expect([handle.status, environment.now()]).toEqual(['completed', 150]);
  });

  test('a year of hourly and daily tasks', async () => {
    await using environment = new TaskEnvironment();
    const runs = { hourly: 0, daily: 0 };
    createTaskRunner().postRepeatingTask(() => runs.hourly++, 3_600_000, { mode: 'fixed-rate' });
    createTaskRunner().postRepeatingTask(() => runs.daily++, 86_400_000);
    await environment.fastForwardBy(365 * 86_400_000);
    expect(runs).toEqual({ hourly: 8761, daily: 366 });
  });
});

describe('failures', () => {
  test('one that nobody awaits rejects the call, which still goes to its end', async () => {
    await using environment = new TaskEnvironment({ now: new Date(0) });
    postTask(boom('lost'), { delayMs: 5 });
    await expect(environment.fastForwardBy(10)).rejects.toThrow(new Error('lost'));
    expect(environment.now()).toBe(10);
    await environment.runUntilIdle();
  });

  test('one that is awaited does not', async () => {
    await using environment = new TaskEnvironment();
    const caught = postTask(boom('seen')).catch((error) => error);
    await environment.runUntilIdle();
    expect(await caught).toEqual(new Error('seen'));
  });

  test('several come together', async () => {
    await using environment = new TaskEnvironment();
    for (let n = 0; n < 150; n++) postTask(boom(`number ${n}`));
    const error = await environment.runUntilIdle().catch((error) => error);
    expect([error.message, error.errors.length]).toEqual(['150 failures, the first of them: number 0', 100]);
  });

  test('one that no call has reported rejects the disposal, which still ends', async () => {
    const environment = new TaskEnvironment();
    postTask(boom('late'));
    await postTask(() => {});
    await expect(environment.dispose()).rejects.toThrow('late');
    await expect(environment.dispose()).resolves.toBeUndefined();
    await expect(environment.runUntilIdle()).rejects.toThrow('has been disposed');
  });
});

describe('work that never ends', () => {
  const limits = { maxTurns: 1000, patienceMs: 20 };

  test.each(['runUntilIdle', 'fastForwardBy', 'fastForwardUntilNoTasksRemain'])(
    '%s names a task that posts itself',
    async (method) => {
      await using environment = new TaskEnvironment(limits);
      const again = () => void madeAtImport.postTask(again);
      again();
      await expect(environment[method](10)).rejects.toThrow(/after 1000 turns.*\n {2}"again" on "early": ready to run/);
    },
  );

  test('tasks that multiply, and a loop that yields', async () => {
    await using environment = new TaskEnvironment(limits);
    const fork = () => void [postTask(fork), postTask(fork)];
    fork();
    postTask(async function spin(context) {
      for (;;) {
        context.throwIfAborted();
        await context.yield();
      }
    });
    await expect(environment.runUntilIdle()).rejects.toThrow(/"spin" on "pool": running\n.*"fork".*\(\d+ tasks\)/);
  });

  test('a backlog that shrinks is not endless, however long', async () => {
    await using environment = new TaskEnvironment(limits);
    postTask(() => {
      for (let count = 0; count < 5000; count++) postTask(() => {});
    });
    await environment.runUntilIdle();
    expect(environment.pool.stats().ended.completed).toBe(5001);
  });

  test('a repeat', async () => {
    await using environment = new TaskEnvironment(limits);
    madeAtImport.postRepeatingTask(() => {}, 10, { name: 'heartbeat' });
    await expect(environment.fastForwardUntilNoTasksRemain()).rejects.toThrow('"heartbeat" on "early": repeating');
  });

  test('a paused runner', async () => {
    await using environment = new TaskEnvironment();
    const runner = createTaskRunner({ name: 'held' });
    runner.pause();
    runner.postTask(() => {}, { name: 'a\nb' });
    await expect(environment.fastForwardUntilNoTasksRemain()).rejects.toThrow(
      '"a\\nb" on "held": queued on a paused runner',
    );
  });

  test('a closure that hangs, with what waits behind it', async () => {
    await using environment = new TaskEnvironment(limits);
    madeAtImport.postTask(never, { name: 'stuck' });
    madeAtImport.postTask(() => {}, { name: 'next' });
    await expect(environment.fastForwardUntilNoTasksRemain()).rejects.toThrow(
      /"stuck" on "early": running\n {2}"next" on "early": queued behind/,
    );
  });
});

describe('disposal', () => {
  test("drops what waits, signals what runs, and lets 'block' tasks finish on virtual time", async () => {
    const environment = new TaskEnvironment();
    const handles = [
      postTask(() => {}, { delayMs: 10 }),
      postTask(({ sleep }) => sleep(10)),
      postTask(never),
      postTask(({ sleep }) => sleep(10_000), { shutdownBehavior: 'block' }),
    ];
    await environment.runUntilIdle();
    await environment.dispose();
    expect(handles.map((handle) => handle.status)).toEqual(['stopped', 'stopped', 'stopped', 'completed']);
  });

  test('leaves nothing running, not even work that ignores the shutdown', async () => {
    const environment = new TaskEnvironment({ maxTurns: 1000 });
    let turns = 0;
    postTask(async function deaf(context) {
      for (; ; turns++) await context.yield();
    });
    await postTask(() => {});
    await expect(environment.dispose()).rejects.toThrow('"deaf" on "pool"');
    const turnsAtEnd = turns;
    await realSleep(5);
    expect(turns).toBe(turnsAtEnd);
  });
});

test('wrong arguments are named', async () => {
  const create = (options) => () => new TaskEnvironment(options);
  expect(create(null)).toThrow('options must be an object, but got null');
  expect(create({ now: 5 })).toThrow('now must be a valid Date, but got 5');
  expect(create({ now: new Date(NaN) })).toThrow(RangeError);
  expect(create({ seed: 0.5 })).toThrow('seed must be a whole number, but got 0.5');
  expect(create({ maxTurns: 0 })).toThrow('maxTurns must be');
  expect(create({ patienceMs: -1 })).toThrow('patienceMs must be');
  expect(create({ pool: { workers: 0 } })).toThrow('workers must be');
  await using environment = new TaskEnvironment();
  for (const ms of [-1, NaN, Infinity]) await expect(environment.fastForwardBy(ms)).rejects.toThrow(RangeError);
  expect(() => environment.jumpWallClock('1h' as any)).toThrow(TypeError);
});

test('`modules` serves a module by its name, as a worker would', async () => {
  await using environment = new TaskEnvironment({ modules: { math: { double: (n: number) => n * 2 } } });
  expect(await postTask(threadModule('math').double(21))).toBe(42);
  expect(await postTask(threadModule('/absent.js', { name: 'math' }).double(1))).toBe(2);
  expect(environment.pool.stats().ended.completed).toBe(2);
  expect(() => new TaskEnvironment({ modules: 'math' as never })).toThrow(/^modules must be/);
});
