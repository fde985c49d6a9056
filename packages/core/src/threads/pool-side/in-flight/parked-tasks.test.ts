import { postTask, SequencedTaskRunner, SingleThreadTaskRunner, type ThreadPoolOptions } from 'taskloom';
import { createPool, fixture, Gate, range, rejectionOf, until } from '../../../../test/threads/rig.js';
import { taking, Timeline } from '../../../../test/timeline.js';

const work = fixture('sharing');
const createShared = (options: ThreadPoolOptions = {}) => createPool({ tasksPerThread: 10, ...options });
const post = (names: string, options = {}, ms = 10) =>
  [...names].map((name) => postTask(taking('thread task', ms), { name, ...options }));

test.each([{}, { mayBlock: true }])(
  'with %j, threads fill up to the limit, and each task knows itself',
  async (traits) => {
    const { pool } = createShared({ workers: 2, maxBlockingWorkers: 2, tasksPerThread: 100 });
    const gate = new Gate();
    const handles = range(205).map((index) =>
      pool.postTask<any>(work.wait(gate.words), { name: `${index}`, ...traits }),
    );
    await gate.reached(200);
    expect(pool.stats()).toMatchObject({ threads: 2, active: 200, queued: 5 });
    gate.open();
    expect((await Promise.all(handles)).map(({ name }) => name)).toEqual(range(205).map(String));
  },
);

test('an idle thread comes first, and then the one with the fewest tasks', async () => {
  await using time = new Timeline({ workers: 2, tasksPerThread: 10 });
  const places = [];
  time.pool.observe(({ status, threadId }) => status === 'running' && places.push(threadId));
  for (const ms of [100, 3, 100, 100, 100, 100]) {
    post('x', {}, ms);
    await time.pass(2);
  }
  await time.finish();
  expect(places).toEqual([1, 2, 1, 2, 2, 1]);
});

test("G2 a sequence stays exclusive, on a runner's own thread too", async () => {
  await using time = new Timeline({ workers: 1, tasksPerThread: 10 });
  for (const [runner, names] of [
    [new SequencedTaskRunner(), 'ab'],
    [new SingleThreadTaskRunner(), 'xy'],
  ] as const)
    for (const name of names) runner.postTask(taking('thread task', 10), { name });
  post('p');
  await time.finish();
  expect(time.starts.sort()).toEqual(['a@0', 'b@10', 'p@0', 'x@0', 'y@10']);
});

test('best-effort tasks share only the threads that they may have', async () => {
  await using time = new Timeline({ workers: 2, tasksPerThread: 3 });
  post('abcd', { priority: 'best-effort' });
  await time.pass(1);
  post('U');
  await time.finish();
  expect(time.starts).toEqual(['a@0', 'b@0', 'c@0', 'U@1', 'd@10']);
});

test('a thread that is being recycled keeps its tasks, and its successor does not wait for them', async () => {
  await using time = new Timeline({ workers: 1, tasksPerThread: 10, recycleAfter: { tasks: 2 } });
  post('abcde');
  await time.finish();
  expect(time.starts).toEqual(['a@0', 'b@0', 'c@0', 'd@0', 'e@10']);
});

test('postToEachThread starts beside tasks that await, and ends before another starts', async () => {
  await using time = new Timeline({ workers: 1, tasksPerThread: 10 });
  post('a', {}, 100);
  await time.pass(1);
  void time.pool.postToEachThread(taking('thread task', 10), { name: 'each' });
  post('b');
  await time.finish();
  expect(time.starts).toEqual(['a@0', 'each@1', 'b@11']);
});

test('a cancel, a timeout, a failure and a result that cannot cross each reach only their own task', async () => {
  const { pool, reports } = createShared({ killAfterMs: Infinity });
  const [gate, other] = [new Gate(), new Gate()];
  const neighbour = pool.postTask<any>(work.wait(gate.words));
  const cancelled = pool.postTask(work.spinAfterAwait(other.words, true));
  await other.reached();
  cancelled.cancel();
  const failing = [work.sleepForEver(other.words), work.fail('no'), work.giveFunction()];
  const errors = await Promise.all(
    failing.map((task, index) => rejectionOf(pool.postTask(task, index ? {} : { timeoutMs: 1 }))),
  );
  expect(errors.map(({ code, message }) => code ?? message)).toEqual(['ERR_TASK_TIMEOUT', 'no', 'ERR_NOT_CLONEABLE']);
  await until(() => pool.stats().active === 1);
  gate.open();
  expect([(await neighbour).name, reports]).toEqual(['wait', []]);
});

