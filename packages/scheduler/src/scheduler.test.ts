import { AsyncLocalStorage } from 'node:async_hooks';
import { getEventListeners } from 'node:events';
import { getGlobalThreadPool, postTask, threadModule } from 'taskloom';
import * as api from 'taskloom/scheduler';
import { TaskEnvironment } from 'taskloom/testing';
import { Census } from '../../core/test/garbage.js';
import { cases, runCase } from '../test/cases.js';

const { scheduler, TaskController, TaskSignal } = api;

test.each(Object.keys(cases))('%s', async (name) => {
  expect(await runCase(name, api)).toBe(cases[name].expected);
});

test('a wrong argument is named', async () => {
  await expect(scheduler.postTask(() => {}, { priority: 'best-effort' as any })).rejects.toThrow(
    'priority must be one of "background", "user-visible", "user-blocking", but got "best-effort"',
  );
  const warn = jest.spyOn(process, 'emitWarning').mockImplementation(() => {});
  await scheduler.postTask(() => {}, { delayMs: 1 } as any);
  expect(warn.mock.calls).toEqual([[expect.stringMatching(/"delayMs".* Use delay/), 'TaskloomWarning']]);
  warn.mockRestore();
});

test("a task sees its poster's AsyncLocalStorage, whichever task came before it", async () => {
  const storage = new AsyncLocalStorage();
  const post = (priority) => storage.run(priority, () => scheduler.postTask(() => storage.getStore(), { priority }));
  const priorities = ['background', 'user-visible', 'user-blocking'];
  expect(await Promise.all(priorities.map(post))).toEqual(priorities);
});

test('a loop of yields lets timers run', async () => {
  let hasFired = false;
  setTimeout(() => (hasFired = true));
  await scheduler.postTask(async () => {
    while (!hasFired) await scheduler.yield();
  });
  expect(hasFired).toBe(true);
});

test('a thread task that a callback returns is a value like any other', async () => {
  // It is rightly said not to have been posted.
  jest.spyOn(process, 'emitWarning').mockImplementation(() => {});
  const task = threadModule<any>('node:os').platform();
  expect(await scheduler.postTask(() => task)).toBe(task);
  expect(await scheduler.postTask(async () => task)).toBe(task);
  expect(getGlobalThreadPool().stats().threads).toBe(0);
});

describe('on the pool', () => {
  let environment: TaskEnvironment;
  beforeEach(() => (environment = new TaskEnvironment()));
  afterEach(() => environment.dispose());

  test('its tasks and closures share the priorities', async () => {
    const order: string[] = [];
    const controller = new TaskController({ priority: 'background' });
    void scheduler.postTask(() => order.push('background'), { priority: 'background' });
    postTask(() => order.push('visible closure'));
    void scheduler.postTask(() => order.push('raised'), { signal: controller.signal });
    controller.setPriority('user-blocking');
    await environment.runUntilIdle();
    expect(order).toEqual(['raised', 'visible closure', 'background']);
  });

  test('a delay is on virtual time, and the task is as old as the end of it', async () => {
    const order: string[] = [];
    void scheduler.postTask(() => order.push('later'), { delay: 60_001 });
    void scheduler.postTask(() => order.push('sooner'), { delay: 60_000 });
    await environment.fastForwardBy(59_999);
    expect(order).toEqual([]);
    await environment.fastForwardBy(2);
    expect(order).toEqual(['sooner', 'later']);
  });

  test('the pool counts and names the tasks, and leaves a failure to the promise', async () => {
    const names = new Set<string>();
    environment.pool.observe(({ name }) => names.add(name));
    const controller = new TaskController();
    const endings = Promise.allSettled([
      scheduler.postTask(function works() {}),
      scheduler.postTask(() => Promise.reject(new Error('broken'))),
      scheduler.postTask(() => {}, { signal: controller.signal }),
    ]);
    expect(environment.pool.stats().queued).toBe(3);
    controller.abort();
    await endings;
    await environment.runUntilIdle();
    expect(environment.pool.stats()).toMatchObject({ queued: 0, ended: { completed: 1, failed: 1, cancelled: 1 } });
    expect(names).toContain('works');
  });

  test.each([
    [false, 'ERR_RUNNER_CLOSED'],
    [true, 'ran'],
  ])('a shutdown with drain %s leaves no promise open', async (drain, ending) => {
    const priorities = ['background', 'user-blocking', 'user-visible'] as const;
    const tasks = priorities.map((priority) => scheduler.postTask(() => 'ran', { priority }).catch(({ code }) => code));
    await environment.pool.shutdown({ drain });
    expect(await Promise.all(tasks)).toEqual([ending, ending, ending]);
  });
});

describe('a controller that lives long', () => {
  test('keeps no listener and no task', async () => {
    const census = new Census();
    const { signal } = new TaskController();
    await Promise.all(
      Array.from({ length: 20 }, () =>
        scheduler.postTask(
          census.track(() => {}),
          { signal },
        ),
      ),
    );
    expect(getEventListeners(signal, 'abort')).toEqual([]);
    expect(await census.survivors()).toBe(0);
    expect(signal.aborted).toBe(false);
  });

  test('keeps only those signals derived from it that have a listener', async () => {
    const census = new Census();
    const controller = new TaskController();
    const heard = jest.fn();
    const derive = () => census.track(TaskSignal.any([], { priority: controller.signal }));
    for (let count = 0; count < 20; count++) derive();
    derive().onprioritychange = () => heard();
    expect(await census.survivors()).toBe(1);
    controller.setPriority('background');
    expect(heard).toHaveBeenCalledTimes(1);
  });
});

test('the polyfill sets the globals that are missing, and they can be replaced', () => {
  const own = class {};
  Object.assign(globalThis, { TaskPriorityChangeEvent: own });
  require('taskloom/scheduler/polyfill');
  expect([globalThis.scheduler, globalThis.TaskController, globalThis.TaskSignal]).toEqual([
    scheduler,
    TaskController,
    TaskSignal,
  ]);
  expect(globalThis.TaskPriorityChangeEvent).toBe(own);
  Object.assign(globalThis, { scheduler: 'mine' });
  expect(globalThis.scheduler).toBe('mine');
});
