import { shutdownGlobalThreadPool } from 'taskloom';
import { TaskEnvironment } from 'taskloom/testing';
import { TaskLoop } from 'taskloom/threading';
import { invalidState, linesOf } from '../test/support.js';

let time: TaskEnvironment;
beforeEach(() => void (time = new TaskEnvironment()));
afterEach(() => time.dispose());

test('an unbound loop takes posts, which wait for it to be bound and run', async () => {
  using loop = TaskLoop.createUnbound();
  const task = loop.taskRunner.postTask(() => TaskLoop.current());
  await expect(loop.run()).rejects.toEqual(invalidState('bindToCurrentThread'));
  expect(TaskLoop.current()).toBeUndefined();
  loop.bindToCurrentThread();
  await time.runUntilIdle();
  expect(task.status).toBe('scheduled');
  await loop.runUntilIdle();
  expect(await task).toBe(loop);
});

test('a thread has one bound loop at most', () => {
  {
    using loop = TaskLoop.create('ui');
    expect(() => TaskLoop.create()).toThrow(invalidState('already has a loop'));
    expect(() => loop.bindToCurrentThread()).toThrow(invalidState('already has this loop'));
    TaskLoop.createUnbound()[Symbol.dispose]();
    expect(TaskLoop.current()).toBe(loop);
  }
  using next = TaskLoop.create();
  expect([TaskLoop.current(), next.type]).toEqual([next, 'worker']);
  expect(() => TaskLoop.createUnbound('gpu' as never)).toThrow(/type must be one of/);
});

test('quit takes effect after the running task, and leaves the rest for the next run', async () => {
  using loop = TaskLoop.create();
  const log: string[] = [];
  loop.taskRunner.postTask(async ({ sleep }) => {
    loop.quit();
    await sleep(10);
    log.push('first');
  });
  loop.taskRunner.postTask(() => log.push('second'));
  const run = loop.run().then(() => log.push('quit'));
  await expect(loop.run()).rejects.toEqual(invalidState('already running'));
  await time.fastForwardBy(100);
  await run;
  expect(log).toEqual(['first', 'quit']);
  await loop.runUntilIdle();
  expect(log).toEqual(['first', 'quit', 'second']);
});

test('a task that quits may return the handle of one that is left queued', async () => {
  using loop = TaskLoop.create();
  const task = loop.taskRunner.postTask(({ runner }) => (loop.quit(), runner.postTask(() => 'later')));
  await loop.run();
  await loop.runUntilIdle();
  expect(await task).toBe('later');
});

test('run goes on while the loop is idle', async () => {
  using loop = TaskLoop.create();
  const onQuit = jest.fn();
  const run = loop.run().then(onQuit);
  await time.fastForwardBy(1000);
  expect(await loop.taskRunner.postTask(() => 1)).toBe(1);
  expect(onQuit).not.toHaveBeenCalled();
  loop.quit();
  await run;
});

test.each([
  ['runUntilIdle', (loop) => loop.runUntilIdle()],
  ['quitWhenIdle before run', (loop) => (loop.quitWhenIdle(), loop.run())],
  ['quitWhenIdle in a task', (loop) => (loop.taskRunner.postTask(() => loop.quitWhenIdle()), loop.run())],
])('%s runs what is ready and what that posts, but not what is delayed', async (_name, run) => {
  using loop = TaskLoop.create();
  const log: string[] = [];
  const { taskRunner } = loop;
  const delayed = taskRunner.postDelayedTask(() => log.push('delayed'), 50);
  taskRunner.postTask(() => void taskRunner.postTask(() => log.push('nested')));
  void taskRunner.postTask(() => {}).then(() => void taskRunner.postTask(() => log.push('awaited')));
  await run(loop);
  await time.fastForwardBy(50);
  expect([log.sort(), delayed.status]).toEqual([['awaited', 'nested'], 'scheduled']);
});

test('a delayed task that comes due during the last task is ready', async () => {
  using loop = TaskLoop.create();
  const delayed = loop.taskRunner.postDelayedTask(() => {}, 10);
  loop.taskRunner.postTask(() => time.host.spend(20));
  await loop.runUntilIdle();
  expect(delayed.status).toBe('completed');
});

test('a quit between runs ends the next run, and that one only', async () => {
  using loop = TaskLoop.create();
  const task = loop.taskRunner.postTask(() => {});
  loop.quit();
  await loop.run();
  expect(task.status).toBe('scheduled');
  await loop.runUntilIdle();
  expect(task.status).toBe('completed');
});

test('a dispose ends the run, and the runner outlives it safely', async () => {
  const loop = TaskLoop.create();
  const { taskRunner } = loop;
  taskRunner.postTask(() => loop[Symbol.dispose]());
  const queued = taskRunner.postTask(() => {});
  await loop.run();
  for (const task of [queued, taskRunner.postTask(() => {})])
    await expect(task).rejects.toMatchObject({ code: 'ERR_RUNNER_CLOSED' });
  await expect(loop.run()).rejects.toEqual(invalidState('disposed'));
  expect(() => loop.bindToCurrentThread()).toThrow(invalidState('disposed'));
});

test("the pool's shutdown ends the run", async () => {
  using loop = TaskLoop.create();
  const task = loop.taskRunner.postTask(() => {}, { shutdownBehavior: 'block' });
  await Promise.all([loop.run(), shutdownGlobalThreadPool()]);
  expect(task.status).toBe('completed');
});

test('a loop keeps the process alive while it runs, and only then', () => {
  const script = `
    const loop = require('taskloom/threading').TaskLoop.create();
    setTimeout(() => loop.quit(), 100).unref();
    loop.run().then(() => {
      console.log('quit');
      loop.taskRunner.postTask(() => console.log('never'));
    });`;
  expect(linesOf(script)).toEqual(['quit']);
});
