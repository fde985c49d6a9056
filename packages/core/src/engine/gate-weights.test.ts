import { createTaskRunner, KeyedTaskRunner, ParallelTaskRunner } from 'taskloom';
import { KINDS, taking, Timeline } from '../../test/timeline.js';

describe.each(KINDS)('with a %s', (kind) => {
  const post = (runner: ParallelTaskRunner, name: string, weight = 1, options = {}) =>
    runner.postTask(taking(kind, 10), { name, weight, ...options });

  test('weights share maxConcurrency, and light tasks do not pass a heavy one', async () => {
    await using time = new Timeline();
    const runner = new ParallelTaskRunner({ maxConcurrency: 3 });
    [1, 3, 1, 2, 1].forEach((weight, index) => post(runner, 'abcde'[index], weight));
    await time.finish();
    expect(time.starts.sort()).toEqual(['a@0', 'b@10', 'c@20', 'd@20', 'e@30']);
  });

  test('G5 nor do more urgent ones, for longer than starvationMs', async () => {
    await using time = new Timeline({ starvationMs: 50 });
    const runner = new ParallelTaskRunner({ maxConcurrency: 2 });
    post(runner, 'heavy', 2, { priority: 'best-effort', delayMs: 7 });
    for (let count = 0; count < 100; count++) post(runner, 'light', 1, { delayMs: count && 5 });
    await time.finish();
    expect(time.starts).toContain('heavy@65');
  });

  test('weights share a rate', async () => {
    await using time = new Timeline();
    const runner = new ParallelTaskRunner({ rateLimit: { count: 100, perMs: 1000 } });
    post(runner, 'a', 60);
    post(runner, 'b', 30, { delayMs: 400 });
    post(runner, 'c', 80, { delayMs: 500 });
    post(runner, 'd', 1, { delayMs: 500 });
    await time.finish();
    expect(time.starts.sort()).toEqual(['a@0', 'b@400', 'c@1400', 'd@1400']);
  });

  test('a task that a lowered limit has left too heavy runs alone', async () => {
    await using time = new Timeline();
    const runner = new ParallelTaskRunner({ maxConcurrency: 4 });
    [1, 3, 1].forEach((weight, index) => post(runner, 'abc'[index], weight));
    runner.maxConcurrency = 2;
    await time.finish();
    expect(time.starts).toEqual(['a@0', 'b@10', 'c@20']);
  });

  test('a rate can be set, changed and lifted, and remembers its starts', async () => {
    await using time = new Timeline();
    const runner = new ParallelTaskRunner();
    for (const name of 'abcdef') post(runner, name);
    runner.rateLimit = { count: 2, perMs: 1000 };
    await time.pass(50);
    runner.rateLimit = { count: 3, perMs: 1000 };
    await time.pass(50);
    runner.rateLimit = { count: 2, perMs: 200 };
    await time.pass(120);
    runner.rateLimit = undefined;
    await time.finish();
    expect([time.starts.sort(), time.now]).toEqual([['a@0', 'b@0', 'c@50', 'd@200', 'e@220', 'f@220'], 230]);
  });
});

test('a weight that could never fit is refused by every kind of post', async () => {
  await using time = new Timeline();
  const runner = createTaskRunner({ rateLimit: { count: 4, perMs: 10 } });
  const keyed = new KeyedTaskRunner({ maxConcurrency: 4 });
  const [task, heavy] = [() => {}, { weight: 5 }];
  for (const post of [
    () => runner.postTask(task, heavy),
    () => runner.postDelayedTask(task, 1, heavy),
    () => runner.postRepeatingTask(task, 1, heavy),
    () => runner.postTaskAndReply(task, task, runner, heavy),
    () => runner.postStream(taking('thread task', 0) as never, heavy),
  ]) {
    expect(post).toThrow(new RangeError("weight must be at most the runner's rateLimit.count, 4, but got 5"));
  }
  expect(() => keyed.postTask('key', task, heavy)).toThrow("at most the runner's maxConcurrency, 4");
  expect([keyed.activeKeys, time.pool.stats().queued]).toEqual([0, 0]);
});

test('a rate is checked when assigned, and cannot be changed in place', () => {
  const runner = new KeyedTaskRunner({ rateLimit: { count: 1, perMs: 10 } });
  expect(() => (runner.rateLimit = { count: NaN, perMs: 10 })).toThrow(/^rateLimit.count must be/);
  expect(() => Object.assign(runner.rateLimit!, { count: 5 })).toThrow(TypeError);
  expect(runner.rateLimit).toEqual({ count: 1, perMs: 10 });
});
