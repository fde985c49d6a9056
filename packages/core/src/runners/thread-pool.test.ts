import { AsyncLocalStorage } from 'node:async_hooks';
import { createTaskRunner, currentTask, type TaskEvent, ThreadPool } from 'taskloom';
import { codeOf, failing, follow, KINDS, rejection, taking, Timeline } from '../../test/timeline.js';

test('has a name, a number of workers and the wall clock', async () => {
  await using named = new ThreadPool({ name: 'mine', workers: 3 });
  await using plain = new ThreadPool();
  expect([named.name, named.workers, named.isRunning]).toEqual(['mine', 3, true]);
  expect(plain.workers).toBeGreaterThanOrEqual(1);
  const times = [Date.now(), plain.now(), Date.now()];
  expect(times).toEqual(times.toSorted());
});

describe.each(KINDS)('with a %s', (kind) => {
  test('autoStart: false queues posts until start()', async () => {
    await using time = new Timeline({ autoStart: false });
    time.pool.postTask(taking(kind, 0), { name: 'a' });
    time.pool.postTask(taking(kind, 0), { name: 'b', delayMs: 5, priority: 'best-effort' });
    await time.pass(10);
    expect([time.pool.isRunning, time.pool.stats()]).toMatchObject([false, { queued: 2, threads: 0 }]);
    time.pool.start();
    time.pool.start();
    await time.finish();
    expect([time.pool.isRunning, time.starts]).toEqual([true, ['a@10', 'b@10']]);
  });

  test('stats counts what waits and runs, and each kind of ending', async () => {
    await using time = new Timeline();
    const runner = createTaskRunner();
    runner.postTask(taking(kind, 0));
    runner.postTask(failing(kind, 'oops')).catch(() => {});
    runner.postTask(taking(kind, 100), { timeoutMs: 1 }).catch(() => {});
    runner.postTask(taking(kind, 0)).cancel();
    for (const delayMs of [0, 0, 0, 100]) runner.postTask(taking(kind, 100), { delayMs });
    await time.pass(10);
    expect(time.pool.stats()).toMatchObject({ ...runner.stats(), queued: 2, active: 1, delayed: 1 });
    runner.shutdown();
    await time.finish();
    expect(time.pool.stats()).toMatchObject({ queued: 0, active: 0, delayed: 0 });
    expect(time.pool.stats().ended).toEqual({ completed: 2, failed: 1, cancelled: 1, 'timed-out': 1, stopped: 3 });
  });

  test('observe reports each change of status, with the task, its runner, its thread and the time', async () => {
    await using time = new Timeline();
    const events: TaskEvent[] = [];
    time.pool.observe((event) => events.push(event));
    const runner = createTaskRunner({ name: 'mine', category: 'io' });
    const { id, traits } = runner.postDelayedTask(taking(kind, 10), 5, { name: 'job' });
    await time.finish();
    const threadId = kind === 'closure' ? undefined : expect.any(Number);
    const common = { id, name: 'job', traits, runnerName: 'mine' };
    expect(events).toEqual([
      { ...common, status: 'scheduled', timeMs: 0, threadId: undefined },
      { ...common, status: 'running', timeMs: 5, threadId },
      { ...common, status: 'completed', timeMs: 15, threadId },
    ]);
  });
});

describe('observe', () => {
  test('reports refusals, and nothing once disposed', async () => {
    await using time = new Timeline();
    const statuses: string[] = [];
    const observer = time.pool.observe(({ status }) => statuses.push(status));
    const runner = createTaskRunner();
    runner.shutdown();
    await rejection(runner.postTask(() => {}));
    observer[Symbol.dispose]();
    await time.pool.postTask(() => {});
    expect(statuses).toEqual(['stopped']);
  });

  test('a listener may post, and one that throws stops neither the pool nor other listeners', async () => {
    await using time = new Timeline();
    time.pool.observe(({ name, status }) => {
      if (name !== 'first' || status !== 'completed') return;
      time.pool.postTask(() => {}, { name: 'second' });
      throw new Error('bad listener');
    });
    time.pool.postTask(() => {}, { name: 'first' });
    await time.finish();
    expect([time.starts, time.takeReports()]).toEqual([['first@0', 'second@0'], ['undefined: bad listener']]);
  });

  test("a listener runs in no task, and in nobody's async context", async () => {
    await using time = new Timeline();
    const storage = new AsyncLocalStorage();
    const seen = new Set();
    time.pool.observe(() => seen.add(storage.getStore()).add(currentTask()));
    storage.run('store', () => time.pool.postTask(() => void time.pool.postTask(() => {})));
    await time.finish();
    expect([...seen]).toEqual([undefined]);
  });
});

test("G15 propagateContext: false gives closures nobody's store", async () => {
  await using pool = new ThreadPool({ propagateContext: false });
  const storage = new AsyncLocalStorage();
  expect(await storage.run('store', () => pool.postTask(() => storage.getStore()))).toBeUndefined();
});

test('G15 a store that one closure enters does not reach the next', async () => {
  await using pool = new ThreadPool();
  const storage = new AsyncLocalStorage();
  const runner = createTaskRunner({ pool });
  runner.postTask(() => storage.enterWith('entered'));
  expect(await runner.postTask(() => storage.getStore())).toBeUndefined();
});

test("G15 a store that one run of a repeat enters does not replace its poster's", async () => {
  await using pool = new ThreadPool();
  const storage = new AsyncLocalStorage();
  const seen = [];
  await new Promise((done) => {
    const run = () => (seen.push(storage.getStore()) === 3 ? done(repeat.stop()) : storage.enterWith('entered'));
    const repeat = storage.run('poster', () => createTaskRunner({ pool }).postRepeatingTask(run, 1));
  });
  expect(seen).toEqual(['poster', 'poster', 'poster']);
});

test('a task that shuts down its `runner` does not close the pool', async () => {
  await using pool = new ThreadPool();
  await pool.postTask(({ runner }) => runner.shutdown());
  expect(await pool.postTask(() => 'open')).toBe('open');
});

test('a pool that has been shut down stays so', async () => {
  const pool = new ThreadPool();
  const joined = follow(pool.join());
  await pool.postTask(() => {});
  expect(joined.state).toBe('pending');
  await Promise.all([pool.shutdown(), pool.shutdown(), pool[Symbol.asyncDispose]()]);
  await pool.shutdown({ drain: true });
  expect([joined.state, pool.isRunning]).toEqual(['resolved', false]);
  expect(await codeOf(pool.postTask(() => {}, { shutdownBehavior: 'block' }))).toBe('ERR_RUNNER_CLOSED');
  expect(() => pool.start()).toThrow('cannot start again');
});
