import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import {
  createTaskRunner,
  KeyedTaskRunner,
  ParallelTaskRunner,
  type TaskHandle,
  type TaskRunner,
  threadModule,
} from 'taskloom';
import { TaskEnvironment } from 'taskloom/testing';
import { codeOf, failing, KINDS, rejection, taking, Timeline } from '../../test/timeline.js';

describe.each(KINDS)('G14 a closure that returns the handle of a %s on its own sequence', (kind) => {
  test('gives up its turn, and takes that result', async () => {
    await using time = new Timeline();
    const runner = createTaskRunner();
    const outer = runner.postTask(() => runner.postTask(taking(kind, 10, 'result'), { name: 'inner' }), {
      name: 'outer',
    });
    runner.postTask(taking(kind, 10), { name: 'between' });
    await time.pass(19);
    expect(outer.status).toBe('running');
    await time.finish();
    expect([await outer, time.starts]).toEqual(['result', ['outer@0', 'between@0', 'inner@10']]);
  });

  test('does so on a key too', async () => {
    await using time = new Timeline();
    const runner = new KeyedTaskRunner({ maxConcurrency: 1 });
    const outer = runner.postTask('key', () => runner.postTask('key', taking(kind, 10, 'result')));
    await time.finish();
    expect([await outer, runner.activeKeys]).toEqual(['result', 0]);
  });

  test('takes its failure, which is reported once, and its cancel', async () => {
    await using time = new Timeline();
    const runner = createTaskRunner();
    const failed = runner.postTask(() => runner.postTask(failing(kind, 'oops')), { name: 'outer' });
    let inner!: TaskHandle<unknown>;
    const cancelled = runner.postTask(() => (inner = runner.postDelayedTask(taking(kind, 0), 10)));
    await time.pass(5);
    inner.cancel('my reason');
    expect(await rejection(cancelled)).toBe('my reason');
    expect([failed.status, cancelled.status, time.takeReports()]).toEqual(['failed', 'cancelled', ['outer: oops']]);
  });

  test('can still time out, and has its reply only then', async () => {
    await using time = new Timeline();
    const runner = createTaskRunner();
    const replies: unknown[] = [];
    for (const timeoutMs of [5, 50]) {
      runner.postTaskAndReplyWithResult(
        () => runner.postDelayedTask(taking(kind, 0, 'result'), 10),
        (outcome) => replies.push([time.now, outcome.ok && outcome.value]),
        runner,
        { timeoutMs },
      );
    }
    await time.finish();
    expect(replies).toEqual([
      [5, false],
      [10, 'result'],
    ]);
  });
});

test('G14 a long chain of returned handles does not overflow the stack', async () => {
  await using environment = new TaskEnvironment();
  const runner = createTaskRunner();
  const countDown = (left: number): TaskHandle<string> => runner.postTask(() => (left ? countDown(left - 1) : 'done'));
  const chain = countDown(20_000);
  await environment.runUntilIdle();
  expect(await chain).toBe('done');
});

test('G14 a closure that returns its own handle fails', async () => {
  await using time = new Timeline();
  const handle: TaskHandle<unknown> = createTaskRunner().postTask(() => handle);
  expect((await rejection(handle)).message).toMatch('returned its own handle');
  await time.finish();
});

describe('G14 any other wait on its own sequence', () => {
  const inner = () => {};

  test.each<[string, (runner: TaskRunner) => Promise<unknown>]>([
    ['an await', async (runner) => void (await runner.postTask(inner))],
    ['a return from an async closure', async (runner) => runner.postTask(inner)],
    ['an await of a delayed task', async (runner) => void (await runner.postDelayedTask(inner, 100))],
    ['an await of a reply', (runner) => runner.postTaskAndReply(inner, () => {}, createTaskRunner()).done],
  ])('such as %s, gets one warning after 5 s that names both tasks', async (_, wait) => {
    const warnings: any[] = [];
    await using time = new Timeline({ onError: (error) => warnings.push(error) });
    const runner = createTaskRunner();
    const outer = runner.postTask(() => wait(runner), { name: 'outer' });
    await time.pass(4999);
    expect(warnings).toEqual([]);
    await time.pass(1);
    expect(warnings.map(({ message }) => message)).toEqual([expect.stringMatching(/"outer".*"inner".*deadlock/)]);
    await time.pass(60_000);
    runner.shutdown();
    expect([await codeOf(outer), warnings.length]).toEqual(['ERR_RUNNER_CLOSED', 1]);
  });

  test('gets its warning too if the awaited task is due only after those 5 s', async () => {
    await using time = new Timeline();
    const runner = createTaskRunner();
    runner.postTask(async () => void (await runner.postDelayedTask(inner, 12_000)), { name: 'outer' }).catch(() => {});
    await time.pass(11_999);
    expect(time.takeReports()).toEqual([]);
    await time.pass(5001);
    expect(time.takeReports()).toEqual(['outer: ERR_INVALID_STATE']);
  });

  test('is not suspected of a slow task behind which others await their own posts', async () => {
    await using time = new Timeline();
    const runner = createTaskRunner();
    runner.postTask(taking('closure', 10_000));
    await time.pass(1);
    const awaited = runner.postTask(inner).then(() => time.now);
    await time.finish();
    expect(await awaited).toBe(10_000);
  });
});

