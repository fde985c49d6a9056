import { KeyedTaskRunner, shutdownGlobalThreadPool } from 'taskloom';
import { Census } from '../../test/garbage.js';
import { failing, KINDS, range, taking, Timeline } from '../../test/timeline.js';

describe.each(KINDS)('with a %s', (kind) => {
  /** The first letter of a name is its key. */
  const post = (runner: KeyedTaskRunner, ...names: string[]) =>
    names.map((name) => runner.postTask(name[0], taking(kind, 10), { name }));

  test('tasks of one key run in order, and keys side by side', async () => {
    await using time = new Timeline();
    post(new KeyedTaskRunner(), 'a1', 'a2', 'b1', 'a3');
    await time.finish();
    expect(time.starts).toEqual(['a1@0', 'b1@0', 'a2@10', 'a3@20']);
  });

  test('under maxConcurrency keys take turns, and a busy key uses one place', async () => {
    await using time = new Timeline();
    post(new KeyedTaskRunner({ maxConcurrency: 2 }), 'a1', 'a2', 'a3', 'b1', 'c1');
    await time.finish();
    expect(time.starts).toEqual(['a1@0', 'b1@0', 'c1@10', 'a2@10', 'a3@20']);
  });

  test('G3 a key is as urgent as its most urgent task', async () => {
    await using time = new Timeline();
    const runner = new KeyedTaskRunner({ maxConcurrency: 1 });
    post(runner, 'a1', 'b1', 'c1');
    await time.pass(1);
    runner.postTask('c', taking(kind, 10), { name: 'c2', priority: 'user-blocking' });
    await time.finish();
    expect(time.starts).toEqual(['a1@0', 'c1@10', 'c2@20', 'b1@30']);
  });

  test('a key goes with its last task, however that ends', async () => {
    await using time = new Timeline();
    const runner = new KeyedTaskRunner();
    const ignore = () => {};
    runner.postTask('completes', taking(kind, 10));
    runner.postTask('fails', failing(kind, 'oops')).catch(ignore);
    runner.postTask('times out', taking(kind, 100), { timeoutMs: 10 }).catch(ignore);
    runner.postTask('delayed', taking(kind, 0), { delayMs: 20 });
    runner.postTask('dropped', taking(kind, 0), { delayMs: 1000 });
    runner.postTask('cancelled', taking(kind, 0)).cancel();
    runner.postTask('aborted', taking(kind, 0), { signal: AbortSignal.abort() });
    expect(() => runner.postTask('wrong', taking(kind, 0), { delayMs: NaN })).toThrow('delayMs');
    const counts = [runner.activeKeys];
    for (const ms of [0, 10, 10]) counts.push(await time.pass(ms).then(() => runner.activeKeys));
    runner.shutdown();
    runner.postTask('refused', taking(kind, 0)).catch(ignore);
    expect([...counts, runner.activeKeys]).toEqual([5, 4, 2, 1, 0]);
  });
});

test('keys are compared as a Map compares them', async () => {
  await using time = new Timeline();
  const runner = new KeyedTaskRunner<unknown>();
  for (const key of [1, '1', NaN, NaN, {}, {}, undefined, '__proto__']) runner.postTask(key, () => {});
  expect(runner.activeKeys).toBe(7);
  await time.finish();
});

test("a task's `runner` posts to its key, even after the key has gone and come back", async () => {
  await using time = new Timeline();
  const runner = new KeyedTaskRunner();
  const own = await runner.postTask('a', (context) => context.runner, { name: 'first' });
  runner.postTask('a', taking('closure', 10), { name: 'second' });
  own.postTask(() => {}, { name: 'third' });
  await time.finish();
  expect([time.starts, runner.activeKeys]).toEqual([['first@0', 'second@0', 'third@10'], 0]);
});

test('keys that come and go leave nothing behind', async () => {
  const [runner, census] = [new KeyedTaskRunner<object>(), new Census()];
  for (let round = 0; round < 20; round++) {
    range(1000).forEach(() => runner.postTask(census.track({}), () => {}));
    await runner.waitIdle();
  }
  expect([await census.survivors(), runner.activeKeys]).toEqual([0, 0]);
  await shutdownGlobalThreadPool();
});
