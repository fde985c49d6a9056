// Batches without shared memory, in a child process. A page's worker runs the same code.
import { writeFileSync } from 'node:fs';
import { ParallelTaskRunner, SequencedTaskRunner, type TaskOptions } from 'taskloom';
import { blockUntil, createLog, createPool, fixture, range, until } from '../../../../test/threads/rig.js';
import { CALL_TARGET } from '../../../task/thread-call.js';

const placed = fixture('placed');
const CULPRIT = 7;

/** Sends 20 tasks as one batch. One of them does `act`. */
async function sendBatch(Runner: any, act: string, options?: TaskOptions) {
  const { pool, reports } = createPool({ isolation: 'process', killAfterMs: 0 });
  const [runner, log] = [new Runner({ pool }), createLog()];
  await runner.postTask(placed.step(0));
  placed.step[CALL_TARGET].costMs = 0;
  const tasks = range(20).map((index) =>
    index === CULPRIT
      ? runner.postTask(placed.step(index, log, act), options)
      : runner.postTask(placed.step(index, log)),
  );
  await pool.postTask(() => {});
  expect(tasks.filter((task) => task.thread !== undefined)).toHaveLength(20);
  const statuses = async () => (await Promise.allSettled(tasks), tasks.map(({ status }) => status));
  return {
    pool,
    reports,
    runner,
    log,
    tasks,
    statuses,
    reached: () => until(() => log.lines().includes(`${CULPRIT}`)),
  };
}

const allBut = (status: string) => range(20).map((index) => (index === CULPRIT ? status : 'completed'));

describe.each([
  ['a sequence', SequencedTaskRunner],
  ['a parallel runner', ParallelTaskRunner],
])('a batch of %s', (_, Runner) => {
  test.each([
    ['kill', undefined, 'failed'],
    ['spin', { timeoutMs: 1 }, 'timed-out'],
  ])('G17 a %s costs one task, and every other runs once', async (act, options, status) => {
    const { log, statuses } = await sendBatch(Runner, act, options);
    expect(await statuses()).toEqual(allBut(status));
    const order = log.lines().map(Number);
    expect(Runner === SequencedTaskRunner ? order : order.sort((a, b) => a - b)).toEqual(range(20));
  });

  test('G18 results do not wait for a neighbour that blocks, and a task cancelled behind it does not start', async () => {
    const { log, tasks, statuses, reached } = await sendBatch(Runner, 'block');
    await Promise.all([...tasks.slice(0, CULPRIT), reached()]);
    tasks[12].cancel();
    await new Promise((wake) => setTimeout(wake, 20));
    writeFileSync(log.flag, '');
    expect(await statuses()).toEqual(range(20).map((index) => (index === 12 ? 'cancelled' : 'completed')));
    expect(log.lines()).toEqual(range(20).flatMap((index) => (index === 12 ? [] : `${index}`)));
  });

  test.each(['block', 'await'])('a pause holds what waits behind a task that would %s', async (act) => {
    const { runner, log, tasks, statuses, reached } = await sendBatch(Runner, act);
    await reached();
    runner.pause();
    await new Promise((wake) => setTimeout(wake, 20));
    writeFileSync(log.flag, '');
    await tasks[CULPRIT];
    await runner.pool.postTask(placed.step(0));
    expect(log.lines()).toHaveLength(CULPRIT + 1);
    runner.resume();
    expect(await statuses()).toEqual(allBut('completed'));
  });

  test('tasks that are called back keep their order', async () => {
    const { runner, log, statuses, reached } = await sendBatch(Runner, 'await');
    await reached();
    runner.pause();
    runner.resume();
    await until(() => runner.pool.core.sharedLane(false).group.taskCount === 1);
    writeFileSync(log.flag, '');
    await statuses();
    expect(log.lines()).toEqual(range(20).map(String));
  });

  test('G12 a shutdown drops what waits behind a running task', async () => {
    const { pool, log, statuses, reached } = await sendBatch(Runner, 'block');
    await reached();
    const ended = pool.shutdown();
    await new Promise((wake) => setTimeout(wake, 20));
    writeFileSync(log.flag, '');
    await ended;
    expect(await statuses()).toEqual(range(20).map((index) => (index <= CULPRIT ? 'completed' : 'stopped')));
    expect(log.lines()).toHaveLength(CULPRIT + 1);
  });
});

describe('what must be free to leave is put behind no other task', () => {
  async function blockedWorker(options?: TaskOptions) {
    const { pool } = createPool({ isolation: 'process' });
    const log = createLog();
    await pool.postTask(placed.step(0));
    placed.step[CALL_TARGET].costMs = 0;
    pool.postTask(placed.step(0, log, 'block'), options);
    return { pool, log };
  }

  test('a full queue drops its oldest task, and no other', async () => {
    const { pool, log } = await blockedWorker();
    const runner = new ParallelTaskRunner({ pool, maxQueued: 5, overflow: 'drop-oldest' });
    const tasks = range(5).map((index) => runner.postTask(placed.step(index)));
    await until(() => log.lines().length > 0);
    tasks.push(runner.postTask(placed.step(5)));
    writeFileSync(log.flag, '');
    const outcomes = await Promise.all(tasks.map((task) => task.catch((error) => error.code)));
    expect(outcomes).toEqual(['ERR_QUEUE_FULL', 1, 2, 3, 4, 5]);
  });

  test('G12 a shutdown does not wait for a `continue` task', async () => {
    const { pool, log } = await blockedWorker({ shutdownBehavior: 'continue' });
    const behind = pool.postTask(placed.step(1));
    await until(() => log.lines().length > 0);
    await pool.shutdown({ timeoutMs: Infinity });
    expect(behind.status).toBe('stopped');
  });
});

test('G8 a cancel that a getter makes as the batch is written reaches the worker', async () => {
  const { pool } = createPool({ isolation: 'process', killAfterMs: Infinity });
  const { path, flag } = createLog();
  await pool.postTask(placed.step(0));
  const log = {
    path,
    get flag() {
      waiter.cancel();
      return flag;
    },
  };
  // The flag never comes, so only its signal lets the worker go on.
  const waiter = pool.postTask(placed.step(1, log, 'await'));
  expect([await pool.postTask(placed.step(2)), waiter.status]).toEqual([2, 'cancelled']);
});

(process.platform === 'win32' ? test.skip : test)(
  'a result that is too large for the pipe counts, if it was in time',
  async () => {
    const { pool } = createPool({ isolation: 'process' });
    const log = createLog();
    const task = pool.postTask<string>(placed.returnLarge(log), { timeoutMs: 1500, retry: { attempts: 2 } });
    await until(() => task.status === 'running');
    await new Promise((wake) => setImmediate(wake));
    writeFileSync(log.flag, '');
    blockUntil(() => log.lines().includes('returning'));
    const overAt = performance.now() + 1500;
    blockUntil(() => performance.now() > overAt);
    expect([(await task).length, log.lines()]).toEqual([5_000_000, ['began', 'returning']]);
  },
);

test.each(['thread', 'process'] as const)(
  'a module that loads on a shared %s sees no neighbour as its task',
  async (isolation) => {
    const { pool } = createPool({ isolation, tasksPerThread: 4 });
    const log = createLog();
    const neighbour = pool.postTask(placed.poll(log));
    await until(() => log.lines().length > 0);
    const loader = await pool.postTask(fixture('notes-its-loader').loader());
    writeFileSync(log.flag, '');
    await neighbour;
    expect(loader).toBeUndefined();
  },
);