describe('G14 under maxConcurrency', () => {
  test.each(KINDS)('a closure that returns the handle of a %s on its runner gives up its place', async (kind) => {
    await using time = new Timeline();
    const runner = new ParallelTaskRunner({ maxConcurrency: 2 });
    const again = (left: number): TaskHandle<string> =>
      runner.postTask(left === 0 ? taking(kind, 10, 'done') : () => again(left - 1), { weight: 1 + (left % 2) });
    const results = Promise.all([again(3), again(3), again(3)]);
    const idleAt = runner.waitIdle().then(() => time.now);
    await time.finish();
    expect([await results, await idleAt]).toEqual([['done', 'done', 'done'], 20]);
  });

  test("one that returns the handle of another key gives up its place, and keeps its own key's turn", async () => {
    await using time = new Timeline();
    const runner = new KeyedTaskRunner({ maxConcurrency: 1 });
    runner.postTask('a', () => runner.postTask('b', taking('closure', 10), { name: 'b' }), { name: 'a1' });
    runner.postTask('a', () => {}, { name: 'a2' });
    await time.finish();
    expect(time.starts).toEqual(['a1@0', 'b@0', 'a2@10']);
  });

  test('one that returns the handle of another runner keeps its place', async () => {
    await using time = new Timeline();
    const runner = new ParallelTaskRunner({ maxConcurrency: 1 });
    for (const name of 'ab') runner.postTask(() => time.pool.postTask(taking('closure', 10), { name: 'x' }), { name });
    await time.finish();
    expect(time.starts).toEqual(['a@0', 'x@0', 'b@10', 'x@10']);
  });

  test.each([
    ['two tasks', [1, 1], 1],
    ['a heavy task', [2], 1],
    ['a light task ahead of a heavy one', [1], 2],
  ])('a wait by %s for what they keep out gets one warning', async (_, weights, innerWeight) => {
    const warnings: any[] = [];
    await using time = new Timeline({ onError: (error) => warnings.push(error) });
    const runner = new ParallelTaskRunner({ maxConcurrency: 2 });
    const outer = async () => await runner.postTask(() => {}, { name: 'inner', weight: innerWeight });
    for (const weight of weights) runner.postTask(outer, { weight }).catch(() => {});
    await time.pass(60_000);
    const names = (name: string) => weights.map(() => `"${name}"`).join(', ');
    expect(warnings.map(({ message }) => message)).toEqual([
      expect.stringContaining(`held by ${names('outer')}, ahead of ${names('inner')}.`),
    ]);
    runner.shutdown();
  });

  test('so does one by thread tasks', async () => {
    const warnings: any[] = [];
    await using time = new Timeline({ onError: (error: any) => warnings.push(error.message) });
    const work: any = threadModule(join(__dirname, '../../test/timed-work.cjs'));
    const runner = new ParallelTaskRunner({ maxConcurrency: 2 });
    for (const name of 'ab') runner.postTask(work.awaitOwnRunner(), { name }).catch(() => {});
    await time.pass(60_000);
    expect(warnings).toEqual([expect.stringContaining('held by "a", "b", ahead of "take", "take".')]);
    runner.shutdown();
    await time.pass();
  });

  test('nobody is suspected while one place is held by a task that is only slow', async () => {
    await using time = new Timeline();
    const runner = new ParallelTaskRunner({ maxConcurrency: 2 });
    runner.postTask(taking('closure', 20_000));
    const outer = runner.postTask(async () => await runner.postTask(() => time.now));
    await time.finish();
    expect(await outer).toBe(20_000);
  });
});

