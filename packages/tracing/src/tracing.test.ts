import { join } from 'node:path';
import fc from 'fast-check';
import { createTaskRunner, postTask, SingleThreadTaskRunner, threadModule, ThreadPool } from 'taskloom';
import { TaskEnvironment } from 'taskloom/testing';
import { startTracing } from 'taskloom/tracing';
import { endOf, readTrace } from '../test/read-trace.js';
import { Gate, work } from '../test/thread-work.js';

const nothing = () => {};

test('tasks that share a thread keep their times, on tracks side by side', async () => {
  await using environment = new TaskEnvironment({ pool: { workers: 1, tasksPerThread: 5 } });
  const timed = threadModule<any>(join(__dirname, '../../core/test/timed-work.cjs')) as any;
  const tracing = startTracing();
  for (const ms of [30, 10, 20]) postTask(timed.take(ms));
  await environment.fastForwardBy(30);
  void environment.pool.postToEachThread(timed.take(5));
  await environment.fastForwardUntilNoTasksRemain();
  const { runs, tracks } = readTrace(tracing.stop());

  const inMs = (microseconds) => Math.round(microseconds / 1000);
  expect(runs.map((run) => `${tracks.get(run.tid)}: ${inMs(run.ts)} to ${inMs(endOf(run))}`).sort()).toEqual([
    'Thread 1 (2): 0 to 20',
    'Thread 1 (3): 0 to 30',
    'Thread 1: 0 to 10',
    'Thread 1: 30 to 35',
  ]);
});

describe('on real threads', () => {
  let pool: ThreadPool;
  beforeEach(() => void (pool = new ThreadPool({ workers: 2, onError: nothing })));
  afterEach(() => pool.shutdown());

  test('arrows lead from a post to its run on a named track, and on to its reply', async () => {
    const tracing = startTracing(pool);
    const runner = createTaskRunner({ pool, name: 'disk', category: 'io', priority: 'best-effort' });
    let threadId;
    const onOutcome = (outcome) => void (threadId = outcome.value);
    await runner.postTaskAndReplyWithResult(work.whereAmI(), onOutcome, runner, { name: 'find' }).done;
    const { runs, tracks, arrows } = readTrace(tracing.stop());

    expect(arrows).toEqual(['post find -> find', 'find -> find (reply)']);
    expect(runs.map((run) => tracks.get(run.tid))).toEqual([`Thread ${threadId}`, 'Event loop']);
    expect(runs[0].args).toMatchObject({
      runner: 'disk',
      category: 'io',
      priority: 'best-effort',
      status: 'completed',
    });
  });

  test('each attempt is a run, and a mark stands between two', async () => {
    const tracing = startTracing(pool);
    let attempts = 0;
    const flaky = async () => (++attempts < 2 ? Promise.reject(new Error('no')) : work.whereAmI());
    await pool.postTask(flaky, { retry: { attempts: 2, backoffMs: 0 }, weight: 3 });
    const trace = tracing.stop();

    expect(readTrace(trace).arrows).toEqual(['post flaky -> flaky', 'flaky -> flaky', 'flaky -> flaky']);
    expect(trace.traceEvents.filter(({ name }) => name === 'flaky (async)')).toHaveLength(2);
    expect(trace.traceEvents.filter(({ ph }) => ph === 'I')).toMatchObject([
      { name: 'retry: flaky', args: { weight: 3 } },
    ]);
  });

  test('a run is timed on its thread, not by when the pool hears of it', async () => {
    const runner = new SingleThreadTaskRunner({ pool });
    await runner.postTask(work.whereAmI());
    const tracing = startTracing(pool);
    const gate = new Gate();
    gate.open();
    const held = runner.postTask(work.hold(gate.words), { name: 'held' });
    // Nothing is collected while this closure keeps the event loop, which it does until the thread has begun.
    await pool.postTask(
      () => {
        while (Atomics.load(gate.words, 0) === 0);
      },
      { name: 'busy' },
    );
    await held;
    const { runs } = readTrace(tracing.stop());

    expect(runs.find(({ name }) => name === 'held')!.ts).toBeLessThan(endOf(runs.find(({ name }) => name === 'busy')!));
  });

  test('a burst has one slice and one arrow for each task', async () => {
    const tracing = startTracing(pool);
    const handles = Array.from({ length: 500 }, () => pool.postTask(work.whereAmI()));
    const threadIds = await Promise.all(handles);
    const { runs, arrows, tracks } = readTrace(tracing.stop());

    runs.sort((a, b) => Number(a.args.taskId) - Number(b.args.taskId));
    expect(runs.map((run) => tracks.get(run.tid))).toEqual(threadIds.map((id) => `Thread ${id}`));
    expect(arrows).toHaveLength(500);
  });

  test('a closure that goes on as a thread task has a slice on both tracks', async () => {
    const tracing = startTracing(pool);
    await pool.postTask(() => work.whereAmI(), { name: 'both' });
    const { runs, arrows } = readTrace(tracing.stop());
    expect(new Set(runs.map((run) => run.tid)).size).toBe(2);
    expect(arrows).toEqual(['post both -> both', 'both -> both']);
  });

  test('a run that throws, or loses its thread, still has its slice', async () => {
    const tracing = startTracing(pool);
    await expect(pool.postTask(work.fail(), { name: 'a' })).rejects.toThrow('no luck');
    await expect(pool.postTask(work.crash(), { name: 'b' })).rejects.toThrow('exited');
    const { runs, moments } = readTrace(tracing.stop());
    expect(runs.map((run) => `${run.args.status}: ${run.name}`)).toEqual(['failed: a', 'failed: b']);
    expect(moments).toEqual(['failed: a', 'failed: b']);
  });

  test('a task that is stuck at the end of the recording is in it', async () => {
    const tracing = startTracing(pool);
    const gate = new Gate();
    pool.postTask(work.hold(gate.words), { name: 'stuck' });
    await gate.reached();
    const trace = tracing.stop();
    gate.open();
    expect(readTrace(trace).runs).toMatchObject([{ name: 'stuck', args: { status: 'running' } }]);
  });
});

