import { postTask, SingleThreadTaskRunner, transfer } from 'taskloom';
import { createPool, fixture, Gate, range, rejectionOf } from '../../../../test/threads/rig.js';
import { taking, Timeline } from '../../../../test/timeline.js';

const life = fixture('life');

test('postToEachThread runs once on every live thread, of every kind, and starts none', async () => {
  const { pool } = createPool({ workers: 3, minWorkers: 2 });
  const others = [
    pool.postTask(life.threadId(), { mayBlock: true }),
    new SingleThreadTaskRunner({ pool }).postTask(life.threadId()),
  ];
  const ids = await Promise.all(others);
  const reached = await pool.postToEachThread(life.set('fresh'));
  expect([reached.length, new Set(reached).size, pool.stats().threads]).toEqual([4, 4, 4]);
  expect(reached).toEqual(expect.arrayContaining(ids));
  expect(await createPool().pool.postToEachThread(life.get())).toEqual([]);
});

test('it goes ahead of a batch that waits on the thread', async () => {
  const { pool } = createPool();
  await Promise.all(range(3000).map(() => pool.postTask(life.get())));
  const gate = new Gate();
  pool.postTask(life.hold(gate.words));
  const readers = range(100).map(() => pool.postTask(life.get()));
  await gate.reached();
  const changes = ['stale', 'fresh'].map((value) => pool.postToEachThread(life.set(value)));
  gate.open();
  expect(new Set(await Promise.all(readers))).toEqual(new Set(['fresh']));
  await Promise.all(changes);
});

test('a thread that is lost before its turn is left out, and one that the task itself ends is a failure', async () => {
  const { pool, reports } = createPool({ workers: 2, killAfterMs: 0 });
  const gate = new Gate();
  const runaway = pool.postTask(life.hold(gate.words));
  await gate.reached();
  const survivor = await pool.postTask(life.threadId());
  const reached = pool.postToEachThread(life.threadId());
  runaway.cancel();
  expect(await reached).toEqual([survivor]);
  expect((await rejectionOf(pool.postToEachThread(life.exit()))).code).toBe('ERR_THREAD_CRASHED');
  expect(reports).toEqual([]);
});

test('buffers that are marked to move are copied to each thread, wherever the mark is', async () => {
  const { pool } = createPool({ workers: 2, minWorkers: 2 });
  const [direct, nested] = [Uint8Array.of(1), Uint8Array.of(2)];
  await pool.postToEachThread(
    life.set(transfer([direct, { deep: transfer(nested, [nested.buffer]) }], [direct.buffer])),
  );
  const seen = await pool.postToEachThread<any>(life.get());
  expect(seen.map(([first, { deep }]) => [first[0], deep[0]])).toEqual([
    [1, 2],
    [1, 2],
  ]);
  expect([direct.length, nested.length]).toEqual([1, 1]);
});

test('it fails with the set-up that it waited for', async () => {
  const { pool } = createPool({ minWorkers: 1, setUpThread: life.fail('no') });
  await expect(pool.postToEachThread(life.get())).rejects.toMatchObject({ cause: { message: 'no' } });
});

test('it takes the options of a post, is observed as one, and passes a full queue', async () => {
  await using time = new Timeline({ workers: 2, minWorkers: 2, maxQueued: 1 });
  const { pool } = time;
  postTask(taking('thread task', 10), { name: 'a' });
  await time.pass(1);
  postTask(taking('thread task', 10), { name: 'b', priority: 'user-blocking' });
  const late = rejectionOf(pool.postToEachThread(taking('thread task', 50), { name: 'each', timeoutMs: 5 }));
  await time.finish();
  expect(time.starts).toEqual(['a@0', 'each@1', 'b@6', 'each@10']);
  expect((await late).code).toBe('ERR_TASK_TIMEOUT');
  const signal = AbortSignal.abort('enough');
  await expect(pool.postToEachThread(life.get(), { signal })).rejects.toBe('enough');
  await pool.shutdown();
  await expect(pool.postToEachThread(life.get())).rejects.toMatchObject({ code: 'ERR_RUNNER_CLOSED' });
});
