import { createTaskRunner, KeyedTaskRunner, type TaskHandle, type TaskRunner } from 'taskloom';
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