describe('in virtual time', () => {
  let environment: TaskEnvironment;
  beforeEach(() => void (environment = new TaskEnvironment({ now: new Date('2030-01-01') })));
  afterEach(() => environment[Symbol.asyncDispose]());

  test('closures that overlap get tracks of their own, which later ones reuse', async () => {
    const tracing = startTracing();
    postTask(({ sleep }) => sleep(20), { name: 'a' });
    postTask(({ sleep }) => sleep(20), { name: 'b', delayMs: 10 });
    postTask(({ sleep }) => sleep(99), { name: 'c', delayMs: 15 });
    postTask(({ sleep }) => sleep(1), { name: 'd', delayMs: 25 });
    await environment.fastForwardBy(40);
    const trace = tracing.stop();
    const { awaits, runs, tracks } = readTrace(trace);

    const ms = (microseconds) => Math.round(microseconds / 1000);
    expect(awaits.map((slice) => [tracks.get(slice.tid), ms(slice.ts), ms(endOf(slice)), slice.args.status])).toEqual([
      ['Async closures 1', 0, 20, 'completed'],
      ['Async closures 2', 10, 30, 'completed'],
      ['Async closures 3', 15, 40, 'running'],
      ['Async closures 1', 25, 26, 'completed'],
    ]);
    expect(runs.map((run) => run.name)).toEqual(['a', 'b', 'c', 'd']);
    expect(trace.otherData).toEqual({ startedAt: '2030-01-01T00:00:00.000Z', truncated: false });
  });

  test('a crowd of async closures takes only so many tracks, and none is left out', async () => {
    const tracing = startTracing();
    for (let count = 0; count < 100; count++) postTask(({ sleep }) => sleep(1));
    await environment.fastForwardBy(1);
    const { awaits, awaitsWithoutTrack, tracks } = readTrace(tracing.stop());
    expect([tracks.size, awaits.length, awaitsWithoutTrack.length]).toEqual([33, 32, 68]);
  });

  test('a post lies inside the closure that made it', async () => {
    const tracing = startTracing();
    postTask(() => void postTask(nothing, { name: 'inner' }), { name: 'outer' });
    await environment.runUntilIdle();
    const [, outer, post] = tracing.stop().traceEvents.filter((event) => event.ph === 'X');
    expect([outer.name, post.name]).toEqual(['outer', 'post inner']);
    expect(endOf(post)).toBeLessThanOrEqual(endOf(outer));
  });

  test('a task that never ran shows as a moment', () => {
    const tracing = startTracing();
    postTask(nothing, { name: 'unwanted' }).cancel();
    expect(readTrace(tracing.stop())).toMatchObject({ runs: [], arrows: [], moments: ['cancelled: unwanted'] });
  });

  test('it can start after a post and stop inside a task, and records nothing afterwards', async () => {
    const { instruments } = environment.pool.core;
    postTask(nothing, { name: 'early' });
    const tracing = startTracing();
    const stopping = postTask(() => tracing.stop(), { name: 'stop' });
    postTask(nothing, { name: 'late' });
    await environment.runUntilIdle();

    expect(tracing.stop()).toBe(await stopping);
    expect(readTrace(tracing.stop()).runs.map((run) => run.name)).toEqual(['early', 'stop']);
    expect(environment.pool.core.instruments).toEqual(instruments);
  });

  test('maxEvents keeps the latest', async () => {
    const tracing = startTracing(undefined, { maxEvents: 42 });
    for (let number = 0; number < 1000; number++) postTask(nothing, { name: `${number}` });
    await environment.runUntilIdle();
    const trace = tracing.stop();

    expect(readTrace(trace).runs.map((run) => run.name)).toEqual(Array.from({ length: 40 }, (_, n) => `${960 + n}`));
    expect(trace.otherData.truncated).toBe(true);
  });

  test('any mix of tasks, cut at any limit, makes a sound trace', async () => {
    const tasks = {
      sync: nothing,
      async: ({ sleep }) => sleep(3),
      thread: work.whereAmI(),
      both: () => work.whereAmI(),
    };
    const post = fc.record({
      kind: fc.constantFrom(...Object.keys(tasks)),
      delayMs: fc.nat(5),
      hasReply: fc.boolean(),
      isCancelled: fc.boolean(),
    });
    const property = fc.asyncProperty(fc.array(post), fc.integer({ min: 1, max: 60 }), async (posts, maxEvents) => {
      const tracing = startTracing(undefined, { maxEvents });
      for (const { kind, delayMs, hasReply, isCancelled } of posts) {
        const runner = createTaskRunner();
        const handle = hasReply
          ? runner.postTaskAndReply(tasks[kind], tasks[kind], runner, { delayMs })
          : runner.postTask(tasks[kind], { delayMs });
        if (isCancelled) postTask(() => handle.cancel(), { delayMs: 2 });
      }
      await environment.fastForwardBy(4);
      const trace = tracing.stop();
      expect(trace.traceEvents.length).toBeLessThanOrEqual(maxEvents);
      readTrace(trace);
    });
    await fc.assert(property, { seed: 8, numRuns: 100 });
  });

  test('wrong arguments are named', () => {
    expect(() => startTracing({ maxEvents: 5 } as any)).toThrow('pool must be a ThreadPool, but got an object');
    expect(() => startTracing(undefined, { maxEvents: 0 })).toThrow(/maxEvents must be a whole number.*got 0/);
  });
});
