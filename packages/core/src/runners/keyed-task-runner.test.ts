import { KeyedTaskRunner, shutdownGlobalThreadPool } from 'taskloom';
import { Census } from '../../test/garbage.js';
import { failing, KINDS, range, rejection, taking, Timeline } from '../../test/timeline.js';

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

describe.each(KINDS)('limits for each key, with a %s', (kind) => {
  const post = (runner: KeyedTaskRunner, names: string, options = {}) =>
    names.split(' ').map((name) => runner.postTask(name[0], taking(kind, 10), { name, ...options }));
  const statusesOf = (handles: { status: string }[]) => handles.map(({ status }) => status).join(' ');

  test('tasks of a key overlap up to the limit, and start in order whatever their priority', async () => {
    await using time = new Timeline({ workers: 8 });
    const runner = new KeyedTaskRunner({ maxConcurrencyPerKey: 2 });
    post(runner, 'a1 a2 a3', { priority: 'best-effort' });
    post(runner, 'a4 a5', { priority: 'user-blocking' });
    await time.finish();
    expect([time.starts, runner.activeKeys]).toEqual([['a1@0', 'a2@0', 'a3@10', 'a4@10', 'a5@20'], 0]);
  });

  test.each([2, 50, Infinity])('a backlog does not hold up a key that has just posted, at %d a key', async (limit) => {
    await using time = new Timeline({ workers: 2 });
    const runner = new KeyedTaskRunner({
      maxConcurrency: kind === 'closure' ? 2 : undefined,
      maxConcurrencyPerKey: limit,
    });
    for (const n of range(100)) post(runner, `a${n}`);
    await time.pass(15);
    post(runner, 'b');
    await time.finish();
    expect(time.starts).toContain('b@20');
    expect(time.now).toBe(510);
  });

  test('a full key refuses its own posts, and no others', async () => {
    await using time = new Timeline();
    const runner = new KeyedTaskRunner({ maxQueuedPerKey: 2 });
    const handles = post(runner, 'a1 a2 a3 b1');
    expect((await rejection(handles[2])).message).toMatch(/"a3" was refused.* key .*maxQueuedPerKey is 2/);
    await time.pass(1);
    handles.push(...post(runner, 'a4 a5'));
    await time.finish();
    expect(statusesOf(handles)).toBe('completed completed stopped completed completed stopped');
    expect([time.takeReports(), runner.activeKeys]).toEqual([['a5: ERR_QUEUE_FULL'], 0]);
  });

  test("'drop-oldest' drops within the key, even if the runner is full too", async () => {
    await using time = new Timeline();
    const runner = new KeyedTaskRunner({ maxQueued: 3, maxQueuedPerKey: 2, overflow: 'drop-oldest' });
    post(runner, 'b1 a1 a2 a3 a4');
    await time.finish();
    expect(time.starts).toEqual(['b1@0', 'a3@0', 'a4@10']);
    expect(time.takeReports()).toEqual(['a1: ERR_QUEUE_FULL', 'a2: ERR_QUEUE_FULL']);
  });

  test('a cancel makes room, and a delayed task counts once it is due', async () => {
    await using time = new Timeline();
    const runner = new KeyedTaskRunner({ maxQueuedPerKey: 1 });
    runner.pause();
    post(runner, 'a0', { delayMs: 5 });
    post(runner, 'a1')[0].cancel();
    post(runner, 'a2');
    await time.pass(5);
    runner.resume();
    await time.finish();
    expect([time.starts, time.takeReports()]).toEqual([['a2@5'], ['a0: ERR_QUEUE_FULL']]);
  });

  test("a task keeps its key's place through a backoff", async () => {
    await using time = new Timeline();
    const runner = new KeyedTaskRunner({ maxConcurrencyPerKey: 2 });
    runner.postTask('a', failing(kind, 'no'), { name: 'x', retry: { attempts: 2, backoffMs: 15 } }).catch(() => {});
    post(runner, 'a1 a2 a3');
    await time.finish();
    expect(time.starts).toEqual(['x@0', 'a1@0', 'a2@10', 'x@15', 'a3@15']);
  });

  test("G14 closures that return a handle of their own key give up that key's places", async () => {
    await using time = new Timeline();
    const runner = new KeyedTaskRunner({ maxConcurrencyPerKey: 2 });
    const results = Promise.all(
      range(3).map((n) => runner.postTask('a', () => runner.postTask('a', taking(kind, 10, n)))),
    );
    await time.finish();
    expect(await results).toEqual([0, 1, 2]);
  });
});

test.each(['maxConcurrencyPerKey', 'maxQueuedPerKey'])('%s is checked', (name) => {
  for (const wrong of [0, 1.5, NaN, '2'])
    expect(() => new KeyedTaskRunner({ [name]: wrong })).toThrow(`${name} must be`);
});
