import { getGlobalThreadPool, initGlobalThreadPool, postTask, shutdownGlobalThreadPool } from 'taskloom';
import { TaskEnvironment } from 'taskloom/testing';
import { Thread, WaitableEvent } from 'taskloom/threading';
import { invalidState, linesOf, onThread, sharedLog } from '../test/support.js';

let errors: any[];
beforeEach(() => {
  errors = [];
  initGlobalThreadPool({ onError: (error) => void errors.push(error) });
});
afterEach(async () => {
  await shutdownGlobalThreadPool();
  expect(errors).toEqual([]);
});

function started(options?) {
  const thread = new Thread(options);
  thread.start();
  return thread;
}

/** Blocks the thread in a task, with two more queued behind it. */
async function busy(thread: Thread) {
  const [entered, released] = [new WaitableEvent(), new WaitableEvent()];
  const calls = [onThread.hold(entered.buffer, released.buffer), onThread.increment(), onThread.increment()];
  const tasks = calls.map((call) => thread.taskRunner.postTask(call));
  await entered.waitAsync();
  return { release: () => released.signal(), statuses: () => tasks.map((task) => task.status) };
}

test('it takes posts before and while it starts, and runs them in order on one real thread', async () => {
  await using thread = new Thread({ type: 'io', name: 'disk' });
  const first = thread.taskRunner.postTask(onThread.increment());
  await postTask(() => {}, { delayMs: 5 });
  expect(getGlobalThreadPool().stats().threads).toBe(0);
  thread.start();
  expect(getGlobalThreadPool().stats().threads).toBe(1);
  expect(() => thread.start()).toThrow(invalidState('"disk": it is already running'));
  const rest = ['increment', 'loopType', 'where'].map((name) => thread.taskRunner.postTask(onThread[name]()));
  expect(await Promise.all([first, ...rest])).toMatchObject([1, 2, 'io', { isMainThread: false }]);
});

test("its tasks reach its loop, and a pool thread's find none", async () => {
  await using thread = started();
  const post = (call) => thread.taskRunner.postTask<any>(call);
  expect(await post(onThread.awaitOwnLoop())).toBe((await post(onThread.where())).threadId);
  await expect(post(onThread.bindAnotherLoop())).rejects.toEqual(invalidState('already has a loop'));
  expect(await postTask(onThread.loopType())).toBeUndefined();
  await expect(postTask(onThread.bindUiLoop())).rejects.toEqual(invalidState('off the main thread'));
});

test('stop lets the running task finish and runs no queued one; a new start has fresh state', async () => {
  await using thread = started();
  await thread.taskRunner.postTask(onThread.increment());
  const { release, statuses } = await busy(thread);
  const stopped = thread.stop();
  release();
  await stopped;
  expect(statuses()).toEqual(['completed', 'stopped', 'stopped']);
  expect(getGlobalThreadPool().stats().threads).toBe(0);
  await expect(thread.taskRunner.postTask(onThread.increment())).rejects.toMatchObject({ code: 'ERR_RUNNER_CLOSED' });
  thread.start();
  expect(await thread.taskRunner.postTask(onThread.increment())).toBe(1);
});

test('stopWhenIdle runs what is queued and what that posts, even while a new start goes ahead', async () => {
  await using thread = started();
  const { note, read } = sharedLog();
  const { release, statuses } = await busy(thread);
  thread.taskRunner.postTask(onThread.chain(3, note));
  const stopped = thread.stopWhenIdle();
  thread.start();
  expect(await thread.taskRunner.postTask(onThread.increment())).toBe(1);
  release();
  await stopped;
  expect([statuses(), await read()]).toEqual([Array(3).fill('completed'), [3, 2, 1]]);
});

test('a running closure may still hand over to the thread after a stop', async () => {
  const thread = started();
  const task = thread.taskRunner.postTask(() => (void thread.stop(), onThread.increment()));
  await thread.join();
  expect(await task).toBe(1);
});

test.each([
  ['stop', ['first began', 'first ended']],
  ['stopWhenIdle', ['first began', 'first ended', 'second']],
])("%s treats the closures of the thread's loop in the same way", async (method, expected) => {
  const thread = started();
  const { note, read, until } = sharedLog();
  const released = new WaitableEvent();
  thread.taskRunner.postTask(onThread.holdOwnLoop(released.buffer, note));
  await until('first began');
  const stopped = thread[method]();
  // Long enough for a wrong stop to have ended the thread, and for a right one to have reached it.
  await postTask(() => {}, { delayMs: 500 });
  released.signal();
  await stopped;
  expect(await read()).toEqual(expected);
});

