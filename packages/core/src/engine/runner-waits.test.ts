import { getEventListeners } from 'node:events';
import { createTaskRunner, KeyedTaskRunner, ParallelTaskRunner } from 'taskloom';
import { Census } from '../../test/garbage.js';
import { follow, KINDS, range, taking, Timeline } from '../../test/timeline.js';

describe.each(KINDS)('with a %s', (kind) => {
  test('G11 each waitIdle waits for its own tasks, in whatever order they end', async () => {
    await using time = new Timeline();
    const runner = new ParallelTaskRunner();
    const idleAt: number[] = [];
    for (const ms of [20, 10, 30, 5]) {
      runner.postTask(taking(kind, ms));
      void runner.waitIdle().then(() => idleAt.push(time.now));
    }
    await time.finish();
    expect(idleAt).toEqual([20, 20, 30, 30]);
  });

  test('waitIdle on a keyed runner waits for every key', async () => {
    await using time = new Timeline();
    const runner = new KeyedTaskRunner();
    for (const key of ['a', 'b', 'a']) runner.postTask(key, taking(kind, 10));
    const idleAt = runner.waitIdle().then(() => time.now);
    await time.finish();
    expect(await idleAt).toBe(20);
  });

  test.each([
    ['a sequence', () => createTaskRunner({ maxQueued: 2 }), 30],
    ['a parallel runner', () => new ParallelTaskRunner({ maxQueued: 2 }), 20],
  ])('flushAsync on %s runs after what is there, even on a full queue', async (_, create, expected) => {
    await using time = new Timeline();
    const runner = create();
    const flushedAt: number[] = [];
    for (const ms of [20, 10]) runner.postTask(taking(kind, ms));
    runner.flushAsync(() => flushedAt.push(time.now));
    await time.finish();
    expect(flushedAt).toEqual([expected]);
  });

  test('producers that wait for room never meet a full queue, and keep it fed', async () => {
    await using time = new Timeline();
    const runner = new ParallelTaskRunner({ maxConcurrency: 2, maxQueued: 3 });
    const produce = async () => {
      for (let count = 0; count < 10; count++) {
        await runner.waitForRoom();
        runner.postTask(taking(kind, 10));
      }
    };
    const producers = Promise.all(range(8).map(produce));
    await time.finish();
    await producers;
    expect([time.pool.stats().ended.completed, time.now]).toEqual([80, 400]);
  });

  test('room comes with a start or a cancel, and goes to the next waiter if it is not used', async () => {
    await using time = new Timeline();
    const runner = createTaskRunner({ maxQueued: 1 });
    runner.postTask(taking(kind, 10));
    const afterStart = follow(runner.waitForRoom());
    await time.pass();
    const queued = runner.postTask(taking(kind, 10));
    const afterCancel = [follow(runner.waitForRoom()), follow(runner.waitForRoom())];
    await time.pass(1);
    expect([afterStart, ...afterCancel].map(({ state }) => state)).toEqual(['resolved', 'pending', 'pending']);
    queued.cancel();
    await time.pass();
    expect(afterCancel.map(({ state }) => state)).toEqual(['resolved', 'resolved']);
  });
});

