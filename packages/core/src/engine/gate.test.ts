import fc from 'fast-check';
import { createTaskRunner, KeyedTaskRunner, ParallelTaskRunner, type TaskRunner } from 'taskloom';
import { KINDS, taking, Timeline } from '../../test/timeline.js';

describe.each(KINDS)('with a %s', (kind) => {
  const post = (runner: TaskRunner, names: string, options = {}, ms = 10) =>
    [...names].map((name) => runner.postTask(taking(kind, ms), { name, ...options }));

  describe('maxConcurrency', () => {
    test('limits how many run, and the most urgent gets the next turn', async () => {
      await using time = new Timeline();
      const runner = new ParallelTaskRunner({ maxConcurrency: 2 });
      post(runner, 'abcd');
      await time.pass(5);
      post(runner, 'U', { priority: 'user-blocking' });
      expect(runner.stats()).toEqual({ queued: 3, active: 2, delayed: 0 });
      await time.finish();
      expect(time.starts).toEqual(['a@0', 'b@0', 'U@10', 'c@10', 'd@20']);
    });

    test('lets an urgent task take the turn of one that has not begun', async () => {
      await using time = new Timeline();
      const runner = new ParallelTaskRunner({ maxConcurrency: 1 });
      post(runner, 'ab', { priority: 'best-effort' });
      post(runner, 'U');
      await time.finish();
      expect(time.starts).toEqual(['U@0', 'a@10', 'b@20']);
    });

    test('takes effect at once when raised, and stops nothing when lowered', async () => {
      await using time = new Timeline();
      const runner = new ParallelTaskRunner({ maxConcurrency: 1 });
      post(runner, 'abcde');
      await time.pass(2);
      runner.maxConcurrency = 3;
      await time.pass(2);
      runner.maxConcurrency = 1;
      await time.finish();
      expect(time.starts).toEqual(['a@0', 'b@2', 'c@2', 'd@12', 'e@22']);
    });

    test('can be set, and lifted, on a runner that had none', async () => {
      await using time = new Timeline();
      const runner = new ParallelTaskRunner();
      expect(runner.maxConcurrency).toBe(Infinity);
      post(runner, 'abcd');
      runner.maxConcurrency = 1;
      await time.pass(15);
      runner.maxConcurrency = Infinity;
      await time.finish();
      expect(time.starts).toEqual(['a@0', 'b@10', 'c@15', 'd@15']);
    });

    test('G5 gives a starved priority a turn', async () => {
      await using time = new Timeline({ starvationMs: 25 });
      const runner = new ParallelTaskRunner({ maxConcurrency: 1 });
      post(runner, 'ABCDEFG');
      post(runner, 'ab', { priority: 'best-effort' });
      await time.finish();
      expect(time.starts.map(([name]) => name).join('')).toBe('ABCaDEbFG');
    });
  });

  describe('rateLimit', () => {
    test('is a window that slides', async () => {
      await using time = new Timeline();
      const runner = new ParallelTaskRunner({ rateLimit: { count: 2, perMs: 100 } });
      post(runner, 'a');
      await time.pass(90);
      post(runner, 'bcde');
      await time.finish();
      expect(time.starts).toEqual(['a@0', 'b@90', 'c@100', 'd@190', 'e@200']);
    });

    test('starts each task as soon as its window and the concurrency allow', async () => {
      const tasks = fc.array(fc.record({ gapMs: fc.nat(30), ms: fc.nat(30) }), { minLength: 1, maxLength: 12 });
      await fc.assert(
        fc.asyncProperty(tasks, fc.integer({ min: 1, max: 3 }), fc.boolean(), async (tasks, count, isSequence) => {
          await using time = new Timeline({ workers: 12 });
          const options = { rateLimit: { count, perMs: 40 } };
          const runner = isSequence ? createTaskRunner(options) : new ParallelTaskRunner(options);
          const expected: number[] = [];
          let freeAt = 0;
          for (const { gapMs, ms } of tasks) {
            await time.pass(gapMs);
            post(runner, 't', {}, ms);
            expected.push(Math.max(time.now, freeAt, (expected.at(-count) ?? -Infinity) + 40));
            if (isSequence) freeAt = expected.at(-1)! + ms;
          }
          await time.finish();
          expect(time.starts).toEqual(expected.map((at) => `t@${at}`));
        }),
        { seed: 13, numRuns: 30 },
      );
    });

    test('does not count a task that was cancelled before its start, and lets the most urgent go first', async () => {
      await using time = new Timeline();
      const runner = new ParallelTaskRunner({ rateLimit: { count: 1, perMs: 100 } });
      post(runner, 'xab')[0].cancel();
      await time.pass(50);
      post(runner, 'U', { priority: 'user-blocking' });
      await time.finish();
      expect(time.starts).toEqual(['a@0', 'U@100', 'b@200']);
    });

    test('holds across the keys of a keyed runner', async () => {
      await using time = new Timeline();
      const runner = new KeyedTaskRunner({ rateLimit: { count: 2, perMs: 100 } });
      for (const name of 'abc') runner.postTask(name, taking(kind, 0), { name });
      await time.finish();
      expect(time.starts).toEqual(['a@0', 'b@0', 'c@100']);
    });

    test('G13 leaves no timer once nothing waits', async () => {
      await using time = new Timeline();
      const runner = new ParallelTaskRunner({ rateLimit: { count: 1, perMs: 1e6 } });
      const [, waiting] = post(runner, 'ab');
      await time.pass(20);
      waiting.cancel();
      await time.finish();
      expect(time.now).toBe(20);
    });
  });

  describe('pause', () => {
    test.each([
      ['a sequence', () => createTaskRunner(), ['a@0', 'b@50', 'c@60', 'D@70']],
      ['a parallel runner', () => new ParallelTaskRunner(), ['a@0', 'b@50', 'c@50', 'D@50']],
    ])('lets what runs on %s finish, and keeps the rest in order until resume', async (_, create, expected) => {
      await using time = new Timeline();
      const runner = create();
      const [running] = post(runner, 'a');
      await time.pass(5);
      post(runner, 'b');
      runner.pause();
      runner.pause();
      post(runner, 'D', { delayMs: 1 });
      post(runner, 'c');
      await time.pass(45);
      expect([running.status, runner.stats()]).toEqual(['completed', { queued: 3, active: 0, delayed: 0 }]);
      runner.resume();
      await time.finish();
      expect(time.starts.toSorted()).toEqual(expected.toSorted());
    });

    test('works from inside a task, and on no other runner', async () => {
      await using time = new Timeline();
      const runner = new ParallelTaskRunner({ maxConcurrency: 1 });
      runner.postTask((context) => context.runner.pause(), { name: 'pauses' });
      post(runner, 'a');
      createTaskRunner().postDelayedTask(() => runner.resume(), 30, { name: 'resumes' });
      await time.finish();
      expect(time.starts).toEqual(['pauses@0', 'resumes@30', 'a@30']);
    });

    test("does not hold back a 'block' task at the pool's shutdown", async () => {
      await using time = new Timeline();
      const runner = createTaskRunner();
      runner.pause();
      post(runner, 'a');
      post(runner, 'B', { shutdownBehavior: 'block' });
      void time.pool.shutdown();
      await time.finish();
      expect(time.starts).toEqual(['B@0']);
    });
  });

  describe('updatePriority', () => {
    test.each([
      ['raises', 'best-effort', 'user-blocking', 'abRS'],
      ['lowers', 'user-blocking', 'best-effort', 'RSab'],
    ] as const)('%s the queued tasks that rely on the default', async (_, before, after, expected) => {
      for (const Runner of [ParallelTaskRunner, undefined]) {
        await using time = new Timeline({ workers: 1 });
        const runner = Runner ? new Runner({ priority: before }) : createTaskRunner({ priority: before });
        const postNow = (target: TaskRunner, names: string) =>
          [...names].map((name) => target.postTask(kind === 'closure' ? () => {} : taking(kind, 0), { name }));
        postNow(new ParallelTaskRunner(), 'RS');
        const [first] = postNow(runner, 'ab');
        runner.updatePriority(after);
        expect(first.traits.priority).toBe(after);
        await time.finish();
        expect(time.starts.map(([name]) => name).join('')).toBe(expected);
      }
    });

    test('leaves alone a task with a priority of its own', async () => {
      await using time = new Timeline();
      const runner = new ParallelTaskRunner({ maxConcurrency: 1, priority: 'user-blocking' });
      post(runner, 'ab');
      post(runner, 'O', { priority: 'user-visible' });
      await time.pass(5);
      runner.updatePriority('best-effort');
      await time.finish();
      expect(time.starts).toEqual(['a@0', 'O@10', 'b@20']);
    });
  });
});

test('a task that has timed out holds its turn until its code returns', async () => {
  await using time = new Timeline();
  for (const runner of [createTaskRunner(), new ParallelTaskRunner({ maxConcurrency: 1 })]) {
    const startedAt = time.now;
    const slow = runner.postTask(async () => await time.pool.postTask(() => {}, { delayMs: 200 }), { timeoutMs: 50 });
    const times = [slow.catch(() => time.now - startedAt), runner.postTask(() => time.now - startedAt)];
    await time.finish();
    expect(await Promise.all(times)).toEqual([50, 200]);
  }
});
