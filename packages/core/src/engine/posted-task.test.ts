import { getEventListeners } from 'node:events';
import { inspect } from 'node:util';
import {
  createTaskRunner,
  ParallelTaskRunner,
  postTask,
  shutdownGlobalThreadPool,
  type Task,
  TaskloomError,
} from 'taskloom';
import { nodePlatform } from '../../test/contract/node-platform.js';
import { Census } from '../../test/garbage.js';
import { KINDS, range, rejection, taking, Timeline } from '../../test/timeline.js';

const { fixture } = nodePlatform;
afterAll(() => shutdownGlobalThreadPool());

test('a handle is named after its option, its function or its export, and shows no more when logged', async () => {
  const handles = [
    postTask(() => {}, { name: 'given' }),
    postTask(function own() {}),
    postTask(() => {}),
    postTask(fixture.echo()),
  ];
  expect(handles.map(({ name }) => name)).toEqual(['given', 'own', 'anonymous', 'echo']);
  expect(new Set(handles.map(({ id }) => id)).size).toBe(4);
  const shown = { id: handles[0].id, name: 'given', traits: handles[0].traits, status: 'scheduled' };
  expect([JSON.parse(JSON.stringify(handles[0])), inspect(handles[0])]).toEqual([shown, inspect(shown)]);
  await Promise.all(handles);
});

test("a thread module's function can be posted as it is, like any function without parameters", async () => {
  expect(await postTask(fixture.echoAll)).toEqual([]);
});

test.each([undefined, null, 0, 'text'])('a closure that throws %p fails with just that', async (value) => {
  const handle = postTask(() => {
    throw value;
  });
  expect([await rejection(handle), handle.status]).toEqual([value, 'failed']);
});

test('a closure may return any thenable, and one whose `then` throws fails it', async () => {
  const broken = Object.defineProperty({}, 'then', { get: () => JSON.parse('{') });
  expect(await postTask(() => ({ then: (resolve: any) => resolve('kept') }))).toBe('kept');
  expect(await rejection(postTask(() => broken))).toBeInstanceOf(SyntaxError);
});

test('a closure that cancels itself ends cancelled, and the thread task that it returns does not run', async () => {
  await using time = new Timeline();
  const handle: any = postTask(() => (handle.cancel(), taking('thread task', 0)));
  expect(await rejection(handle)).toBeInstanceOf(TaskloomError);
  await time.finish();
  expect([handle.status, time.pool.stats().threads]).toEqual(['cancelled', 0]);
});

test('one timeout covers a closure and the thread task that it returns', async () => {
  await using time = new Timeline();
  const handle = postTask(async ({ sleep }) => (await sleep(30), taking('thread task', 30)), { timeoutMs: 50 });
  const endedAt = handle.catch(() => time.now);
  await time.finish();
  expect([handle.status, await endedAt]).toEqual(['timed-out', 50]);
});

describe.each(KINDS)('G8 with a %s', (kind) => {
  const holding = (payload: object): Task<unknown> =>
    kind === 'closure' ? () => void payload : fixture.quick(undefined, undefined, payload);

  test('a task that is aborted behind a stuck one rejects at once, and leaves the queue', async () => {
    await using time = new Timeline();
    const [runner, controller] = [createTaskRunner(), new AbortController()];
    runner.postTask(taking(kind, 1e6));
    const queued = runner.postTask(taking(kind, 0), { signal: controller.signal });
    await time.pass(1);
    controller.abort('my reason');
    expect([runner.stats().queued, await rejection(queued), time.now]).toEqual([0, 'my reason', 1]);
  });

  test('1,000 tasks share a signal that never fires: no listener is left, and no warning printed', async () => {
    const warn = jest.spyOn(process, 'emitWarning');
    const { signal } = new AbortController();
    const runner = createTaskRunner();
    const handles = range(1000).map((index) => runner.postTask(holding({}), { signal, delayMs: index % 2 }));
    expect(getEventListeners(signal, 'abort')).toHaveLength(1);
    await Promise.all([...handles, runner.postTaskAndReply(holding({}), () => {}, runner, { signal }).done]);
    expect([getEventListeners(signal, 'abort'), warn.mock.calls]).toEqual([[], []]);
    warn.mockRestore();
  });

  test('the payloads of 100,000 tasks that ran or were cancelled are gone, though their handles are kept', async () => {
    const [runner, census] = [createTaskRunner(), new Census()];
    const handles = range(100_000).map((index) => runner.postTask(holding(census.track({ index }))));
    handles.forEach((handle, index) => index % 2 === 0 && handle.cancel());
    await runner.waitIdle();
    expect([await census.survivors(), handles[0].status, handles.at(-1)!.status]).toEqual([
      0,
      'cancelled',
      'completed',
    ]);
  });

  test('a cancel frees the payload of a task wherever it waits, while others still wait there', async () => {
    const census = new Census();
    const runners = [createTaskRunner(), new ParallelTaskRunner({ maxConcurrency: 1 })];
    const kept = runners.flatMap((runner) => {
      runner.pause();
      return [0, 0, 1e9].flatMap((delayMs) => {
        const options = { delayMs, timeoutMs: 1e9, signal: new AbortController().signal };
        const payload = census.track({});
        runner.postTask(holding({}), options);
        return [
          runner.postTask(holding(payload), options),
          runner.postTaskAndReply(holding(payload), holding(payload), runner, options),
          runner.postRepeatingTask(holding(payload), 1e9, { initialDelayMs: delayMs }),
        ];
      });
    });
    expect(await census.survivors()).toBe(6);
    kept.forEach((handle) => ('stop' in handle ? handle.stop() : handle.cancel()));
    expect([await census.survivors(), kept.length]).toEqual([0, 18]);
    runners.forEach((runner) => runner.shutdown());
  });

  test('the pool holds on to no result, and to no runner that is idle', async () => {
    const census = new Census();
    await Promise.all(
      range(100).map(async (index) => {
        const task = kind === 'closure' ? () => ({ index }) : fixture.echo({ index });
        census.track(await census.track(createTaskRunner()).postTask<object>(task));
      }),
    );
    expect(await census.survivors()).toBe(0);
  });
});
