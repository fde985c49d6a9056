import { join } from 'node:path';
import {
  bindPostTask,
  createTaskRunner,
  currentTask,
  postTask,
  SingleThreadTaskRunner,
  threadModule,
  transfer,
} from 'taskloom';
import { TaskEnvironment } from 'taskloom/testing';

const path = join(__dirname, '../test/work.cjs');
const work = threadModule<any>(path) as any;

describe.each([undefined, 1, 2, 3])('with seed %s', (seed) => {
  let environment: TaskEnvironment;
  beforeEach(() => void (environment = new TaskEnvironment({ now: new Date(0), seed })));
  afterEach(() => environment.dispose());

  test('arguments are cloned, and marked buffers move', async () => {
    const list = [1];
    const bytes = new Uint8Array(4);
    expect(await postTask(work.append(list, 2))).toEqual([1, 2]);
    expect((await postTask(work.append([], transfer(bytes, [bytes.buffer]))))[0]).toHaveLength(4);
    expect([list, bytes.length]).toEqual([[1], 0]);
  });

  test('errors, and values that cannot cross, fail as on a real thread', async () => {
    await expect(postTask(work.fail('no'))).rejects.toMatchObject({ name: 'RangeError', code: 'E_WORK' });
    await expect(postTask(work.add(() => {}))).rejects.toMatchObject({ code: 'ERR_NOT_CLONEABLE' });
    await expect(postTask(work.makeFunction())).rejects.toMatchObject({ code: 'ERR_NOT_CLONEABLE' });
    await expect(postTask(threadModule(`${path}.missing`).any())).rejects.toMatchObject({ code: 'ERR_MODULE_LOAD' });
  });

  test('runUntilIdle waits for real I/O', async () => {
    const handles = Array.from({ length: 10 }, () => postTask(work.readSelf()));
    await environment.runUntilIdle();
    expect(handles.map((handle) => handle.status)).toEqual(Array(10).fill('completed'));
  });

  test('each task sleeps on the virtual clock, and keeps its own currentTask()', async () => {
    const handles = [postTask(work.nap(200), { name: 'long' }), postTask(work.nap(100), { name: 'short' })];
    await environment.fastForwardBy(199);
    expect([...handles.map((handle) => handle.status), currentTask()]).toEqual(['running', 'completed', undefined]);
    await environment.fastForwardBy(1);
    expect(await Promise.all(handles)).toEqual(['long', 'short']);
  });

  test('no more tasks run at once than there are workers', async () => {
    for (let count = 0; count < 9; count++) postTask(work.nap(100));
    await environment.fastForwardUntilNoTasksRemain();
    expect(environment.now()).toBe(300);
  });

  test('a timeout wakes a sleeping task, and the next of its sequence runs', async () => {
    const runner = createTaskRunner();
    const error = runner.postTask(work.nap(1000), { timeoutMs: 50 }).catch((error) => error.code);
    const next = runner.postTask(() => environment.now());
    await environment.fastForwardUntilNoTasksRemain();
    expect([await error, await next]).toEqual(['ERR_TASK_TIMEOUT', 50]);
  });

  test('a task may wait for a delayed task that it posted', async () => {
    const handle = postTask(work.delegate(100));
    await environment.fastForwardBy(100);
    expect([handle.status, await handle]).toEqual(['completed', 3]);
  });

  test('a stream waits for its reader without holding up the test', async () => {
    const items = [];
    const stream = createTaskRunner().postStream(work.count(30));
    await environment.runUntilIdle();
    for await (const item of stream) items.push(item);
    expect(items).toEqual([...Array(30).keys()]);
  });

  test('bound callbacks and bound objects work', async () => {
    const steps = [];
    const onProgress = bindPostTask(createTaskRunner(), (step) => steps.push(step));
    postTask(work.report(onProgress, 1, 2, 3));
    await using runner = new SingleThreadTaskRunner();
    const counter = runner.create(work.Counter) as any;
    const counts = [counter.increment(), counter.increment()];
    await environment.runUntilIdle();
    expect([...steps, ...(await Promise.all(counts))]).toEqual([1, 2, 3, 1, 2]);
  });
});

test('a task that hangs is listed', async () => {
  await using environment = new TaskEnvironment({ patienceMs: 20 });
  postTask(work.hang(), { name: 'hang' });
  await expect(environment.runUntilIdle()).rejects.toThrow('"hang" on "pool": running on a thread');
});

test('a task that hangs past its timeout loses its thread, and is not heard from again', async () => {
  await using environment = new TaskEnvironment({ now: new Date(0), patienceMs: 20 });
  const runner = createTaskRunner();
  const onEnd = jest.fn();
  runner.postTask(work.napDeafly(bindPostTask(runner, onEnd)), { timeoutMs: 50 }).catch(() => {});
  const next = runner.postTask(() => environment.now());
  await environment.fastForwardUntilNoTasksRemain();
  expect(await next).toBe(1050);
  require(path).wake();
  await environment.runUntilIdle();
  expect(onEnd).not.toHaveBeenCalled();
});
