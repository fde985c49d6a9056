import { currentThreadRunner, initGlobalThreadPool, postTask, shutdownGlobalThreadPool, threadModule } from 'taskloom';
import { TaskEnvironment } from 'taskloom/testing';
import { ioThreadRunner, serveUiModules, TaskLoop, Thread, uiThreadRunner } from 'taskloom/threading';
import { invalidState, linesOf, onThread } from '../test/support.js';

const ON_MAIN = { isMainThread: true, threadId: 0, task: expect.stringContaining('where') };
const NO_IO_THREAD = invalidState('No IO thread is running');

let errors: any[];
beforeEach(() => {
  errors = [];
  initGlobalThreadPool({ onError: (error) => void errors.push(error) });
});
afterEach(async () => {
  await shutdownGlobalThreadPool();
  expect(errors).toEqual([]);
});

async function ioThread() {
  const thread = new Thread({ type: 'io' });
  thread.start();
  return Object.assign(thread, { place: await thread.taskRunner.postTask(onThread.where()) });
}

describe('the UI runner', () => {
  test.each([
    ['the main thread', () => uiThreadRunner().postTask(onThread.where())],
    ['a pool thread', () => postTask(onThread.postTo('uiThreadRunner', 'where'))],
    ['a Thread', () => Thread.run(onThread.postTo('uiThreadRunner', 'where'))],
    ["a thread's thread", () => postTask(onThread.fromNestedThread('uiThreadRunner'))],
    ['a thread that was given it', () => postTask(onThread.postToRunner(uiThreadRunner(), 'where'))],
  ])('runs a task from %s on the main thread', async (_name, post) => {
    expect(await post()).toEqual(ON_MAIN);
  });

  test("shares the main thread's sequence, and its modules", async () => {
    const log: string[] = [];
    serveUiModules({ view: { show: (text) => log.push(text) } });
    currentThreadRunner().postTask(({ sleep }) => sleep(20).then(() => log.push('closure')));
    await uiThreadRunner().postTask(threadModule('view').show('task'));
    expect(log).toEqual(['closure', 'task']);
    const before = require('../test/on-thread.cjs').increment();
    expect(await postTask(onThread.postTo('uiThreadRunner', 'increment'))).toBe(before + 1);
  });

  test("is the 'ui' loop while one is bound", async () => {
    using loop = TaskLoop.create('ui');
    const task = uiThreadRunner().postTask(onThread.where());
    await currentThreadRunner().postDelayedTask(() => {}, 5);
    expect(task.status).toBe('scheduled');
    await loop.runUntilIdle();
    expect(await task).toEqual(ON_MAIN);
  });

  test('gives a failure to whoever awaits it, or else to onError', async () => {
    await expect(postTask(onThread.postTo('uiThreadRunner', 'fail'))).rejects.toThrow('thrown there');
    await expect(postTask(onThread.postTo('uiThreadRunner', 'nothing'))).rejects.toMatchObject({
      code: 'ERR_NOT_FOUND',
    });
    await postTask(onThread.postAndLeave('uiThreadRunner', 'fail'));
    while (errors.length === 0) await currentThreadRunner().postDelayedTask(() => {}, 5);
    expect(errors.splice(0)).toMatchObject([{ message: 'thrown there' }]);
    expect(() => uiThreadRunner().postTask((() => {}) as never)).toThrow(/task must be a thread task/);
  });

  test("works when only the thread's module imports taskloom/threading", () => {
    const script = `
      const { postTask, threadModule } = require('taskloom');
      const task = threadModule(require.resolve('./on-thread.cjs')).postTo('uiThreadRunner', 'where');
      postTask(task).then((place) => console.log(place.isMainThread));`;
    expect(linesOf(script)).toEqual(['true']);
  });

  test('is refused on a worker that taskloom did not start', () => {
    const script = `
      const worker = new (require('node:worker_threads').Worker)("require('taskloom/threading').uiThreadRunner()", { eval: true });
      worker.on('error', (error) => console.log(error.message));`;
    expect(linesOf(script)).toEqual([expect.stringContaining('taskloom did not start this thread')]);
  });
});

describe('the IO runner', () => {
  test('is the first IO thread that runs, from every thread', async () => {
    const fromPool = () => postTask(onThread.postTo('ioThreadRunner', 'where'));
    expect(() => ioThreadRunner()).toThrow(NO_IO_THREAD);
    await expect(fromPool()).rejects.toEqual(NO_IO_THREAD);

    await using first = await ioThread();
    await using second = await ioThread();
    const kept = ioThreadRunner();
    expect(await kept.postTask(onThread.where())).toEqual(first.place);
    expect(await fromPool()).toEqual(first.place);
    expect(await postTask(onThread.fromNestedThread('ioThreadRunner'))).toEqual(first.place);
    expect(await second.taskRunner.postTask(onThread.postTo('ioThreadRunner', 'where'))).toEqual(first.place);

    await first.stop();
    expect(await fromPool()).toEqual(second.place);
    await second.stop();
    await expect(postTask(onThread.postAndLeave('ioThreadRunner', 'where'))).rejects.toEqual(NO_IO_THREAD);
    await expect(kept.postTask(onThread.where())).rejects.toEqual(NO_IO_THREAD);
  });

  test('is not a thread that has crashed, nor a worker Thread', async () => {
    await using worker = new Thread();
    worker.start();
    const thread = await ioThread();
    await thread.taskRunner.postTask(onThread.exit()).catch(() => {});
    await thread.join();
    expect(() => ioThreadRunner()).toThrow(NO_IO_THREAD);
  });
});

test('both work on virtual time', async () => {
  await using time = new TaskEnvironment();
  await using thread = await ioThread();
  const ids = ['uiThreadRunner', 'ioThreadRunner'].map((getter) => postTask(onThread.postTo(getter, 'checkerId')));
  const ioId = thread.taskRunner.postTask(onThread.checkerId());
  await time.runUntilIdle();
  expect(await ioId).not.toBe(0);
  expect(await Promise.all(ids)).toEqual([0, await ioId]);
});
