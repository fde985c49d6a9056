import { createTaskRunner, ParallelTaskRunner, postTask } from 'taskloom';
import { fixture, range } from '../../../../test/threads/rig.js';
import { taking, Timeline } from '../../../../test/timeline.js';

const work = fixture('sharing');

test('G6 a crowd that waits on a limited runner gets through, though a task behind it holds the place', async () => {
  await using time = new Timeline({ workers: 2 });
  const limited = new ParallelTaskRunner({ maxConcurrency: 1 });
  const crowd = range(150).map((index) => postTask(work.echoOn(limited, index)));
  limited.postTask(taking('thread task', 10));
  await time.finish();
  expect(await Promise.all(crowd)).toEqual(range(150));
  expect(time.pool.stats().threads).toBeLessThan(25);
});

test.each([
  [16, 66, 'completed'],
  [16, 67, 'failed'],
  [20, 82, 'completed'],
  [Infinity, 100, 'completed'],
])('G6 with maxBlockingWorkers %d, a chain of %d waits has %s', async (maxBlockingWorkers, length, status) => {
  await using time = new Timeline({ workers: 2, maxBlockingWorkers });
  const chain = postTask(work.chain(length));
  chain.catch(() => {});
  await time.finish();
  expect(chain.status).toBe(status);
});

test('unread streams take no more than their share of threads, and onError hears what they hold up', async () => {
  await using time = new Timeline({ workers: 2 });
  const streams = range(60).map((index) => createTaskRunner().postStream(work.count(20), { name: `s${index}` }));
  await time.pass(120_000);
  expect([time.pool.stats().threads, time.takeReports()]).toEqual([50, ['s50: ERR_INVALID_STATE']]);
  let count = 0;
  for (const stream of streams) for await (const item of stream) count += Number(item !== undefined);
  expect(count).toBe(1200);
});

test('G6 a tree of mixed priorities is taken depth first too', async () => {
  await using time = new Timeline({ workers: 2 });
  const tree = postTask(work.forkUnevenly(9));
  await time.finish();
  expect([await tree, time.pool.stats().threads < 50]).toEqual([512, true]);
});
