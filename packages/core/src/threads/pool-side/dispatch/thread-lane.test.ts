import { createTaskRunner, postTask } from 'taskloom';
import { range, taking, Timeline } from '../../../../test/timeline.js';

const post = (names: string, options = {}, ms = 10) =>
  [...names].map((name) => postTask(taking('thread task', ms), { name, ...options }));
const bestEffort = { priority: 'best-effort' } as const;

test('threads start on demand, up to `workers`', async () => {
  await using time = new Timeline({ workers: 2 });
  await postTask(() => {}, { name: 'closure' });
  const counts = [time.pool.stats().threads];
  for (const name of 'abc') {
    post(name);
    await time.pass(1);
    counts.push(time.pool.stats().threads);
  }
  await time.finish();
  expect([counts, time.starts.slice(1)]).toEqual([
    [0, 1, 2, 2],
    ['a@0', 'b@1', 'c@10'],
  ]);
});

describe('best-effort tasks', () => {
  test.each([
    [{ workers: 3 }, 2],
    [{ workers: 1 }, 1],
    [{ workers: 3, maxBestEffortWorkers: 1 }, 1],
    [{ workers: 3, maxBestEffortWorkers: Infinity }, 3],
    [{ workers: 3, queue: 'fifo' as const }, 3],
  ])('with %j, get %i threads', async (options, expected) => {
    await using time = new Timeline({ starvationMs: 1, ...options });
    post('abcdefghi', bestEffort);
    for (const ms of [5, 10, 10]) {
      await time.pass(ms);
      expect(time.pool.stats().active).toBe(expected);
    }
    await time.finish();
  });

  test('leave a thread on which other work starts at once', async () => {
    await using time = new Timeline({ workers: 2 });
    post('ab', bestEffort);
    await time.pass(3);
    post('U');
    await time.finish();
    expect(time.starts).toEqual(['a@0', 'U@3', 'b@10']);
  });

  test('G3 pass the cap when an urgent task waits behind them in their sequence', async () => {
    await using time = new Timeline({ workers: 2 });
    const runner = createTaskRunner(bestEffort);
    post('a', bestEffort, 100);
    runner.postTask(taking('thread task', 10), { name: 'b' });
    await time.pass(3);
    runner.postTask(taking('thread task', 10), { name: 'U', priority: 'user-blocking' });
    await time.finish();
    expect(time.starts).toEqual(['a@0', 'b@3', 'U@13']);
  });
});

test('G5 a backlog of tasks that each outlast starvationMs does not starve more urgent ones', async () => {
  await using time = new Timeline({ workers: 1, starvationMs: 100 });
  post('abcd', bestEffort, 150);
  await time.pass(10);
  post('UV', { priority: 'user-blocking' }, 150);
  await time.finish();
  expect(time.starts.map(([name]) => name).join('')).toBe('abUcVd');
});

test("a 'fifo' pool ignores priorities", async () => {
  await using time = new Timeline({ workers: 1, queue: 'fifo' });
  post('a', bestEffort);
  post('b');
  post('c', { priority: 'user-blocking' });
  await time.finish();
  expect(time.starts).toEqual(['a@0', 'b@10', 'c@20']);
});

test('a thread task that a closure returns waits for a thread at the priority of its sequence', async () => {
  await using time = new Timeline({ workers: 1 });
  const runner = createTaskRunner(bestEffort);
  const [, ...rivals] = post('abc');
  const ended: number[] = [];
  const handle = runner.postTask(() => taking('thread task', 10));
  [handle, ...rivals].forEach((each, index) => each.then(() => ended.push(index)));
  await time.pass(5);
  runner.updatePriority('user-blocking');
  await time.finish();
  expect(ended).toEqual(range(3));
});