describe('G14 a wait that begins after the first await', () => {
  const inner = () => {};
  const viaHelper = async (handle: PromiseLike<unknown>) => await handle;
  const WAYS: [string, (handle: TaskHandle<unknown>) => PromiseLike<unknown>][] = [
    ['an await', (handle) => handle],
    ['a helper', viaHelper],
    ['Promise.all', (handle) => Promise.all([handle, 1])],
    ['a chain', (handle) => handle.then(String).finally(() => {})],
    ['a promise of its own', (handle) => new Promise((resolve, reject) => handle.then(resolve, reject))],
  ];
  const RUNNERS: [string, number, () => TaskRunner | KeyedTaskRunner][] = [
    ['a sequence', 1, () => createTaskRunner()],
    ['a key', 1, () => new KeyedTaskRunner()],
    ['every place of a key', 2, () => new KeyedTaskRunner({ maxConcurrencyPerKey: 2 })],
    ['every place of a runner', 2, () => new ParallelTaskRunner({ maxConcurrency: 2 })],
  ];

  describe.each(RUNNERS)('on %s', (_, places, create) => {
    const open = () => {
      const runner = create();
      const post = (task: any): TaskHandle<unknown> =>
        runner instanceof KeyedTaskRunner ? runner.postTask('key', task) : runner.postTask(task);
      return { runner, post };
    };

    test.each(WAYS)('through %s, gets one warning after 5 s', async (_, wait) => {
      const warnings: any[] = [];
      await using time = new Timeline({ onError: (error) => warnings.push(error) });
      const { runner, post } = open();
      const outer = async ({ sleep }: any) => {
        await sleep(10);
        await wait(post(inner));
      };
      for (let count = 0; count < places; count++) post(outer).catch(() => {});
      await time.pass(5009);
      expect(warnings).toEqual([]);
      await time.pass(1);
      await time.pass(0);
      expect(warnings.map(({ message }) => message)).toEqual([expect.stringMatching(/"outer".*"inner".*deadlock/)]);
      post(inner).catch(() => {});
      await time.pass(60_000);
      expect(warnings).toHaveLength(1);
      runner.shutdown();
    });

    test('is not suspected of slow tasks, whose posts others await, and leaves those waits as they were', async () => {
      await using time = new Timeline();
      const { post } = open();
      const slow = async ({ sleep }: any) => {
        await sleep(10);
        post(inner).catch(() => {});
        await sleep(20_000);
      };
      for (let count = 0; count < places; count++) post(slow);
      await time.pass(20);
      const elsewhere = time.pool.postTask(async ({ sleep }) => (await sleep(1), await post(() => 'a')));
      const results = Promise.all([elsewhere, viaHelper(post(() => 'b'))]);
      await time.finish();
      expect([await results, time.now]).toEqual([['a', 'b'], 20_010]);
    });
  });
});

describe('G14 as the process exits', () => {
  const run = (code: string) => {
    const prelude = `const { createTaskRunner, KeyedTaskRunner, ParallelTaskRunner } = require('taskloom');
      const inner = () => {};
      const pause = () => new Promise(setImmediate);`;
    const { status, stderr } = spawnSync(process.execPath, ['-e', prelude + code], { encoding: 'utf8' });
    expect(status).toBe(0);
    return stderr.match(/held by .*?\./g);
  };

  test.each([
    [
      'a task that awaits its own sequence after its first await',
      `const runner = createTaskRunner();
       runner.postTask(async function outer() { await pause(); await runner.postTask(inner); });`,
      'held by "outer", ahead of "inner".',
    ],
    [
      'tasks that hold every place, and return handles after an await',
      `const runner = new ParallelTaskRunner({ maxConcurrency: 2 });
       for (const name of 'ab') runner.postTask(async () => (await pause(), runner.postTask(inner)), { name });`,
      'held by "a", "b", ahead of "inner", "inner".',
    ],
    [
      'keys that wait for each other',
      `const runner = new KeyedTaskRunner();
       runner.postTask('c', () => new Promise(() => {}));
       for (const [name, other] of ['ab', 'ba']) runner.postTask(name, () => runner.postTask(other, inner), { name });`,
      'held by "a", "b", ahead of "inner", "inner".',
    ],
    [
      'a task that waits for room that only its return would make',
      `const runner = createTaskRunner({ maxQueued: 1 });
       runner.postTask(async function outer() { await pause(); runner.postTask(inner); await runner.waitForRoom(); });`,
      'held by "outer", ahead of "inner".',
    ],
  ])('one warning names %s', (_, code, warning) => expect(run(code)).toEqual([warning]));

  test('nothing is said of a task with none behind it, or of a paused runner', () => {
    const code = `const [alone, paused] = [createTaskRunner(), createTaskRunner()];
      alone.postTask(() => new Promise(() => {}));
      paused.postTask(() => new Promise(() => paused.pause()));
      paused.postTask(inner);`;
    expect(run(code)).toBeNull();
  });
});
