import { ParallelTaskRunner, SequencedTaskRunner, SingleThreadTaskRunner } from 'taskloom';
import {
  blockUntil,
  createPool,
  createWords,
  fixture,
  Gate,
  letReportsArrive,
  range,
  rejectionOf,
  until,
} from '../../../../test/threads/rig.js';

const talk = fixture('talk');

describe('a runner that a thread was given', () => {
  test('runs what that thread posts, in order and on its own thread', async () => {
    const { pool } = createPool();
    const owner = new SingleThreadTaskRunner({ pool });
    expect(await pool.postTask(talk.postAll(owner, 200))).toEqual(range(200).map((n) => n + 1));
    expect(await owner.postTask(talk.incrementCounter())).toBe(201);
  });

  test('tells the thread how each post ended, and onError nothing', async () => {
    const { pool, reports } = createPool({ killAfterMs: 0 });
    const tryPost = (...args) => pool.postTask(talk.tryPost(pool, ...args));
    expect(await tryPost('echo', [[1]])).toEqual({ status: 'completed', value: [1] });
    expect(await tryPost('fail', ['no'])).toEqual({ status: 'failed', name: 'RangeError' });
    expect(await tryPost('exit', [])).toMatchObject({ status: 'failed', code: 'ERR_THREAD_CRASHED' });
    const timedOut = await tryPost('hold', [new Gate().words], { timeoutMs: 5 });
    expect(timedOut).toMatchObject({ status: 'timed-out', name: 'TimeoutError' });
    await letReportsArrive();
    expect(reports).toEqual([]);
  });

  test('refuses a post when it is closed, which is not reported if the thread awaits it (G9)', async () => {
    const { pool, reports } = createPool();
    const [closed, awaiting] = [new SequencedTaskRunner({ pool }), createWords()];
    closed.shutdown();
    await pool.postTask(talk.echo());
    const outcome = pool.postTask(talk.tryPost(closed, 'echo', [], {}, awaiting));
    await pool.postTask(() => blockUntil(() => awaiting[0] === 1));
    expect(await outcome).toMatchObject({ status: 'stopped', code: 'ERR_RUNNER_CLOSED' });
    await letReportsArrive();
    expect(reports).toEqual([]);
  });

  test.each(['failed', 'stopped'])(
    'does not report a post that has %s before its await arrives (G9)',
    async (status) => {
      const { pool, reports } = createPool();
      const [runner, gate] = [new SingleThreadTaskRunner({ pool }), new Gate()];
      if (status === 'stopped') runner.shutdown();
      const outcome = pool.postTask(talk.awaitLate(runner, gate.words));
      await until(() => pool.stats().ended[status] === 1);
      await letReportsArrive();
      gate.open();
      expect(await outcome).toBe(status === 'failed' ? 'RangeError' : 'TaskloomError');
      await letReportsArrive();
      expect(reports).toEqual([]);
    },
  );

  test('lets the thread cancel its post', async () => {
    const { pool } = createPool();
    const paused = new SequencedTaskRunner({ pool });
    paused.pause();
    expect(await pool.postTask(talk.postAndCancel(paused))).toEqual([true, false, 'changed my mind']);
    expect(pool.stats()).toMatchObject({ queued: 0, ended: { cancelled: 1 } });
  });

  test('reports a failure whose waiter has died', async () => {
    const { pool, reports } = createPool({ killAfterMs: 0 });
    const paused = new SequencedTaskRunner({ pool });
    paused.pause();
    const waiter = pool.postTask(talk.tryPost(paused, 'fail', ['unheard']));
    await until(() => paused.stats().queued === 1);
    waiter.cancel();
    await until(() => pool.stats().active === 0);
    paused.resume();
    await until(() => reports.length > 0);
    expect(reports).toMatchObject([{ error: { message: 'unheard' } }]);
  });
});

describe("a thread task's context.runner", () => {
  test('takes a post that nobody awaits, whose failure is reported', async () => {
    const { pool, reports } = createPool();
    await new SequencedTaskRunner({ pool }).postTask(talk.postAndForget('fail', 'unheard'));
    await until(() => reports.length > 0);
    expect(reports).toMatchObject([{ error: { message: 'unheard' }, task: { name: 'fail' } }]);
  });

  test('refuses a closure', async () => {
    const error = await rejectionOf(createPool().pool.postTask(talk.postClosure()));
    expect(error).toBeInstanceOf(TypeError);
    expect(error.message).toMatch(/a closure cannot leave its thread/);
  });
});

describe('nested waits cannot exhaust the pool (G6)', () => {
  const tiny = { workers: 1, maxBlockingWorkers: 1 };

  test.each([{}, { mayBlock: true }, { priority: 'best-effort' }])('in a chain, with traits %j', async (traits) => {
    const { pool } = createPool(tiny);
    expect(await new ParallelTaskRunner({ pool, ...traits }).postTask(talk.descend(5))).toBe(5);
  });

  test('in a tree, which takes about as many threads as it is deep', async () => {
    const { pool } = createPool(tiny);
    expect(await pool.postTask(talk.fib(7))).toBe(13);
    expect(pool.stats().ended.completed).toBe(41);
    expect(pool.stats().threads).toBeLessThan(16);
  });

  test('in a crowd of waiters', async () => {
    const { pool } = createPool(tiny);
    expect(await Promise.all(range(200).map(() => pool.postTask(talk.descend(2))))).toEqual(Array(200).fill(2));
  });

  test('in a crowd that is more urgent than what it waits for', async () => {
    const { pool } = createPool(tiny);
    const waiters = range(12).map((n) => pool.postTask(talk.tryPost(pool, 'echo', [n]), { priority: 'user-blocking' }));
    expect(await Promise.all(waiters)).toMatchObject(range(12).map((value) => ({ value })));
    expect(pool.stats().threads).toBeLessThan(8);
  });

  test('in a crowd that waits on a sequence whose own tasks were posted after it', async () => {
    const { pool } = createPool(tiny);
    const sequence = new SequencedTaskRunner({ pool });
    const waiters = range(16).map((n) => pool.postTask(talk.tryPost(sequence, 'echo', [n])));
    for (const n of range(3)) sequence.postTask(talk.echo(n));
    expect(await Promise.all(waiters)).toMatchObject(range(16).map((value) => ({ value })));
    expect(pool.stats().threads).toBeLessThan(12);
  });

  test('when what they wait for stands behind a task that nobody awaits', async () => {
    const { pool } = createPool(tiny);
    const sequence = new SequencedTaskRunner({ pool });
    sequence.pause();
    sequence.postTask(talk.echo());
    const waiters = range(2).map((n) => pool.postTask(talk.tryPost(sequence, 'echo', [n])));
    await until(() => sequence.stats().queued === 3);
    sequence.resume();
    expect(await Promise.all(waiters)).toMatchObject([{ value: 0 }, { value: 1 }]);
  });
});
