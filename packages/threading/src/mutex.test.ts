import { ConditionVariable, Mutex, Thread, WaitableEvent } from 'taskloom/threading';
import { contenders, invalidState } from '../test/support.js';

test('four real threads, blocking and not, lose no update', async () => {
  const [mutex, start] = [new Mutex(), new WaitableEvent()];
  const cells = new Int32Array(new SharedArrayBuffer(8));
  const threads = [1, 2, 3, 4].map(() => new Thread());
  for (const thread of threads) thread.start();
  await Promise.all(threads.map((thread) => thread.taskRunner.postTask(contenders.useMutex(undefined, 'lock'))));
  const adding = threads.map((thread, index) =>
    thread.taskRunner.postTask(contenders.add(mutex.buffer, start.buffer, cells, 20_000, index % 2 === 0)),
  );
  start.signal();
  await Promise.all(adding);
  await Promise.all(threads.map((thread) => thread.stop()));
  expect(cells[0]).toBe(80_000);
});

test('only the thread that holds it can unlock it', async () => {
  const mutex = new Mutex();
  expect(() => mutex.unlock()).toThrow(invalidState('does not hold'));
  mutex.lock();
  await expect(Thread.run(contenders.useMutex(mutex.buffer, 'unlock'))).rejects.toEqual(invalidState('does not hold'));
  expect([mutex.isHeld, mutex.tryLock()]).toEqual([true, false]);
  expect(() => new Mutex(mutex.buffer).lock()).toThrow(invalidState('already holds'));
  new Mutex(mutex.buffer).unlock();
  expect([mutex.isHeld, mutex.tryLock()]).toEqual([false, true]);
});

test('a thread that ends leaves it locked', async () => {
  const mutex = new Mutex();
  await Thread.run(contenders.useMutex(mutex.buffer, 'lock'));
  expect([mutex.isHeld, mutex.tryLock()]).toEqual([false, false]);
});

test('withLock holds it across awaits, serves calls in order, and unlocks after a throw', async () => {
  const mutex = new Mutex();
  const log: number[] = [];
  const bodies = Array.from({ length: 2000 }, (_, index) =>
    mutex.withLock(async () => {
      log.push(index);
      await null;
      log.push(index);
      if (index === 1) throw new Error('bad');
      return index;
    }),
  );
  const outcomes = await Promise.allSettled(bodies);
  expect(log).toEqual([...bodies.keys()].flatMap((index) => [index, index]));
  expect(outcomes.slice(1, 3)).toMatchObject([{ reason: { message: 'bad' } }, { value: 2 }]);
  expect(mutex.tryLock()).toBe(true);
});

test("an async waiter does not take the wake-up of its own thread's blocking lock", async () => {
  const [mutex, taken] = [new Mutex(), new WaitableEvent()];
  const holding = Thread.run(contenders.holdBriefly(mutex.buffer, taken.buffer));
  await taken.waitAsync();
  const waiting = mutex.lockAsync();
  await null;
  if (!mutex.isHeld) {
    mutex.lock();
    mutex.unlock();
  }
  await Promise.all([waiting, holding]);
  expect(mutex.isHeld).toBe(true);
});

test('a wrong buffer is refused', () => {
  for (const buffer of [new ArrayBuffer(12), new SharedArrayBuffer(4), new Mutex(), null])
    expect(() => new Mutex(buffer as never)).toThrow(/buffer must be the `buffer` of a Mutex/);
  expect(() => new Mutex(new ConditionVariable().buffer)).toThrow(/but got that of a ConditionVariable/);
  expect(new Mutex(new SharedArrayBuffer(12)).tryLock()).toBe(true);
});
