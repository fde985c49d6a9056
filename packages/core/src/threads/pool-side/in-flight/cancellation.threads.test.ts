import { ParallelTaskRunner } from 'taskloom';
import { createPool, createWords, fixture, Gate, rejectionOf, until } from '../../../../test/threads/rig.js';

const work = fixture('sharing');

test('G12 a shutdown does not wait for a continue task for which an overdue one’s thread is spared', async () => {
  const { pool } = createPool({ tasksPerThread: 2, killAfterMs: 1 });
  const gate = new Gate();
  const neighbour = rejectionOf(pool.postTask(work.wait(gate.words), { shutdownBehavior: 'continue' }));
  await gate.reached();
  await rejectionOf(pool.postTask(work.hangOnce(createWords()), { timeoutMs: 1 }));
  await pool.shutdown({ timeoutMs: 20_000 });
  expect((await neighbour).code).toBe('ERR_RUNNER_CLOSED');
});

test('G20 an attempt that times out beside a slow neighbour is followed by another once the thread has gone', async () => {
  const { pool } = createPool({ tasksPerThread: 2, killAfterMs: 2000 });
  const [gate, words] = [new Gate(), createWords()];
  const neighbour = pool.postTask(work.wait(gate.words));
  await gate.reached();
  const handle = pool.postTask(work.hangOnce(words), { timeoutMs: 500, retry: { attempts: 2 } });
  await until(() => words[0] === 1);
  // Past the patience that a retry has with code that may never return.
  await pool.postTask(() => {}, { delayMs: 6000 });
  gate.open();
  await neighbour;
  expect(await handle).toBe('second');
});

test('G14 postToEachThread behind a stream that waits for its reader gets a warning', async () => {
  const { pool, reports } = createPool();
  const stream = new ParallelTaskRunner({ pool }).postStream(work.count(1000));
  await stream.next();
  const everywhere = pool.postToEachThread(work.echo(1));
  await until(() => reports.length > 0);
  expect(reports[0].error.message).toMatch(/^Task "echo" waits for the thread of stream "count"/);
  await stream.return!();
  expect(await everywhere).toEqual([1]);
});
