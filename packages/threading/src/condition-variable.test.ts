import { ConditionVariable, Mutex, Thread } from 'taskloom/threading';
import { contenders, invalidState } from '../test/support.js';

test.each([
  ['notifyOne', [true, false]],
  ['notifyAll', [true, false, true]],
])('real threads that take turns by %s lose no wake-up', async (_name, blocking) => {
  const [mutex, changed] = [new Mutex(), new ConditionVariable()];
  const cells = new Int32Array(new SharedArrayBuffer(4));
  const play = (blocks, player) =>
    Thread.run(contenders.takeTurns(mutex.buffer, changed.buffer, cells, player, blocking.length, 1000, blocks));
  await Promise.all(blocking.map(play));
  expect(cells[0]).toBe(1000 * blocking.length);
});

test('a notify wakes one waiter or all, and one whose condition is false goes on waiting', async () => {
  const [mutex, changed] = [new Mutex(), new ConditionVariable()];
  let tickets = 0;
  let looks = 0;
  const take = () => changed.waitAsync(mutex, () => (looks++, tickets > 0)).then(() => tickets--);
  const waiters = [1, 2, 3].map(() => mutex.withLock(take));
  await mutex.withLock(() => (tickets = 1));
  changed.notifyOne();
  await waiters[0];
  expect(looks).toBe(4);
  changed.notifyAll();
  while (looks < 6) await new Promise(setImmediate);
  await mutex.withLock(() => (tickets = 2));
  changed.notifyAll();
  await Promise.all(waiters);
  expect([tickets, looks]).toEqual([0, 8]);
});

describe.each(['wait', 'waitAsync'])('%s', (method) => {
  const wait = async (...args) => new ConditionVariable()[method](...args);

  test('ends with the mutex held: when true already, at the timeout, and after a throw', async () => {
    const mutex = new Mutex();
    mutex.lock();
    expect([await wait(mutex, () => true, 0), await wait(mutex, () => false, 5)]).toEqual([true, false]);
    await expect(wait(mutex, () => JSON.parse('{'))).rejects.toThrow(/JSON/);
    expect(mutex.isHeld).toBe(true);
  });

  test('refuses an unlocked mutex and wrong arguments', async () => {
    const mutex = new Mutex();
    await expect(wait(mutex, () => true)).rejects.toEqual(invalidState('Lock the mutex'));
    await expect(wait(mutex.buffer, () => true)).rejects.toThrow(/mutex must be a Mutex/);
    await expect(wait(mutex, 100)).rejects.toThrow(/until must be a function/);
    await expect(wait(mutex, () => true, NaN)).rejects.toThrow(/timeoutMs/);
  });
});
