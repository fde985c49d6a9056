import { bindLatest, createTaskRunner, getGlobalThreadPool, type TaskHandle } from 'taskloom';
import { TaskEnvironment } from 'taskloom/testing';
import { Census } from '../../test/garbage.js';

let environment: TaskEnvironment;
beforeEach(() => (environment = new TaskEnvironment({ now: new Date(0) })));
afterEach(() => environment.dispose());

const statusesOf = (handles: TaskHandle<unknown>[]) => handles.map(({ status }) => status);

/** Calls at each of `times`, and gives the time of each call that ran with the time at which it did. */
async function startsOf(times: number[], options: object) {
  const starts: number[][] = [];
  const call = bindLatest(createTaskRunner(), (time: number) => () => starts.push([time, environment.now()]), options);
  for (const time of times) {
    if (time > environment.now()) await environment.fastForwardBy(time - environment.now());
    call(time);
  }
  await environment.fastForwardUntilNoTasksRemain();
  return starts.map((pair) => pair.join('@')).join(' ');
}

test('a call cancels the one before, whether that waits or runs', async () => {
  const signals: AbortSignal[] = [];
  const call = bindLatest(environment.pool, (text: string) => async ({ signal, sleep }) => {
    signals.push(signal);
    await sleep(100);
    return text;
  });
  const handles = [call('running')];
  await environment.runUntilIdle();
  handles.push(call('waiting'), call('latest'));
  await environment.fastForwardBy(100);
  expect(statusesOf(handles)).toEqual(['cancelled', 'cancelled', 'completed']);
  expect(signals.map(({ aborted }) => aborted)).toEqual([true, false]);
  await expect(handles[0]).rejects.toMatchObject({ name: 'AbortError', code: 'ERR_TASK_CANCELLED' });
  expect(await handles[2]).toBe('latest');
});

test('a stale task that ignores its signal gives no result', async () => {
  const shown: string[] = [];
  let finishStale!: (text: string) => void;
  const call = bindLatest(environment.pool, (work: () => Promise<string>) => work);
  void call(() => new Promise((resolve) => (finishStale = resolve))).then((text) => shown.push(text));
  await environment.runUntilIdle();
  await call(async () => 'new').then((text) => shown.push(text));
  finishStale('stale');
  await environment.runUntilIdle();
  expect(shown).toEqual(['new']);
});

test.each([
  [{}, [0, 0, 10], '0@0 10@10'],
  [{ debounceMs: 100 }, [0, 50, 149, 300], '149@249 300@400'],
  [{ throttleMs: 100 }, [0, 30, 60, 130, 190, 450], '0@0 60@100 190@200 450@450'],
  [{ throttleMs: 100 }, [0, 0, 0], '0@0'],
  [{ debounceMs: 20, throttleMs: 100 }, [0, 10, 60, 200, 215], '10@30 60@130 215@235'],
  [{ debounceMs: 20, delayMs: 50 }, [0], '0@50'],
])('with %j, calls at %j run as %s', async (options, times, expected) => {
  expect(await startsOf(times, options)).toBe(expected);
});

test('a throttle counts from a start, however long the task waited for it', async () => {
  const runner = createTaskRunner();
  const call = bindLatest(runner, () => () => environment.now(), { throttleMs: 100 });
  runner.postTask(({ sleep }) => sleep(80));
  call();
  await environment.fastForwardBy(90);
  const second = call();
  await environment.fastForwardUntilNoTasksRemain();
  expect(await second).toBe(180);
});

test("one that is made once follows each test's clock", async () => {
  const call = bindLatest(createTaskRunner(), () => () => getGlobalThreadPool(), { throttleMs: 1000 });
  await environment.fastForwardBy(60_000);
  await call();
  await using next = new TaskEnvironment();
  expect(await call()).toBe(next.pool);
});

test('cancel() ends the latest call, and disposing the later ones too', async () => {
  const makeTask = jest.fn(() => () => {});
  const call = bindLatest(createTaskRunner(), makeTask);
  const handles = [call()];
  call.cancel();
  await (handles[1] = call());
  handles.push(call());
  call[Symbol.dispose]();
  handles.push(call());
  expect(statusesOf(handles)).toEqual(['cancelled', 'completed', 'cancelled', 'cancelled']);
  expect(makeTask).toHaveBeenCalledTimes(3);
  expect(environment.pool.stats()).toMatchObject({ queued: 0, delayed: 0 });
});

test('each call has the options of a post', async () => {
  const controller = new AbortController();
  const options = { name: 'search', priority: 'user-blocking', signal: controller.signal } as const;
  const handle = bindLatest(createTaskRunner(), () => () => {}, options)();
  expect(handle).toMatchObject({ name: 'search', traits: { priority: 'user-blocking' } });
  controller.abort('left');
  await expect(handle).rejects.toBe('left');
});

test('the stale call leaves a full queue before the new one joins it', async () => {
  const call = bindLatest(createTaskRunner({ maxQueued: 1 }), (n: number) => () => n);
  call(1);
  expect(await call(2)).toBe(2);
});

test("a call from the stale task's abort listener is stale too", async () => {
  const handles: TaskHandle<unknown>[] = [];
  const call = bindLatest(environment.pool, (isFirst: boolean) => ({ signal, sleep }) => {
    if (isFirst) signal.onabort = () => handles.push(call(false));
    return sleep(10);
  });
  call(true);
  await environment.runUntilIdle();
  handles.push(call(false));
  await environment.fastForwardBy(10);
  expect(statusesOf(handles)).toEqual(['cancelled', 'completed']);
});

test('a failure that nobody awaits goes to onError', async () => {
  bindLatest(environment.pool, () => () => JSON.parse('{'))();
  await expect(environment.runUntilIdle()).rejects.toThrow(/JSON/);
});

test('it keeps no result', async () => {
  const census = new Census();
  const call = bindLatest(environment.pool, () => () => census.track({}));
  call();
  await environment.runUntilIdle();
  expect(await census.survivors()).toBe(0);
  call.cancel();
});

test('a wrong argument is named, and a call that throws still makes the last one stale', () => {
  const runner = createTaskRunner();
  const bind = bindLatest as any;
  expect(() => bind({}, () => {})).toThrow('runner must be a task runner');
  expect(() => bind(runner, 5)).toThrow('makeTask must be a function');
  expect(() => bind(runner, () => {}, { debounceMs: '5' })).toThrow('debounceMs must be a finite number');
  expect(() => bind(runner, () => {}, { throttleMs: NaN })).toThrow('throttleMs must be a finite number');
  const call = bind(runner, (task) => task);
  const stale = call(() => {});
  expect(() => call(Promise.resolve())).toThrow(/^The result of makeTask must be a function.* got a promise/);
  expect(stale.status).toBe('cancelled');
});

test.each([
  ['debounce', 'debounceMs'],
  ['wait', 'debounceMs'],
  ['throttle', 'throttleMs'],
])('the option %s gets a warning that names %s', (key, meant) => {
  const warn = jest.spyOn(process, 'emitWarning').mockImplementation(() => {});
  bindLatest(environment.pool, () => () => {}, { [key]: 5 });
  expect(warn.mock.calls).toEqual([[expect.stringContaining(`Use ${meant}`), 'TaskloomWarning']]);
  warn.mockRestore();
});