test('each task posts to its own runner, and a stream runs beside them', async () => {
  const { pool } = createShared();
  const gate = new Gate();
  const children = [];
  pool.observe(
    ({ name, runnerName, status }) =>
      status === 'completed' && name.startsWith('child') && children.push(`${name} on ${runnerName}`),
  );
  for (const name of 'ab') new SequencedTaskRunner({ pool, name }).postTask(work.postToOwnRunner(gate.words), { name });
  await gate.reached(2);
  const items = [];
  for await (const item of new SequencedTaskRunner({ pool }).postStream(work.count(20))) items.push(item);
  gate.open();
  await until(() => children.length === 2);
  expect([children.sort(), items]).toEqual([
    ['child of a on a', 'child of b on b'],
    range(20).map((index) => `count ${index}`),
  ]);
});

test('tasks that wait for tasks need no more threads while there is room', async () => {
  const { pool } = createShared({ workers: 2, tasksPerThread: 100 });
  expect([await pool.postTask(work.fib(8)), pool.stats().threads]).toEqual([21, 2]);
});

test('G17 a crash fails each task that had begun there, says so, and spares those that had not', async () => {
  const { pool } = createShared({ tasksPerThread: 3 });
  const [gate, fuse] = [new Gate(), new Gate()];
  const begun = [work.wait(gate.words), work.wait(gate.words), work.exitAfter(fuse.words)].map((task, index) =>
    rejectionOf(pool.postTask(task, { name: 'abc'[index] })),
  );
  const waiting = pool.postTask(work.echo(1));
  await fuse.reached();
  fuse.open();
  expect((await Promise.all(begun)).map(({ message }) => message)).toEqual(
    [...'abc'].map(
      (name) =>
        `The thread that ran task "${name}" exited with code 3. It was running 3 tasks, and any of them may be the cause: "a", "b", "c"`,
    ),
  );
  expect([await waiting, gate.arrivals]).toEqual([1, 2]);
});

describe('G8 a cancelled task that goes on', () => {
  test('and blocks the thread takes its neighbours with it, which are told why', async () => {
    const { pool } = createShared({ killAfterMs: 1 });
    const [gate, spinning] = [new Gate(), new Gate()];
    const neighbour = rejectionOf(pool.postTask(work.wait(gate.words)));
    const runaway = pool.postTask(work.spinAfterAwait(spinning.words, false), { name: 'runaway' });
    await spinning.reached();
    const unbegun = pool.postTask(work.echo(1));
    runaway.cancel();
    expect((await neighbour).message).toBe(
      'The thread that ran task "wait" was ended, because task "runaway" went on there after a cancel or a timeout',
    );
    expect([await unbegun, gate.arrivals]).toEqual([1, 1]);
  });

  test.each([
    ['finish first', 5000, 1e9, 'completed', 5000],
    ['have 30 s at most', 1e9, 1e9, 'failed', 31_001],
    ['are spared, with the thread, if it ends after all', 5000, 2000, 'completed', 2000],
  ])('but only awaits: its neighbours %s', async (_, neighbourMs, ownMs, status, freedAt) => {
    await using time = new Timeline({ workers: 1, tasksPerThread: 10 });
    const [neighbour] = post('n', {}, neighbourMs);
    neighbour.catch(() => {});
    const runner = new SequencedTaskRunner();
    const deaf = runner.postTask(work.sleepDeafly(ownMs), { name: 'deaf' });
    runner.postTask(taking('thread task', 0), { name: 'next' });
    await time.pass(1);
    deaf.cancel();
    await time.pass(1500);
    post('o');
    await time.finish();
    expect([neighbour.status, time.starts.filter((each) => /^(o|next)@/.test(each))]).toEqual([
      status,
      ['o@1501', `next@${freedAt}`],
    ]);
  });
});
