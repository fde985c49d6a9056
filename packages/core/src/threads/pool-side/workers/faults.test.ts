import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setEnvironmentData } from 'node:worker_threads';
import { ParallelTaskRunner, SequencedTaskRunner } from 'taskloom';
import {
  blockUntil,
  createPool,
  createWords,
  fixture,
  Gate,
  letReportsArrive,
  range,
  rejectionOf,
  shareWords,
  until,
} from '../../../../test/threads/rig.js';
import { Batch } from '../in-flight/batch.js';

const faults = fixture('faults');

describe.each([
  ['a sequence', SequencedTaskRunner],
  ['a parallel runner', ParallelTaskRunner],
])('a fault in the middle of a burst on %s (G17)', (_, Runner) => {
  const BURST = 6000;
  const MIDDLE = 3210;
  const crashed = (message) => ({ code: 'ERR_THREAD_CRASHED', message: expect.stringMatching(message) });
  const step = (fault) => faults.step(MIDDLE, fault);

  test.each(
    [
      ['process.exit(0)', step('exit'), crashed(/"step" exited with code 0/)],
      ['an uncaught exception', step('uncaught'), { ...crashed(/out of the blue/), cause: { name: 'RangeError' } }],
      ['an unhandled rejection', step('unhandled'), crashed(/out of the blue/)],
      ['outgrowing a 64 MB heap', step('heap'), crashed(/ran out of memory/)],
      ['a runaway loop', step('loop'), { code: 'ERR_TASK_TIMEOUT' }, { timeoutMs: 20 }],
      ['a promise that never settles', step('hang'), { code: 'ERR_TASK_TIMEOUT' }, { timeoutMs: 20 }],
      ['a stack overflow', step('stack'), { name: 'RangeError' }],
      ['a missing module', fixture('missing').step(), { code: 'ERR_MODULE_LOAD' }, {}, 0],
      ['a module that throws', fixture('throws-on-load').step(), { code: 'ERR_MODULE_LOAD' }, {}, 0],
      ['a module that exits', fixture('exits-on-load').step(), crashed(/exited with code 7/), {}, 0],
      ['an argument that cannot cross', step(() => {}), { code: 'ERR_NOT_CLONEABLE' }, {}, 0],
    ].map(([name, task, error, options = {}, culpritStarts = 1]) => ({ name, task, error, options, culpritStarts })),
  )('$name fails one task, and every other runs once', async ({ task, error, options, culpritStarts }) => {
    const starts = shareWords(BURST);
    const resourceLimits = { maxOldGenerationSizeMb: 64 };
    const { pool, reports } = createPool({ workers: 2, killAfterMs: 20, resourceLimits });
    const runner = new Runner({ pool });

    const outcomes = await Promise.allSettled(
      range(BURST).map((index) =>
        index === MIDDLE ? runner.postTask(task, options) : runner.postTask(faults.step(index)),
      ),
    );
    await runner.waitIdle();
    await letReportsArrive();

    expect(range(BURST).filter((index) => outcomes[index].value !== index)).toEqual([MIDDLE]);
    expect(outcomes[MIDDLE].reason).toMatchObject(error);
    expect([...starts]).toEqual(range(BURST).map((index) => (index === MIDDLE ? culpritStarts : 1)));
    expect(reports).toEqual([]);
    expect(pool.stats()).toMatchObject({ queued: 0, active: 0 });
    expect(await runner.postTask(faults.step(0))).toBe(0);
  });
});

describe('a thread that dies', () => {
  test('leaves the task behind it to a new thread', async () => {
    const { pool } = createPool();
    const [before, exit, after] = [faults.threadId(), faults.commit('exit'), faults.threadId()].map((task) =>
      pool.postTask(task),
    );
    expect((await rejectionOf(exit)).message).toBe('The thread that ran task "commit" exited with code 0');
    expect(await after).not.toBe(await before);
    expect(pool.stats().threads).toBe(1);
  });

  test('gives back the rest of its batch, if the pool has not taken that back as stalled', async () => {
    using poll = jest.spyOn(Batch.prototype, 'checkProgress').mockImplementation(() => {});
    const starts = shareWords(5000);
    const runner = new SequencedTaskRunner({ pool: createPool().pool });
    const outcomes = await Promise.allSettled(
      range(5000).map((index) => runner.postTask(faults.step(index, index % 1000 === 900 ? 'exit' : undefined))),
    );
    expect(range(5000).filter((index) => outcomes[index].status === 'rejected')).toEqual([900, 1900, 2900, 3900, 4900]);
    expect([...starts]).toEqual(Array(5000).fill(1));
    expect(poll).toHaveBeenCalled();
  });

  test('is reported with its task if nobody awaits that (G9)', async () => {
    const { pool, reports } = createPool();
    pool.postTask(faults.commit('exit'), { name: 'doomed' });
    await until(() => reports.length > 0);
    await letReportsArrive();
    expect(reports).toMatchObject([{ error: { code: 'ERR_THREAD_CRASHED' }, task: { name: 'doomed' } }]);
  });

  test.each([
    ['exit', /^An idle thread exited with code 0/],
    ['uncaught', /^An idle thread died of an uncaught exception: out of the blue/],
    ['unhandled', /out of the blue/],
  ])('between tasks (%s) blames none, and goes to onError', async (fault, message) => {
    const { pool, reports } = createPool();
    const gate = new Gate();
    const first = await pool.postTask(faults.commitLater(fault, gate.words));
    gate.open();
    await until(() => reports.length > 0);
    expect(reports).toEqual([{ error: expect.objectContaining({ code: 'ERR_THREAD_CRASHED' }), task: undefined }]);
    expect(reports[0].error.message).toMatch(message);
    expect(await pool.postTask(faults.threadId())).not.toBe(first);
    expect(pool.stats().ended).toMatchObject({ completed: 2, failed: 0 });
  });

  test('before it is ready costs one task, so it is not replaced for ever', async () => {
    let spawns = 0;
    const spawn = () => {
      spawns++;
      throw new Error('no threads today');
    };
    const { pool } = createPool({ spawn });
    const errors = await Promise.all(range(3).map(() => rejectionOf(pool.postTask(faults.threadId()))));
    expect(errors.map((error) => error.cause.message)).toEqual(Array(3).fill('no threads today'));
    expect(spawns).toBe(3);
  });
});

