import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { SequencedTaskRunner, SingleThreadTaskRunner, threadModule } from 'taskloom';
import { createLog, createPool, fixture, range, rejectionOf } from '../../../../test/threads/rig.js';

const life = fixture('life');
/** A thread that leaves has this long to tear down and exit. By default, a slow one would be ended and reported. */
const killAfterMs = 30_000;

test.each([{}, { mayBlock: true }])(
  'with %j, a thread runs exactly recycleAfter.tasks, in batches too',
  async (traits) => {
    const { pool, reports } = createPool({ recycleAfter: { tasks: 700 }, maxBlockingWorkers: 1, killAfterMs });
    const runner = new SequencedTaskRunner({ pool, ...traits });
    const results = await Promise.all(range(2000).map(() => runner.postTask<any>(life.run())));
    expect([results.map(({ runs }) => runs), reports]).toEqual([range(2000).map((index) => (index % 700) + 1), []]);
  },
);

test.each(['thread', 'process'] as const)('a %s whose heap has grown is torn down and replaced', async (isolation) => {
  const log = createLog();
  const { pool } = createPool({
    isolation,
    killAfterMs,
    recycleAfter: { heapMb: 50 },
    tearDownThread: life.note(log.path, 'down'),
  });
  const results = await Promise.all(range(5).map(() => pool.postTask<any>(life.leak(30))));
  await pool.shutdown();
  expect([results.map(({ leaks }) => leaks), log.lines().length]).toEqual([[1, 2, 1, 2, 1], 3]);
});

describe('an ES module that throws as it loads', () => {
  function createOutage(file: string) {
    const log = createLog();
    writeFileSync(log.flag, '');
    const { pool } = createPool({ env: { LOG: log.path, DOWN: log.flag } });
    const task = (threadModule(join(__dirname, '../../../../test/threads', file)) as any).answer();
    return { log, pool, task };
  }

  async function firstSuccess(post: () => PromiseLike<unknown>) {
    for (;;) {
      const result = await post().then(undefined, (error) => void expect(error.code).toBe('ERR_MODULE_LOAD'));
      if (result !== undefined) return result;
    }
  }

  test.each(['flaky.mjs', 'imports-flaky.mjs'])('is tried afresh by the next task (%s)', async (file) => {
    const { log, pool, task } = createOutage(file);
    expect((await rejectionOf(pool.postTask(task))).cause.message).toBe('the database is down');
    rmSync(log.flag);
    expect(await pool.postTask(task)).toBe(42);
  });

  test('fails each task promptly while it lasts, costs a thread a second at most, and then recovers', async () => {
    const { log, pool, task } = createOutage('flaky.mjs');
    const startedAt = performance.now();
    for (let count = 0; count < 200; count++)
      expect((await rejectionOf(pool.postTask(task))).code).toBe('ERR_MODULE_LOAD');
    expect(log.lines().length).toBeLessThanOrEqual(2 + (performance.now() - startedAt) / 1000);
    rmSync(log.flag);
    expect(await firstSuccess(() => pool.postTask(task, { delayMs: 20 }))).toBe(42);
  });

  test('for want of a file is loaded once that is there, on the same thread', async () => {
    const { log, pool } = createOutage('flaky.mjs');
    writeFileSync(`${log.path}.mjs`, "export { answer } from './flag.mjs';");
    const task = (threadModule(`${log.path}.mjs`) as any).answer();
    await pool.postTask(life.set('kept'));
    await rejectionOf(pool.postTask(task));
    writeFileSync(`${log.flag}.mjs`, 'export const answer = () => 42;');
    expect(await firstSuccess(() => pool.postTask(task, { delayMs: 20 }))).toBe(42);
    expect(await pool.postTask(life.get())).toBe('kept');
  });

  test("is loaded again on a runner's own thread, which keeps its state", async () => {
    const { log, pool, task } = createOutage('flaky.mjs');
    const runner = new SingleThreadTaskRunner({ pool });
    await runner.postTask(life.set('kept'));
    await rejectionOf(runner.postTask(task));
    rmSync(log.flag);
    expect(await firstSuccess(() => runner.postTask(task, { delayMs: 20 }))).toBe(42);
    expect([await runner.postTask(life.get()), log.lines()]).toEqual(['kept', ['load', 'load']]);
  });
});
