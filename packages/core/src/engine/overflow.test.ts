import { createTaskRunner, KeyedTaskRunner, ParallelTaskRunner, type TaskRunner } from 'taskloom';
import { KINDS, rejection, taking, Timeline } from '../../test/timeline.js';

describe.each(KINDS)('with a %s', (kind) => {
  const post = (runner: TaskRunner, names: string, options = {}) =>
    [...names].map((name) => runner.postTask(taking(kind, 10), { name, ...options }));

  describe.each([
    ['a sequence', (options: object) => createTaskRunner(options)],
    ['a parallel runner', (options: object) => new ParallelTaskRunner({ maxConcurrency: 1, ...options })],
  ])('%s that is full', (_, create) => {
    test.each([
      ['reject', ['a@0', 'b@10', 'c@20'], 'de'],
      ['drop-oldest', ['a@0', 'd@10', 'e@20'], 'bc'],
    ])("under '%s' loses only tasks that wait", async (overflow, starts, lost) => {
      await using time = new Timeline();
      const runner = create({ maxQueued: 2, overflow });
      post(runner, 'a');
      await time.pass(1);
      post(runner, 'bcde');
      expect(runner.stats()).toEqual({ queued: 2, active: 1, delayed: 0 });
      await time.finish();
      expect(time.starts).toEqual(starts);
      expect(time.takeReports()).toEqual([...lost].map((name) => `${name}: ERR_QUEUE_FULL`));
    });

    test('can drop the task that was next to start', async () => {
      await using time = new Timeline();
      const [dropped] = post(create({ name: 'uploads', maxQueued: 1, overflow: 'drop-oldest' }), 'ab');
      expect(dropped.status).toBe('stopped');
      expect((await rejection(dropped)).message).toMatch(/"a" was dropped.*"uploads".*maxQueued is 1/);
      await time.finish();
      expect(time.starts).toEqual(['b@0']);
    });

    test('takes a delayed task, which meets the limit when it is due', async () => {
      await using time = new Timeline();
      const runner = create({ maxQueued: 1 });
      post(runner, 'a');
      post(runner, 'x', { delayMs: 5 });
      post(runner, 'y', { delayMs: 15 });
      await time.pass(1);
      post(runner, 'b');
      await time.finish();
      expect([time.starts, time.takeReports()]).toEqual([['a@0', 'b@10', 'y@20'], ['x: ERR_QUEUE_FULL']]);
    });

    test('drops one task for each post, even if those tasks have replies on the same runner', async () => {
      await using time = new Timeline();
      const runner = create({ maxQueued: 3, overflow: 'drop-oldest' });
      for (const name of 'abcde') runner.postTaskAndReplyWithResult(taking(kind, 10), () => {}, runner, { name });
      expect(runner.stats().queued).toBe(3);
      await time.finish();
      expect(time.starts.filter((start) => !start.includes('reply'))).toEqual(['c@0', 'd@10', 'e@20']);
      const lost = ['a (reply)', 'a', 'b (reply)', 'b'];
      expect(time.takeReports()).toEqual(lost.map((name) => `${name}: ERR_QUEUE_FULL`));
    });
  });

  test("a keyed runner's limit is for all its keys together", async () => {
    await using time = new Timeline();
    const runner = new KeyedTaskRunner({ maxQueued: 2, overflow: 'drop-oldest' });
    for (const name of 'abc') runner.postTask(name, taking(kind, 10), { name });
    expect(runner.activeKeys).toBe(2);
    await time.finish();
    expect([time.starts, time.takeReports()]).toEqual([['b@0', 'c@0'], ['a: ERR_QUEUE_FULL']]);
  });

  test("the pool's limit is for all its runners together, and drops nobody else's task", async () => {
    await using time = new Timeline({ name: 'small', maxQueued: 2 });
    post(createTaskRunner(), 'a');
    post(createTaskRunner(), 'b');
    const runner = createTaskRunner({ maxQueued: 5, overflow: 'drop-oldest' });
    const [refused] = post(runner, 'x');
    expect((await rejection(refused)).message).toMatch(/"x" was refused.*pool "small".*maxQueued is 2/);
    await time.pass(1);
    post(runner, 'c');
    await time.finish();
    expect(time.starts).toEqual(['a@0', 'b@0', 'c@1']);
  });
});