describe('cancelling a running thread task (G8)', () => {
  test('one with a finally cleans up and keeps its thread; then a busy loop loses its own', async () => {
    const [first, second, cleaned] = [new Gate(), new Gate(), createWords()];
    const { pool, reports } = createPool({ killAfterMs: 1500 });
    const runner = new SequencedTaskRunner({ pool });
    const thread = await runner.postTask(faults.threadId());

    const polite = runner.postTask(faults.cleanUpWhenCancelled(first.words, cleaned));
    await first.reached();
    polite.cancel();
    expect(polite.status).toBe('cancelled');
    expect(await runner.postTask(faults.threadId())).toBe(thread);
    expect(cleaned[0]).toBe(1);

    const stubborn = runner.postTask(faults.spinForEver(second.words));
    const next = runner.postTask(faults.threadId());
    await second.reached();
    stubborn.cancel();
    expect((await rejectionOf(stubborn)).name).toBe('AbortError');
    expect(next.status).toBe('scheduled');
    expect(await next).not.toBe(thread);
    await letReportsArrive();
    expect(reports).toEqual([]);
  });

  test('a loop that never yields sees the reason through throwIfAborted', async () => {
    const { pool } = createPool({ killAfterMs: Infinity });
    const [gate, controller] = [new Gate(), new AbortController()];
    pool.postTask(faults.spinUntilAborted(gate.words), { signal: controller.signal });
    await gate.reached();
    controller.abort(new RangeError('enough'));
    expect(await pool.postTask(faults.lastReason())).toEqual({ name: 'RangeError', message: 'enough' });

    await rejectionOf(pool.postTask(faults.spinUntilAborted(gate.words), { timeoutMs: 1 }));
    expect(await pool.postTask(faults.lastReason())).toMatchObject({ name: 'TimeoutError' });
  });

  test('a reason that cannot cross still stops it', async () => {
    const { pool } = createPool({ killAfterMs: Infinity });
    const [gate, reason] = [new Gate(), () => {}];
    const handle = pool.postTask(faults.spinUntilAborted(gate.words));
    await gate.reached();
    handle.cancel(reason);
    expect(await handle.catch((error) => error === reason)).toBe(true);
    expect(await pool.postTask(faults.lastReason())).toMatchObject({ name: 'AbortError' });
  });

  test('a thread that moves on at the very end of the grace is not ended under its next task', async () => {
    const [loading, running, open] = [new Gate(), new Gate(), new Gate()];
    setEnvironmentData('gate', loading.words);
    const { pool } = createPool({ killAfterMs: 0 });
    open.open();
    await Promise.all(range(200).map(() => pool.postTask(faults.hold(open.words))));
    const cancelled = pool.postTask(fixture('loads-slowly').step());
    await loading.reached();

    // The pool has found the thread still loading, and is about to take back what waits there.
    const stall = jest.spyOn(Batch.prototype, 'stall').mockImplementation(function () {
      stall.mockRestore();
      loading.open();
      if (this.sent.count > 0) blockUntil(() => running.arrivals > 0);
      this.stall();
      setTimeout(() => running.open(), 100);
    });
    cancelled.cancel();
    await expect(pool.postTask(faults.hold(running.words))).resolves.toEqual(expect.any(Number));
  });

  test('one in a native call holds up its sequence, but neither the pool nor its shutdown', async () => {
    const folder = mkdtempSync(join(tmpdir(), 'taskloom-'));
    const [first, second] = [join(folder, 'first'), join(folder, 'second')];
    const { pool } = createPool({ killAfterMs: 0 });
    const runner = new SequencedTaskRunner({ pool });
    try {
      const stuck = runner.postTask(faults.callNative(first));
      const next = runner.postTask(() => existsSync(first));
      await until(() => existsSync(first));
      stuck.cancel();
      await pool.postTask(faults.threadId());
      expect(next.status).toBe('scheduled');
      rmSync(first);
      expect(await next).toBe(false);

      const stuckAgain = runner.postTask(faults.callNative(second));
      await until(() => existsSync(second));
      stuckAgain.cancel();
      await pool.shutdown({ timeoutMs: Infinity });
    } finally {
      rmSync(folder, { recursive: true });
    }
  });
});
