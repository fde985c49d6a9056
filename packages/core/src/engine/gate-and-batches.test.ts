// Flow control of thread tasks that real threads have been sent, but have not begun.
import { createTaskRunner, ParallelTaskRunner, shutdownGlobalThreadPool, type TaskRunner } from 'taskloom';
import { nodePlatform } from '../../test/contract/node-platform.js';
import { Rig } from '../../test/contract/rig.js';
import { codeOf, range, until } from '../../test/contract/waiting.js';
import type { ThreadCall } from '../task/thread-call.js';
import type { PostedTask } from './posted-task.js';

const rig = new Rig(nodePlatform);
const { fixture } = nodePlatform;
afterAll(() => shutdownGlobalThreadPool());

/**
 * Leaves one thread free, and sends it a batch: 'head', which stays at its gate, then 'a', 'b' and 'c'.
 * `act` runs while those three are on the thread.
 */
async function withBatchOut(runner: TaskRunner, act: (waiting: PostedTask[]) => void) {
  const { stage, pool } = rig;
  await rig.learnToBatch();
  const plug = stage.held('thread task', 'plug') as ThreadCall;
  // On a fast machine its earlier runs look short, and the pool would send tasks to wait behind it.
  plug.target.costMs = Infinity;
  pool.postTask(plug);
  await stage.reached('plug start');
  stage.log.length = 0;
  const head = runner.postTask(stage.held('batched', 'head'));
  const waiting = [...'abc'].map((label) => runner.postTask(stage.task('batched', label))) as PostedTask[];
  await rig.onceSent(() => {
    expect(waiting.map(({ thread }) => thread !== undefined)).toEqual([true, true, true]);
    for (const giveUpAt = Date.now() + 30_000; head.status !== 'running' && Date.now() < giveUpAt;);
    act(waiting);
  });
  await stage.reached('head start');
  return waiting;
}

describe.each([
  ['a sequence', (options = {}) => createTaskRunner(options)],
  ['a parallel runner', (options = {}) => new ParallelTaskRunner(options)],
])('on %s', (_, create) => {
  test('pause holds back the rest of a batch, and resume keeps its order', async () => {
    const runner = create();
    const waiting = await withBatchOut(runner, () => runner.pause());
    rig.stage.open('head');
    await rig.pool.postTask(fixture.echo(), { priority: 'best-effort' });
    expect([rig.stage.started, runner.stats().queued]).toEqual([['head'], 3]);
    runner.resume();
    await Promise.all(waiting);
    expect(rig.stage.started).toEqual(['head', 'a', 'b', 'c']);
  });

  test('a lower priority lets other work pass the rest of a batch', async () => {
    const runner = create({ priority: 'user-blocking' });
    const waiting = await withBatchOut(runner, () => {
      rig.pool.postTask(rig.stage.task('batched', 'rival'));
      runner.updatePriority('best-effort');
    });
    rig.stage.open('head');
    await Promise.all(waiting);
    expect(rig.stage.started).toEqual(['head', 'rival', 'a', 'b', 'c']);
  });

  test('a higher priority puts the rest of a batch ahead of other work', async () => {
    const runner = create({ priority: 'best-effort' });
    const waiting = await withBatchOut(runner, () => {
      rig.pool.postTask(rig.stage.task('batched', 'rival'));
      runner.updatePriority('user-blocking');
    });
    rig.stage.open('head');
    await Promise.all([...waiting, rig.stage.reached('rival end')]);
    expect(rig.stage.started).toEqual(['head', 'a', 'b', 'c', 'rival']);
  });

  test('tasks in a batch count as queued, and the oldest of them can be dropped', async () => {
    const runner = create({ maxQueued: 4, overflow: 'drop-oldest' });
    const [dropped] = await withBatchOut(runner, ([oldest]) => {
      oldest.catch(() => {});
      for (const label of 'de') runner.postTask(rig.stage.task('batched', label));
    });
    rig.stage.open('head');
    await runner.waitIdle();
    expect([await codeOf(dropped), rig.stage.started]).toEqual(['ERR_QUEUE_FULL', ['head', 'b', 'c', 'd', 'e']]);
  });

  test('waitForRoom wakes when a task of a batch starts, not only when it ends', async () => {
    await rig.learnToBatch();
    const runner = create({ maxQueued: 1 });
    runner.postTask(rig.stage.held('batched', 'head'));
    await runner.waitForRoom();
    expect(runner.stats()).toEqual({ queued: 0, active: 1, delayed: 0 });
  });

  test.each(['runner', 'pool'])('the shutdown of the %s stops the rest of a batch', async (what) => {
    const runner = create();
    const { pool } = rig;
    const waiting = await withBatchOut(runner, () => void (what === 'pool' ? pool : runner).shutdown());
    expect(waiting.map(({ status }) => status)).toEqual(['stopped', 'stopped', 'stopped']);
    rig.stage.openAll();
    await pool.shutdown();
    expect(rig.stage.started).toEqual(['head']);
  });

  test('a rate limit holds for tasks that are quick enough to be batched', async () => {
    await rig.learnToBatch();
    const runner = create({ rateLimit: { count: 3, perMs: 1e9 } });
    const handles = range(50).map(() => runner.postTask(fixture.quick()));
    await Promise.all(handles.slice(0, 3));
    await rig.settle();
    expect(runner.stats().queued).toBe(47);
    runner.shutdown();
  });
});

test('a lower maxConcurrency takes back the rest of a batch, though a thread is free', async () => {
  const runner = new ParallelTaskRunner();
  const waiting = await withBatchOut(runner, () => (runner.maxConcurrency = 1));
  rig.stage.open('plug');
  await rig.pool.postTask(fixture.echo(), { priority: 'best-effort' });
  expect(rig.stage.started).toEqual(['head']);
  rig.stage.open('head');
  await Promise.all(waiting);
  expect(rig.stage.started).toEqual(['head', 'a', 'b', 'c']);
});

test('the best-effort cap holds for batches', async () => {
  await rig.learnToBatch();
  const { pool, stage } = rig;
  const labels = range(20).map(String);
  for (const label of labels) pool.postTask(stage.held('batched', label), { priority: 'best-effort' });
  await until(() => stage.started.length > 0);
  for (let round = 0; round < 5; round++) await pool.postTask(fixture.echo(), { delayMs: 2 });
  expect(stage.started).toEqual(['0']);
});

test('G3 a sequence adds nothing to its batch while an equal waits for a turn', async () => {
  const runner = createTaskRunner();
  let isSent: Promise<boolean> | undefined;
  await withBatchOut(runner, () => {
    rig.pool.postTask(rig.stage.task('batched', 'rival'));
    const late = runner.postTask(rig.stage.task('batched', 'late')) as PostedTask;
    // A microtask later, so that the pool has had its chance to send both.
    isSent = Promise.resolve().then(() => rig.pool.postTask(() => late.thread !== undefined));
  });
  expect(await isSent).toBe(false);
});
