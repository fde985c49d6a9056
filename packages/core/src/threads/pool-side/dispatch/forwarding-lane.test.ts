import { TaskEnvironment } from 'taskloom/testing';
import { createPool, createWords, fixture, Gate, rejectionOf, until } from '../../../../test/threads/rig.js';

const work = fixture('sharing');

test('what a thread posts to its global pool runs on the pool that owns it, with its name and traits', async () => {
  const { pool } = createPool();
  const events = [];
  pool.observe((event) => events.push(event));
  expect(await pool.postTask(work.postAndAwait('echo', [7], { name: 'inner', priority: 'user-blocking' }))).toBe(7);
  expect(events.find(({ name }) => name === 'inner').traits.priority).toBe('user-blocking');
  expect(pool.stats()).toMatchObject({ threads: 2, ended: { completed: 2 } });
});

test('its failures, timeouts and values that cannot cross reach the handle', async () => {
  const { pool, reports } = createPool();
  const post = (...args) => rejectionOf(pool.postTask(work.postAndAwait(...args)));
  expect(await post('fail', ['no'])).toMatchObject({ name: 'RangeError', message: 'no' });
  expect((await post('sleepForEver', [new Gate().words], { timeoutMs: 1 })).code).toBe('ERR_TASK_TIMEOUT');
  expect((await post('giveFunction', [])).code).toBe('ERR_NOT_CLONEABLE');
  await until(() => pool.stats().active === 0);
  expect(reports).toEqual([]);
});

test("G9 a failure that nobody on the thread awaits goes to the owner's onError", async () => {
  const { pool, reports } = createPool();
  await pool.postTask(work.postAndForget('fail', 'unheard'));
  await until(() => reports.length > 0);
  expect(reports.map(({ error }) => error.message)).toEqual(['unheard']);
});

test('G2 a sequence on the thread waits for the code of a cancelled task', async () => {
  const { pool } = createPool({ workers: 3, killAfterMs: Infinity });
  const [gate, words] = [new Gate(), createWords()];
  const handle = pool.postTask(work.cancelFirstOfTwo(gate.words, words));
  await gate.reached(2);
  await until(() => pool.stats().ended.cancelled === 1);
  await pool.postTask(work.threadId());
  expect(words[0]).toBe(0);
  gate.open();
  expect([await handle, words[0]]).toEqual(['cancelled', 1]);
});

test('a thread is not recycled while a runner of its own has tasks', async () => {
  const { pool } = createPool({ recycleAfter: { tasks: 1 } });
  const words = createWords();
  await pool.postTask(work.queueAndForget(words, 3));
  await until(() => pool.stats().ended.completed === 4 && pool.stats().threads === 0);
  expect(words[0]).toBe(3);
});

test.each([true, false])('a pool that the module made keeps its tasks (global: %s)', async (isGlobal) => {
  const { pool } = createPool();
  await pool.postTask(work.useOwnPool(isGlobal));
  expect(pool.stats()).toMatchObject({ threads: 1, ended: { completed: 1 } });
});

test('a stream, a callback of the thread and a post from a set-up work, on threads of its own', async () => {
  const { pool } = createPool({ setUpThread: work.postAndAwait('echo', []) });
  expect(await pool.postTask(work.useWhatCannotBeForwarded())).toEqual(['called', 'count 0']);
});

test.each(['a nested field', 'an array', 'a Map', 'a Set', 'an instance', 'a cause', 'a cycle'])(
  'G16 a callback and a runner of the thread count in %s',
  async (place) => {
    expect(await createPool().pool.postTask(work.hideCallbackAndRunner(place))).toEqual(['called', 'posted']);
  },
);

test('G16 an argument that cannot even be looked at fails its own task', async () => {
  expect((await rejectionOf(createPool().pool.postTask(work.postRevokedProxy()))).code).toBe('ERR_NOT_CLONEABLE');
});

test('fork-join through the imported postTask works in a TaskEnvironment', async () => {
  await using environment = new TaskEnvironment({ pool: { workers: 1 } });
  expect(await environment.pool.postTask(work.fib(8))).toBe(21);
});

test.each([
  ['a backoff', true],
  ['a rate limit', true],
  ['a sequence of block tasks', false],
])('G12 a shutdown waits for what a thread has left in %s, with drain %s', async (way, drain) => {
  const { pool, reports } = createPool({ recycleAfter: { tasks: 1 } });
  const words = createWords();
  await pool.postTask(work.leaveWork(way, words));
  await pool.shutdown({ drain });
  expect([words[0], reports]).toEqual([3, []]);
});

test('a pool that a thread makes starts no minWorkers before its first post, so that a set-up cannot recurse', async () => {
  expect(await createPool().pool.postTask(work.makeWarmPool())).toBe(0);
});
