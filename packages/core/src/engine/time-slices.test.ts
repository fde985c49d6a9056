// On the real event loop: a test environment gives each closure a turn of its own, which hides all of this.
import { createTaskRunner, ParallelTaskRunner, type TaskRunner, ThreadPool } from 'taskloom';
import { range } from '../../test/timeline.js';

const URGENT = { priority: 'user-blocking' } as const;
const hops = async (count: number) => {
  while (count-- > 0) await null;
};

const WAYS: Record<string, (runner: TaskRunner) => PromiseLike<unknown>> = {
  'async closures': (runner) => Promise.all(range(100).map((n) => runner.postTask(() => hops(n), URGENT))),
  'a caller that awaits each post': async (runner) => {
    for (const n of range(100)) await runner.postTask(() => {}, URGENT).then(() => hops(n));
  },
  'yield() through a helper': (runner) =>
    runner.postTask(async (context) => {
      const breathe = async () => (await context.yield(), await hops(5));
      for (let left = 100; left > 0; left--) await breathe();
    }, URGENT),
  'closures that each return the next': (runner) => {
    const next = (left: number) => runner.postTask(() => left && next(left - 1), URGENT);
    return next(100);
  },
  'a post from process.nextTick': async (runner) => {
    for (let left = 100; left > 0; left--) await runner.postTask(() => new Promise(process.nextTick), URGENT);
  },
};

describe.each(Object.entries(WAYS))('G3 no best-effort closure runs amid %s', (_, postUrgent) => {
  test.each(['on a sequence', 'under the limit that the backlog has'])('%s', async (where) => {
    const pool = new ThreadPool({ starvationMs: Infinity });
    const backlog = new ParallelTaskRunner({ pool, maxConcurrency: 1 });
    let ran = 0;
    for (let left = 2000; left > 0; left--) backlog.postTask(() => ran++, { priority: 'best-effort' });
    await postUrgent(where === 'on a sequence' ? createTaskRunner({ pool }) : backlog);
    expect(ran).toBe(0);
    await backlog.waitIdle();
    expect(ran).toBe(2000);
  });
});

test('G5 an endless chain of urgent async closures does not starve the rest', async () => {
  const pool = new ThreadPool({ starvationMs: 5 });
  let hasRun = false;
  pool.postTask(() => (hasRun = true), { priority: 'best-effort' });
  const giveUpAt = Date.now() + 30_000;
  while (!hasRun && Date.now() < giveUpAt) await pool.postTask(() => hops(3), URGENT);
  expect(hasRun).toBe(true);
});
