import { createTaskRunner, KeyedTaskRunner, ParallelTaskRunner, postTask } from 'taskloom';
import { exploreSchedules } from 'taskloom/testing';
import { SequenceChecker } from 'taskloom/threading';
import { invalidState } from '../test/support.js';

test('it names both sequences', async () => {
  const checker = new SequenceChecker(createTaskRunner({ name: 'database' }));
  const stray = createTaskRunner({ name: 'network' }).postTask(() => checker.check(), { name: 'save' });
  await expect(stray).rejects.toEqual(invalidState('"database", but was called from task "save" on runner "network"'));
  expect(() => checker.check()).toThrow(invalidState('outside any of its tasks'));
});

test('it never accuses a task of the sequence, in any order, after an await or a cancel either', async () => {
  await exploreSchedules(
    async (time) => {
      const runners = [createTaskRunner(), createTaskRunner()];
      const checkers = runners.map((runner) => new SequenceChecker(runner));
      const outcomes: string[] = [];
      for (const index of [0, 1, 0, 1]) {
        const checker = checkers[index];
        const run = async (context) => {
          checker.check();
          await context.yield();
          checker.check();
          task.cancel();
          await postTask(() => {});
          checker.check();
          outcomes.push('passed');
        };
        const task = runners[index].postTask(run);
      }
      await time.runUntilIdle();
      expect(outcomes).toHaveLength(4);
    },
    { runs: 20, seed: 1 },
  );
});

test('a task of another sequence is caught even while this one is awaiting', async () => {
  const runner = createTaskRunner();
  const checker = new SequenceChecker(runner);
  await expect(runner.postTask(() => postTask(() => checker.check()))).rejects.toEqual(invalidState('from task'));
});

test('without a runner, it binds to the first sequence that makes or checks it', async () => {
  const [first, second] = [createTaskRunner(), createTaskRunner()];
  const madeInside = await first.postTask(() => new SequenceChecker());
  const madeOutside = new SequenceChecker();
  madeOutside.check();
  await first.postTask(() => madeOutside.check());
  for (const checker of [madeInside, madeOutside]) {
    await expect(second.postTask(() => checker.check())).rejects.toEqual(invalidState('on another "sequence"'));
    await first.postTask(() => checker.check());
  }
});

test('each key is a sequence, even after it has been idle, and a check holds no key', async () => {
  const keyed = new KeyedTaskRunner();
  const checker = await keyed.postTask('a', () => new SequenceChecker());
  await keyed.postTask('a', async () => (checker.check(), await null, checker.check()));
  await expect(keyed.postTask('b', () => checker.check())).rejects.toEqual(invalidState('from task'));
  expect(() => checker.check()).toThrow(invalidState('outside'));
  expect(keyed.activeKeys).toBe(0);
});

test('a runner that is no sequence is refused', () => {
  expect(() => new SequenceChecker(new ParallelTaskRunner())).toThrow(/runner must be a runner that is a sequence/);
  expect(() => new SequenceChecker({} as never)).toThrow(/runner must be a task runner/);
});
