import { AsyncLocalStorage } from 'node:async_hooks';
import { join } from 'node:path';
import { createTaskRunner, KeyedTaskRunner, ParallelTaskRunner, postTask, threadModule } from 'taskloom';
import { codeOf, failing, follow, KINDS, rejection, taking, Timeline } from '../../test/timeline.js';

const work: any = threadModule(join(__dirname, '../../test/timed-work.cjs'));
const { attempt } = jest.requireActual('../../test/timed-work.cjs');

describe.each([...KINDS, 'closure that returns a thread task'])('a %s with retry', (kind: any) => {
  /** Each step is an attempt: how long it takes, and what it throws. The result is the number of the attempt. */
  function flaky(...steps: [number, string?][]): any {
    const memory = new SharedArrayBuffer(4);
    if (kind === 'thread task') return work.attempt(memory, steps);
    return () => (kind === 'closure' ? attempt : work.attempt)(memory, steps);
  }
  const retry = { attempts: 3, backoffMs: 100 };

  test('waits twice as long each time, and has one ending', async () => {
    await using time = new Timeline();
    const statuses: string[] = [];
    time.pool.observe(({ status }) => statuses.push(status));
    const handle = postTask(flaky([10, 'a'], [10, 'b'], [10]), { retry, name: 'x' });
    await time.pass(50);
    expect([handle.status, time.pool.stats()]).toMatchObject(['scheduled', { queued: 0, active: 0, delayed: 1 }]);
    await time.finish();
    expect([await handle, time.starts]).toEqual([3, ['x@0', 'x@110', 'x@320']]);
    expect(statuses.join()).toBe(`${'scheduled,running,'.repeat(3)}completed`);
    expect(time.pool.stats().ended).toMatchObject({ completed: 1, failed: 0 });
  });

  test('fails as its last attempt does, which alone is reported', async () => {
    await using time = new Timeline();
    postTask(flaky([0, 'a'], [0, 'b']), { retry: { attempts: 2 }, name: 'x' });
    await time.finish();
    expect([time.starts, time.takeReports()]).toEqual([['x@0', 'x@1000'], ['x: b']]);
  });

  test("asks `when`, in the poster's async context", async () => {
    await using time = new Timeline();
    const storage = new AsyncLocalStorage();
    const asked: unknown[] = [];
    const when = async (error: any) => (asked.push([error.message, storage.getStore()]), error.message === '429');
    const handle = storage.run('me', () => postTask(flaky([0, '429'], [0, '404']), { retry: { ...retry, when } }));
    const error = rejection(handle);
    await time.finish();
    expect([(await error).message, asked.join(' ')]).toEqual(['404', '429,me 404,me']);
  });

  test('keeps its own error if `when` throws', async () => {
    await using time = new Timeline();
    const when = (error: any) => error.response.status === 429;
    postTask(flaky([0, 'own']), { retry: { ...retry, when }, name: 'x' });
    await time.finish();
    expect(time.takeReports()).toEqual([expect.stringContaining('status'), 'x: own']);
  });

  test('gives each attempt the whole timeout, and a signal of its own', async () => {
    await using time = new Timeline();
    const saved = postTask(flaky([60], [40]), { retry, timeoutMs: 50, name: 'saved' });
    const lost = codeOf(postTask(flaky([60], [60], [60]), { retry, timeoutMs: 50, name: 'lost' }));
    await time.finish();
    expect([await saved, await lost, time.now]).toEqual([2, 'ERR_TASK_TIMEOUT', 450]);
  });

  test("keeps its sequence's turn through the backoff, and gives up its place", async () => {
    await using time = new Timeline();
    const runner = new KeyedTaskRunner({ maxConcurrency: 1 });
    runner.postTask('a', flaky([10, 'no'], [10]), { retry, name: 'a1' });
    runner.postTask('a', flaky([0]), { name: 'a2' });
    runner.postTask('b', flaky([0]), { name: 'b' });
    const idleAt = runner.waitIdle().then(() => time.now);
    await time.finish();
    expect([time.starts, await idleAt]).toEqual([['a1@0', 'b@10', 'a1@110', 'a2@120'], 120]);
  });

  test('counts each attempt towards a rate, and heeds a pause', async () => {
    await using time = new Timeline();
    const runner = createTaskRunner({ rateLimit: { count: 3, perMs: 1000 } });
    runner.postTask(flaky([0, 'a'], [0, 'b'], [0]), { retry, weight: 2, name: 'x' });
    await time.pass(1001);
    runner.pause();
    await time.pass(3999);
    runner.resume();
    await time.finish();
    expect(time.starts).toEqual(['x@0', 'x@1000', 'x@5000']);
  });

  test('is neither refused nor dropped by a full queue once it has run', async () => {
    await using time = new Timeline();
    const runner = new ParallelTaskRunner({ maxConcurrency: 1, maxQueued: 1, overflow: 'drop-oldest' });
    const handle = runner.postTask(flaky([0, 'no'], [0]), { retry });
    await time.pass(1);
    runner.postTask(taking('closure', 500));
    await time.pass(1);
    runner.postTask(() => {}, { name: 'dropped' });
    await time.pass(200);
    runner.postTask(() => {});
    await time.finish();
    expect([await handle, time.takeReports()]).toEqual([2, ['dropped: ERR_QUEUE_FULL']]);
  });

  test.each([5, 50])('ends at once when cancelled at %i ms', async (ms) => {
    await using time = new Timeline();
    const runner = createTaskRunner();
    const handle = runner.postTask(flaky([10, 'no'], [0]), { retry, name: 'x' });
    runner.postTask(() => {}, { name: 'next' });
    await time.pass(ms);
    expect([handle.cancel(), handle.status]).toEqual([true, 'cancelled']);
    await time.finish();
    expect(time.starts).toEqual(['x@0', `next@${ms}`]);
  });

  test("goes on through the pool's shutdown only if it blocks that", async () => {
    await using time = new Timeline();
    const blocking = postTask(flaky([0, 'a'], [0, 'b'], [0]), { retry, shutdownBehavior: 'block' });
    const skipped = codeOf(postTask(flaky([0, 'a']), { retry }));
    await time.pass(50);
    const shutdown = follow(time.pool.shutdown());
    await time.pass(249);
    expect([await skipped, shutdown.state]).toEqual(['ERR_RUNNER_CLOSED', 'pending']);
    await time.pass(1);
    expect([await blocking, shutdown.state]).toEqual([3, 'resolved']);
  });

  test('has one reply, after its last attempt', async () => {
    await using time = new Timeline();
    const runner = createTaskRunner();
    const replies: unknown[] = [];
    runner.postTaskAndReplyWithResult(flaky([0, 'no'], [0]), (each) => replies.push(each), runner, { retry });
    await time.finish();
    expect(replies).toEqual([{ ok: true, value: 2 }]);
  });

  test('as a repeat, gives each run its attempts, until it is stopped', async () => {
    await using time = new Timeline();
    const task = flaky([0, 'a'], [0], [0, 'b'], [10, 'c']);
    const repeat = createTaskRunner().postRepeatingTask(task, 1000, { retry, name: 'x' });
    await time.pass(1205);
    repeat.stop();
    await time.finish();
    expect([time.starts, time.takeReports()]).toEqual([['x@0', 'x@100', 'x@1100', 'x@1200'], ['x: c']]);
  });
});

