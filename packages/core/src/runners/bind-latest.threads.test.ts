import { bindLatest } from 'taskloom';
import { blockUntil, createPool, fixture, Gate } from '../../test/threads/rig.js';

const { search } = fixture('searches');

test('stale loops stop, and the thread keeps its state', async () => {
  const { pool, reports } = createPool({ killAfterMs: Infinity });
  const call = bindLatest(pool, search);
  const gate = new Gate();
  const stale = [];
  for (const count of [1, 2]) {
    stale.push(call(gate.words));
    await gate.reached(count);
  }
  expect(await call()).toBe(3);
  expect([...stale.map(({ status }) => status), ...reports]).toEqual(['cancelled', 'cancelled']);
});

test('a throttle counts a start that the pool has not yet heard of', async () => {
  const { pool } = createPool({ killAfterMs: Infinity });
  await pool.postTask(search());
  const call = bindLatest(pool, search, { throttleMs: 1e9 });
  const gate = new Gate();
  call(gate.words);
  // A closure runs after the thread tasks of its turn have been sent.
  await pool.postTask(() => {
    blockUntil(() => gate.arrivals === 1);
    call();
  });
  expect(pool.stats().delayed).toBe(1);
});