test.each([
  ['quit', []],
  ['quitWhenIdle', ['closure', 'task', 'task']],
])('%s on the thread stops it', async (method, expected) => {
  const thread = started();
  const { note, read } = sharedLog();
  // Functions that are known to be quick are sent in one batch.
  for (const call of [onThread.quit(undefined, note), onThread.call(note, 'warm')])
    for (let run = 0; run < 50; run++) await thread.taskRunner.postTask(call);
  for (const call of [onThread.quit(method, note), onThread.call(note, 'task'), onThread.call(note, 'task')])
    thread.taskRunner.postTask(call);
  await thread.join();
  expect((await read()).filter((entry) => entry !== 'warm').sort()).toEqual(expected);
  thread.start();
  await thread.stop();
});

test('a stop releases a task that awaits the end of a watch', async () => {
  const thread = started({ type: 'io' });
  const { note, until } = sharedLog();
  const task = thread.taskRunner.postTask(onThread.awaitQuietSource(note));
  await until('watching');
  await thread.stop();
  expect(await task).toBe('ERR_RUNNER_CLOSED');
});

test("a failure on its loop reaches the pool's onError", async () => {
  const thread = started();
  thread.taskRunner.postTask(onThread.failInOwnLoop());
  await thread.stopWhenIdle();
  await shutdownGlobalThreadPool();
  expect(errors.splice(0)).toMatchObject([{ name: 'RangeError', message: 'thrown there' }]);
});

test('after a crash, join resolves and it can start again', async () => {
  await using thread = started();
  await expect(thread.taskRunner.postTask(onThread.exit())).rejects.toMatchObject({ code: 'ERR_THREAD_CRASHED' });
  await thread.join();
  thread.start();
  expect(await thread.taskRunner.postTask(onThread.increment())).toBe(1);
});

test('a stop before or right after the start leaves nothing behind', async () => {
  const thread = new Thread();
  const task = thread.taskRunner.postTask(onThread.increment());
  await thread.join();
  await thread.stopWhenIdle();
  expect(task.status).toBe('stopped');
  thread.start();
  await Promise.all([thread.stop(), thread.stop(), thread.stopWhenIdle()]);
  expect(getGlobalThreadPool().stats().threads).toBe(0);
});

test("the pool's shutdown ends it", async () => {
  const pool = getGlobalThreadPool();
  const thread = started({ pool });
  await Promise.all([thread.join(), pool.shutdown()]);
  expect(() => thread.start()).toThrow(invalidState('its pool has been shut down'));
});

test('Thread.run gives each function a thread of its own', async () => {
  expect(await Promise.all([1, 2].map(() => Thread.run(onThread.increment())))).toEqual([1, 1]);
  await expect(Thread.run(onThread.fail())).rejects.toThrow('thrown there');
  expect(getGlobalThreadPool().stats().threads).toBe(0);
  await expect(Thread.run((() => 1) as never)).rejects.toThrow(/task must be a thread task/);
});

test('a wrong option is refused by name', () => {
  expect(() => new Thread({ type: 'ui' })).toThrow(/UI thread is the main one/);
  expect(() => new Thread({ type: 'gpu' as never })).toThrow(/type must be one of/);
  expect(() => new Thread({ name: 5 as never })).toThrow(/name must be a string/);
});

test('a played thread has a loop of its own too', async () => {
  await using time = new TaskEnvironment();
  const thread = started({ type: 'io' });
  const { note, read } = sharedLog();
  const type = thread.taskRunner.postTask(onThread.loopType());
  thread.taskRunner.postTask(onThread.quit('quitWhenIdle', note));
  await time.runUntilIdle();
  await thread.join();
  expect([await type, await read()]).toEqual(['io', ['closure']]);
});

test('an idle Thread keeps the process alive until it is stopped', () => {
  const script = `
    const thread = new (require('taskloom/threading').Thread)();
    thread.start();
    setTimeout(() => thread.stop(), 1000).unref();
    thread.join().then(() => console.log('joined'));`;
  expect(linesOf(script)).toEqual(['joined']);
});

test('a post to a full pool is refused if the search for room finds that the thread has quit', async () => {
  await shutdownGlobalThreadPool();
  initGlobalThreadPool({ maxQueued: 1, onError: (error) => void errors.push(error) });
  const [thread, released, done] = [started(), new WaitableEvent(), new WaitableEvent()];
  const quitting = thread.taskRunner.postTask(onThread.quitAndSignal(released.buffer, done.buffer));
  while (quitting.status !== 'running') await new Promise((wake) => setTimeout(wake, 2));
  thread.taskRunner.postTask(onThread.increment()).catch(() => {});
  released.signal();
  done.wait();
  const late = thread.taskRunner.postTask(onThread.increment());
  expect(late.status).toBe('stopped');
  await expect(late).rejects.toMatchObject({ code: 'ERR_RUNNER_CLOSED' });
});