describe('an attempt that ignores its timeout', () => {
  test('is waited for, and what it returns is dropped', async () => {
    await using time = new Timeline();
    let attempts = 0;
    const slow = () => (++attempts === 1 ? time.pool.postTask(taking('closure', 300, 'late')) : 'second');
    const handle = postTask(slow, { retry: { attempts: 2, backoffMs: 10 }, timeoutMs: 50 });
    await time.finish();
    expect([await handle, time.now]).toEqual(['second', 310]);
  });

  test.each([
    ['5 s past the backoff', undefined, 5060],
    ['at once, if `when` says no', () => false, 50],
  ])('and never returns ends its task %s', async (_, when, ms) => {
    await using time = new Timeline();
    let finish!: () => void;
    const hang = () => new Promise<void>((resolve) => (finish = resolve));
    const handle = postTask(hang, { retry: { attempts: 2, backoffMs: 10, when }, timeoutMs: 50 });
    const ending = codeOf(handle).then((code) => [code, time.now]);
    await time.pass(60_000);
    finish();
    await time.finish();
    expect([await ending, time.starts, time.pool.stats().active]).toEqual([['ERR_TASK_TIMEOUT', ms], ['hang@0'], 0]);
  });
});

test('the backoff stops growing at an hour', async () => {
  await using time = new Timeline();
  postTask(failing('closure', 'no'), { retry: { attempts: 4, backoffMs: 2_000_000 } }).catch(() => {});
  await time.finish();
  expect(time.now).toBe(2_000_000 + 2 * 3_600_000);
});

