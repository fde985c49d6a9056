import {
  createTaskRunner,
  KeyedTaskRunner,
  ParallelTaskRunner,
  SingleThreadTaskRunner,
  type TaskRunner,
} from 'taskloom';
import { codeOf, follow, KINDS, rejection, taking, Timeline } from '../../test/timeline.js';

test('a runner has a name that can change, its own metadata, and default traits for its tasks', async () => {
  await using time = new Timeline();
  const metadata = { owner: 'search' };
  const runner = createTaskRunner({ name: 'before', metadata, priority: 'best-effort', category: 'io' });
  runner.name = 'after';
  runner.metadata.runs = 1;
  expect([runner.metadata, metadata]).toEqual([{ owner: 'search', runs: 1 }, { owner: 'search' }]);
  expect(await runner.postTask(({ traits }) => traits, { mayBlock: true, category: undefined })).toEqual({
    priority: 'best-effort',
    mayBlock: true,
    category: 'io',
    shutdownBehavior: 'skip',
  });
  runner.shutdown();
  expect((await rejection(runner.postTask(() => {}))).message).toContain('"after"');
  await time.finish();
});

describe.each(KINDS)('with a %s', (kind) => {
  const post = (runner: TaskRunner, names: string, options = {}) =>
    [...names].map((name) => runner.postTask(taking(kind, 10), { name, ...options }));

  describe.each([
    ['a sequence', () => createTaskRunner()],
    ['a parallel runner', () => new ParallelTaskRunner({ maxConcurrency: 1 })],
  ])('%s', (_, create) => {
    test("shutdown leaves the running task alone, and stops those that wait, 'block' ones too", async () => {
      await using time = new Timeline();
      const runner = create();
      const [running, ...waiting] = [
        ...post(runner, 'ab'),
        ...post(runner, 'c', { shutdownBehavior: 'block' }),
        ...post(runner, 'd', { delayMs: 100 }),
      ];
      await time.pass(5);
      runner.shutdown();
      runner.shutdown();
      expect(runner.stats()).toEqual({ queued: 0, active: 1, delayed: 0 });
      expect(new Set(await Promise.all(waiting.map(codeOf)))).toEqual(new Set(['ERR_RUNNER_CLOSED']));
      await time.finish();
      expect([running.status, time.now]).toEqual(['completed', 10]);
    });

    test('shutdown is safe inside a task', async () => {
      await using time = new Timeline();
      const runner = create();
      const closing = runner.postTask(
        () => (runner.shutdown(), taking(kind === 'closure' ? 'thread task' : kind, 5, 'done')),
      );
      const [behind] = post(runner, 'a');
      await time.finish();
      expect([await closing, behind.status]).toEqual(['done', 'stopped']);
    });

    test('disposing runs what is queued and what that posts, even if paused, and drops what is timed', async () => {
      await using time = new Timeline();
      const runner = create();
      runner.pause();
      post(runner, 'a');
      runner.postTask(() => void post(runner, 'c'), { name: 'b' });
      const [delayed] = post(runner, 'x', { delayMs: 1000 });
      const disposed = follow(runner[Symbol.asyncDispose]());
      await time.pass(19);
      expect([disposed.state, runner.isClosed]).toEqual(['pending', false]);
      await time.pass(1);
      expect([disposed.state, runner.isClosed, delayed.status]).toEqual(['resolved', true, 'stopped']);
      expect(time.starts).toEqual(['a@0', 'b@10', 'c@10']);
    });
  });

  test('disposing a keyed runner drains every key', async () => {
    await using time = new Timeline();
    const runner = new KeyedTaskRunner();
    const handles = ['a', 'a', 'b'].map((key) => runner.postTask(key, taking(kind, 10)));
    const disposed = runner[Symbol.asyncDispose]();
    await time.finish();
    await Promise.all([disposed, ...handles]);
    expect([runner.isClosed, runner.activeKeys]).toEqual([true, 0]);
  });

  test("disposing a runner ends when the pool's shutdown gives up on its task", async () => {
    await using time = new Timeline();
    const runner = createTaskRunner({ shutdownBehavior: 'block' });
    runner.postTask(kind === 'closure' ? () => new Promise(() => {}) : taking(kind, 1e6));
    const disposed = follow(runner[Symbol.asyncDispose]());
    time.pool.shutdown({ timeoutMs: 10 }).catch(() => {});
    await time.pass(1000);
    expect(disposed.state).toBe('resolved');
  });

  describe('a SingleThreadTaskRunner', () => {
    async function busyRunner(time: Timeline) {
      const runner = new SingleThreadTaskRunner();
      runner.postTask(taking('thread task', 0));
      const handles = [...post(runner, 'ab'), ...post(runner, 'c', { delayMs: 1000 })];
      await time.pass(5);
      expect(time.pool.stats().threads).toBe(1);
      return { runner, statuses: () => handles.map(({ status }) => status) };
    }

    test('lets queued tasks run after shutdown(), then ends its thread', async () => {
      await using time = new Timeline();
      const { runner, statuses } = await busyRunner(time);
      runner.shutdown();
      expect(await codeOf(runner.postTask(taking(kind, 0)))).toBe('ERR_RUNNER_CLOSED');
      await time.finish();
      expect([statuses(), time.pool.stats().threads]).toEqual([['completed', 'completed', 'stopped'], 0]);
    });

    test('drops and aborts its tasks at stop(), which resolves when the thread is gone', async () => {
      await using time = new Timeline();
      const { runner, statuses } = await busyRunner(time);
      const stopped = follow(runner.stop());
      expect(statuses()).toEqual(['stopped', 'stopped', 'stopped']);
      await time.pass();
      expect([stopped.state, time.pool.stats().threads, runner.isClosed]).toEqual(['resolved', 0, true]);
    });
  });
});

test('a SingleThreadTaskRunner starts its thread only for a thread task, even one that runs after shutdown()', async () => {
  await using time = new Timeline();
  const runner = new SingleThreadTaskRunner();
  await runner.postTask(() => {});
  expect(time.pool.stats().threads).toBe(0);
  const last = runner.postTask(() => taking('thread task', 10, 'last'));
  runner.shutdown();
  await time.finish();
  expect([await last, time.pool.stats().threads]).toEqual(['last', 0]);
});
