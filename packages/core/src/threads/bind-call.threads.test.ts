import { AsyncLocalStorage } from 'node:async_hooks';
import { bindCall, bindPostTask, createTaskRunner, ParallelTaskRunner, streamed } from 'taskloom';
import { TaskEnvironment } from 'taskloom/testing';
import { createPool, fixture, range } from '../../test/threads/rig.js';

const asks = fixture('asks');

test('G1 bindCall says what it takes', () => {
  expect(() => bindCall({} as never, () => {})).toThrow('runner must be a task runner');
  expect(() => bindCall(createTaskRunner(), 5 as never)).toThrow('callback must be a function');
});

test('G15 a call from a worker has the context in which it was bound', async () => {
  const { pool } = createPool();
  const store = new AsyncLocalStorage<string>();
  const call = store.run('bound', () => bindCall(pool as never, () => store.getStore()));
  expect(await store.run('posted', () => pool.postTask(asks.ask(call)))).toBe('bound');
});

test('G6 tasks that all wait for one cached answer, which needs a worker, do not fill the pool', async () => {
  const { pool } = createPool();
  let cached: Promise<unknown> | undefined;
  const compile = () => new Promise((resolve) => setTimeout(resolve)).then(() => pool.postTask(asks.double(21)));
  const call = bindCall(new ParallelTaskRunner({ pool }), () => (cached ??= compile()));
  expect(await Promise.all(range(100).map(() => pool.postTask(asks.ask(call))))).toEqual(range(100).map(() => 42));
});

test('G14 a call that waits behind its own asker gets the warning, in virtual time as in real', async () => {
  const errors: any[] = [];
  const environment = new TaskEnvironment({ pool: { onError: (error) => errors.push(error) } });
  try {
    const sequence = createTaskRunner();
    expect(await sequence.postTask(asks.read(streamed([1, 2])))).toEqual([1, 2]);
    expect(await sequence.postTask(asks.ask(bindCall(createTaskRunner(), () => asks.double(2))))).toBe(4);
    sequence.postTask(asks.ask(bindCall(sequence, function behind() {})));
    await environment.fastForwardBy(5000);
    expect(errors).toMatchObject([
      { reason: 'deadlock', message: expect.stringContaining('"ask", ahead of "behind"') },
    ]);
  } finally {
    await environment.dispose();
  }
});

describe.each(['thread', 'process'] as const)('with isolation %j', (isolation) => {
  test.each([true, false])('G12 a tear-down reaches its callbacks, with drain: %p', async (drain) => {
    const heard: string[] = [];
    const callbacks: object[] = [];
    const task = asks.tearDown();
    const { pool, reports } = createPool({ isolation, tearDownThread: Object.assign(task, { args: callbacks }) });
    const runner = createTaskRunner({ pool });
    callbacks.push(
      bindPostTask(runner, (text: string) => heard.push(text)),
      bindCall(runner, (text: string) => `${text} and answered`),
    );
    await pool.postTask(asks.double(1));
    await pool.shutdown({ drain });
    expect([heard, reports]).toEqual([['asked and answered'], []]);
  });
});