describe.each(KINDS)('the waits between the attempts at a %s', (kind) => {
  async function waits(retry: any, count: number) {
    await using time = new Timeline();
    let failures = 0;
    postTask(failing(kind, 'no'), { retry: { ...retry, when: () => ++failures <= count } }).catch(() => {});
    await time.finish();
    const times = time.starts.map((start) => Number(start.split('@')[1]));
    return times.slice(1).map((at, index) => at - times[index]);
  }

  test.each([
    [{ backoffMs: 100, maxBackoffMs: 350 }, [100, 200, 350, 350]],
    [{ maxBackoffMs: 10 }, [10, 10]],
    [{ backoffMs: 3_000_000, maxBackoffMs: Infinity }, [3_000_000, 6_000_000]],
    [{ backoffMs: 5_000_000 }, [5_000_000, 5_000_000]],
  ])('with %j are %j', async (retry, expected) => {
    expect(await waits({ attempts: Infinity, ...retry }, expected.length)).toEqual(expected);
  });

  test.each([0, 1])('stay numbers after 1,100 attempts, with a backoff of %i', async (backoffMs) => {
    const all = await waits({ attempts: Infinity, backoffMs, maxBackoffMs: 4 }, 1100);
    expect([all.length, all.at(-1)]).toEqual([1100, 4 * backoffMs]);
  });

  test('with jitter fill the upper half, and never pass the cap', async () => {
    const all = await waits({ attempts: Infinity, backoffMs: 1000, maxBackoffMs: 1000, jitter: true }, 200);
    expect(all.filter((ms) => ms < 500 || ms > 1000)).toEqual([]);
    expect([Math.min(...all) < 600, Math.max(...all) > 900]).toEqual([true, true]);
  });
});

test.each([
  ['is not tried again, and `when` is not asked', { taskloomPermanent: true }, 1],
  ['is known by its mark, not by its name', { name: 'PermanentError' }, 3],
])('a permanent error %s', async (_, fields, attempts) => {
  await using time = new Timeline();
  const error = Object.assign(new Error('no'), fields);
  const when = jest.fn(() => true);
  const thrown = rejection(postTask(() => Promise.reject(error), { retry: { attempts: 3, when } }));
  await time.finish();
  expect([await thrown, time.starts.length, when.mock.calls.length]).toEqual([error, attempts, attempts - 1]);
});

test('a stream is tried again only until it has given an item', async () => {
  await using time = new Timeline();
  const stream = createTaskRunner().postStream(work.brokenStream(new SharedArrayBuffer(4)), { retry: { attempts: 5 } });
  const reads = Promise.allSettled([stream.next(), stream.next()]);
  await time.finish();
  expect(await reads).toMatchObject([{ value: { value: 'item' } }, { reason: { message: 'broken' } }]);
  expect(time.starts).toHaveLength(2);
});

test.each([
  [{ retry: 3 }, /^retry must be an object/],
  [{ retry: {} }, /^retry.attempts must be/],
  [{ retry: { attempts: 0 } }, /^retry.attempts must be/],
  [{ retry: { attempts: 2, backoffMs: -1 } }, /^retry.backoffMs must be/],
  [{ retry: { attempts: 1.5 } }, /^retry.attempts must be/],
  [{ retry: { attempts: 2, maxBackoffMs: NaN } }, /^retry.maxBackoffMs must be/],
  [{ retry: { attempts: 2, jitter: 0.5 } }, /^retry.jitter must be true or false/],
  [{ retry: { attempts: 2, when: true } }, /^retry.when must be a function/],
  ...[0, -1, 1.5, NaN, Infinity, '2'].map((weight) => [{ weight }, /^weight must be a whole number/]),
] as any[])('%j is refused by name', (options, message) => {
  expect(() => createTaskRunner().postTask(() => {}, options)).toThrow(message);
});
