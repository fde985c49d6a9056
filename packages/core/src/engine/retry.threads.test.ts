import { join } from 'node:path';
import { createTaskRunner, ParallelTaskRunner, threadModule, ThreadPool, transfer } from 'taskloom';
import { codeOf, range, rejection } from '../../test/timeline.js';

const work: any = threadModule(join(__dirname, '../../test/flaky-work.cjs'));
const retry = { attempts: 3, backoffMs: 0 };
const counter = () => new Int32Array(new SharedArrayBuffer(4));

let pool: ThreadPool;
beforeEach(() => void (pool = new ThreadPool({ workers: 2, killAfterMs: 0 })));
afterEach(() => pool.shutdown());

test('a task that crashed its thread is tried on another', async () => {
  expect(await pool.postTask(work.firstTime('exit', counter()), { retry })).toBe(2);
});

test.each(['thread', 'process'] as const)('a permanent error from a %s is not tried again', async (isolation) => {
  await using own = new ThreadPool({ isolation });
  const handle = own.postTask(work.failForGood(), { retry });
  const statuses: string[] = [];
  own.observe(({ status }) => statuses.push(status));
  expect([(await rejection(handle)).message, statuses]).toEqual(['gone', ['running', 'failed']]);
});

test('an attempt that spins past its timeout loses its thread, and the next keeps the order', async () => {
  const runner = createTaskRunner({ pool });
  const attempts = counter();
  const handle = runner.postTask(work.firstTime('spin', attempts), {
    retry: { attempts: 9, backoffMs: 0 },
    timeoutMs: 300,
  });
  const next = runner.postTask(() => handle.status);
  expect([await handle, await next]).toEqual([attempts[0], 'completed']);
  expect(attempts[0]).toBeGreaterThan(1);
});

test('no task of a batch overtakes the next attempt of an earlier one', async () => {
  const runner = createTaskRunner({ pool });
  await Promise.all(range(200).map(() => runner.postTask(work.failAt(counter(), -1))));
  const ticks = counter();
  const results = await Promise.all(
    range(50).map((n) => runner.postTask(work.failAt(ticks, 21), n === 20 ? { retry } : {})),
  );
  expect(results).toEqual(range(50).map((n) => n + (n < 20 ? 1 : 2)));
});

describe('once its buffers have moved', () => {
  const moving = (attempts: Int32Array, buffer = new ArrayBuffer(8)) =>
    work.firstTime('throw', attempts, transfer(buffer, [buffer]));

  test('a thread task is not tried again', async () => {
    const attempts = counter();
    expect([(await rejection(pool.postTask(moving(attempts), { retry }))).message, attempts[0]]).toEqual(['first', 1]);
  });

  test('a closure is, and must make new ones', async () => {
    const [fresh, stale, buffer] = [counter(), counter(), new ArrayBuffer(8)];
    expect(await pool.postTask(() => moving(fresh), { retry })).toBe(2);
    expect(await codeOf(pool.postTask(() => moving(stale, buffer), { retry }))).toBe('ERR_NOT_CLONEABLE');
  });
});

describe('a post from a thread', () => {
  test('is retried', async () => {
    expect(await pool.postTask(work.post(pool, counter(), { retry }))).toBe(2);
  });

  test('cannot bring `when`, or a weight that could never fit', async () => {
    const runner = new ParallelTaskRunner({ pool, maxConcurrency: 2 });
    const errorOf = async (task: any) => (await rejection(pool.postTask(task))).message;
    expect(await errorOf(work.postWithWhen(runner))).toMatch(/^retry.when must be/);
    expect(await errorOf(work.post(runner, counter(), { weight: 3 }))).toMatch(/^weight must be at most/);
  });
});