describe('the three waits', () => {
  function startWaits(options?: { signal: AbortSignal }) {
    const runner = createTaskRunner({ maxQueued: 1 });
    runner.pause();
    runner.postTask(() => {});
    const wait = () => {
      const followers = [runner.waitIdle(options), runner.waitForRoom(options), runner.waitShutdown(options)].map(
        follow,
      );
      return () => followers.map(({ state }) => state);
    };
    return { runner, wait, states: wait() };
  }

  test.each(['runner', 'pool'])('end at the shutdown of the %s, and at once after it', async (what) => {
    await using time = new Timeline();
    const { signal } = new AbortController();
    const { runner, wait, states } = startWaits({ signal });
    await time.pass(1000);
    expect(states()).toEqual(['pending', 'pending', 'pending']);
    void (what === 'runner' ? runner : time.pool).shutdown();
    const lateStates = wait();
    await time.pass();
    expect(states()).toEqual(['ERR_RUNNER_CLOSED', 'ERR_RUNNER_CLOSED', 'resolved']);
    expect([lateStates(), getEventListeners(signal, 'abort')]).toEqual([states(), []]);
  });

  test('all resolve in a drain', async () => {
    await using time = new Timeline();
    const { states } = startWaits();
    void time.pool.shutdown({ drain: true });
    await time.finish();
    expect(states()).toEqual(['resolved', 'resolved', 'resolved']);
  });

  test('end with the reason of their signal, fired before or after', async () => {
    await using time = new Timeline();
    const controller = new AbortController();
    const { wait, states } = startWaits(controller);
    controller.abort('enough');
    const lateStates = wait();
    await time.pass();
    expect([...states(), ...lateStates()]).toEqual(range(6).map(() => 'enough'));
  });
});

test('a runner that never had a task is idle, and has room', async () => {
  await using time = new Timeline();
  const runner = createTaskRunner();
  const followers = [follow(runner.waitIdle()), follow(runner.waitForRoom())];
  await time.pass();
  expect(followers).toEqual([{ state: 'resolved' }, { state: 'resolved' }]);
});

test('an aborted waitIdle holds nothing while the tasks go on', async () => {
  await using time = new Timeline();
  const [runner, census] = [createTaskRunner(), new Census()];
  runner.postTask(taking('closure', 10));
  await Promise.allSettled(
    range(20).map(() => {
      const controller = new AbortController();
      const waiting = runner.waitIdle({ signal: controller.signal });
      controller.abort(census.track({}));
      return waiting.catch(() => {});
    }),
  );
  expect(await census.survivors()).toBe(0);
  await time.finish();
});

describe('G11 waitIdle with includeLater', () => {
  const LATER = { includeLater: true };

  test.each(['inside a task', 'with a delay', 'from the awaiter of a task'])('waits for posts made %s', async (how) => {
    await using time = new Timeline();
    const runner = new ParallelTaskRunner({ maxConcurrency: 2 });
    let pages = 0;
    const crawl = (depth: number) => {
      const follow = () => depth < 4 && [1, 2].forEach(() => crawl(depth + 1));
      const page = async ({ sleep }) => (await sleep(10), pages++, how.includes('awaiter') || follow());
      const handle = runner.postTask(page, { delayMs: depth > 0 && how.includes('delay') ? 100 : 0 });
      if (how.includes('awaiter')) void handle.then().then().then(follow);
    };
    crawl(0);
    const seen = runner.waitIdle(LATER).then(() => pages);
    await time.finish();
    expect(await seen).toBe(31);
  });

  test('not for a repeat, or for what was delayed before', async () => {
    await using time = new Timeline();
    const runner = createTaskRunner();
    runner.postDelayedTask(() => {}, 5000);
    const repeat = runner.postRepeatingTask(taking('closure', 10), 1000);
    const idleAt = runner.waitIdle(LATER).then(() => time.now);
    await time.pass(20);
    expect(await idleAt).toBe(10);
    repeat.stop();
  });

  test('rejects on a signal or a closing, unless all was done by then', async () => {
    await using time = new Timeline();
    const [closed, drained] = [createTaskRunner(), createTaskRunner()];
    const controller = new AbortController();
    for (const runner of [closed, drained]) runner.postTask(taking('closure', 10));
    const waits = [
      closed.waitIdle({ ...LATER, signal: controller.signal }),
      closed.waitIdle(LATER),
      drained.waitIdle(LATER),
    ].map(follow);
    controller.abort('mine');
    closed.shutdown();
    void drained[Symbol.asyncDispose]();
    await time.finish();
    expect(waits.map(({ state }) => state)).toEqual(['mine', 'ERR_RUNNER_CLOSED', 'resolved']);
    expect(() => drained.waitIdle({ includeLater: 1 as never })).toThrow(/^includeLater must be/);
  });
});
