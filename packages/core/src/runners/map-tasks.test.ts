import { AsyncLocalStorage } from 'node:async_hooks';
import { getEventListeners } from 'node:events';
import { PassThrough } from 'node:stream';
import { mapTasks, ParallelTaskRunner, SequencedTaskRunner, SingleThreadTaskRunner } from 'taskloom';
import { createPool, fixture } from '../../test/threads/rig.js';
import { codeOf, failing, KINDS, range, rejection, taking, Timeline } from '../../test/timeline.js';

/** A mapper whose item is how many milliseconds its task takes, and its result. */
const takingItem = (kind) => (ms, _, context) => {
  const task: any = taking(kind, ms, ms);
  return kind === 'closure' ? task(context) : task;
};

/** An endless source of either kind that counts what is done to it. */
function counted(isAsync: boolean, itemOf = (index: number) => index) {
  const seen = { pulled: 0, closed: 0 };
  function* items() {
    try {
      for (;;) yield itemOf(seen.pulled++);
    } finally {
      seen.closed++;
    }
  }
  async function* asyncItems() {
    yield* items();
  }
  return { seen, items: isAsync ? asyncItems() : items() };
}

/** The results, and then the error's message if there is one. */
async function readAll(results: AsyncIterable<unknown>) {
  const read: unknown[] = [];
  try {
    for await (const result of results) read.push(result);
  } catch (error: any) {
    read.push(error.code ?? error.message);
  }
  return read;
}

async function finished<T>(timeline: Timeline, reading: Promise<T>): Promise<T> {
  reading.catch(() => {});
  await timeline.finish();
  return reading;
}

describe.each(KINDS)('with a %s for each item', (kind) => {
  test.each([
    [true, [30, 10, 20]],
    [false, [10, 20, 30]],
  ])('ordered: %s', async (ordered, expected) => {
    await using timeline = new Timeline({ workers: 3 });
    const map = () => mapTasks([30, 10, 20], takingItem(kind), { ordered });
    expect(await finished(timeline, readAll(map()))).toEqual(expected);
    expect(await finished(timeline, map().toArray())).toEqual(expected);
    expect(timeline.now).toBe(60);
  });

  test('the first failure comes at once, after the results that were ready, and cancels the rest', async () => {
    await using timeline = new Timeline({ workers: 4 });
    const { seen, items } = counted(false, (index) => [1, 500, -1][index] ?? 500);
    const fail = async (context) => {
      await context.sleep(10);
      return kind === 'closure' ? Promise.reject(new Error('bad')) : failing(kind, 'bad');
    };
    const mapper = (ms, index, context) => (ms < 0 ? fail(context) : takingItem(kind)(ms, index, context));
    expect(await finished(timeline, readAll(mapTasks(items, mapper, { window: 4 })))).toEqual([1, 'bad']);
    expect([timeline.now, seen]).toEqual([10, { pulled: 5, closed: 1 }]);
    expect(timeline.pool.stats()).toMatchObject({ queued: 0, active: 0, ended: { failed: 1, cancelled: 3 } });
  });

  test("timeoutMs is each task's own, and does not count the wait for a thread", async () => {
    await using timeline = new Timeline({ workers: 1 });
    const lengths = [...range(10).map(() => 40), 51];
    const read = await finished(timeline, readAll(mapTasks(lengths, takingItem(kind), { timeoutMs: 50 })));
    expect(read).toEqual([...lengths.slice(0, 10), 'ERR_TASK_TIMEOUT']);
    expect(timeline.now).toBe(kind === 'closure' ? 50 : 450);
  });

  test.each([
    ['its runner', { maxQueued: 1 }, {}, {}],
    ['a runner that drops the oldest', { maxQueued: 1, overflow: 'drop-oldest' as const }, {}, {}],
    ['the pool', {}, { maxQueued: 4 }, {}],
    ['its runner, with a delay', { maxQueued: 4 }, {}, { delayMs: 1 }],
  ])('waits for room in the queue of %s', async (_, runnerOptions, poolOptions, options) => {
    await using timeline = new Timeline({ workers: 4, ...poolOptions });
    const runner = new ParallelTaskRunner({ maxConcurrency: 4, ...runnerOptions });
    const lengths = range(20).map(() => 10);
    expect(await finished(timeline, mapTasks(lengths, takingItem(kind), { runner, ...options }).toArray())).toEqual(
      lengths,
    );
    expect(timeline.now).toBeLessThanOrEqual(55);
  });

  test('retry and weight apply to each item, and a timed-out attempt is tried again', async () => {
    await using timeline = new Timeline({ workers: 4 });
    const runner = new ParallelTaskRunner({ maxConcurrency: 4 });
    const attempts = [0, 0, 0];
    const mapper = (item, index, context) => takingItem(kind)(++attempts[item] < 2 ? 99 : item, index, context);
    const options = { runner, weight: 2, timeoutMs: 10, retry: { attempts: 2, backoffMs: 0 } };
    expect(await finished(timeline, mapTasks(range(3), mapper, options).toArray())).toEqual(range(3));
    expect([attempts, timeline.now >= 20]).toEqual([[2, 2, 2], true]);
    expect(() => mapTasks([], mapper, { runner, weight: 5 })).toThrow("weight must be at most the runner's");
  });

  test("a pool's shutdown ends the loop without running its backlog", async () => {
    await using timeline = new Timeline({ workers: 1 });
    const reading = readAll(
      mapTasks(
        range(50).map(() => 10),
        takingItem(kind),
      ),
    );
    await timeline.pass(5);
    await finished(timeline, timeline.pool.shutdown());
    expect([await reading, timeline.now]).toEqual([['ERR_RUNNER_CLOSED'], 5]);
  });
});

describe.each([false, true])('a source (async: %s)', (isAsync) => {
  test('is pulled only when read, only as far as the window, and closed when the loop is left', async () => {
    await using timeline = new Timeline();
    const { seen, items } = counted(isAsync);
    const results = mapTasks(items, (item, index) => item + index, { window: 5 });
    await timeline.pass();
    expect(seen.pulled).toBe(0);
    let read = 0;
    for await (const result of results) {
      await timeline.pass();
      expect([result, seen.pulled]).toEqual([2 * read++, read + 5]);
      if (read === 12) break;
    }
    expect([seen.closed, await results.toArray()]).toEqual([1, []]);
  });

  test("is closed by an abort, whose reason is the loop's and the tasks'", async () => {
    await using timeline = new Timeline();
    const { seen, items } = counted(isAsync);
    const [controller, reason, signals] = [new AbortController(), new Error('enough'), [] as AbortSignal[]];
    const mapper = (_, __, { signal, sleep }) => (signals.push(signal), sleep(100));
    const ending = rejection(mapTasks(items, mapper, { signal: controller.signal, window: 3 }).toArray());
    await timeline.pass(1);
    controller.abort(reason);
    expect(await ending).toBe(reason);
    await timeline.pass();
    expect([seen, signals.map((signal) => signal.reason)]).toEqual([
      { pulled: 3, closed: 1 },
      [reason, reason, reason],
    ]);
    expect(await rejection(mapTasks(counted(isAsync).items, mapper, { signal: controller.signal }).toArray())).toBe(
      reason,
    );
    expect(signals).toHaveLength(3);
  });

  test('that throws fails the loop after the results of its items, and toArray at once', async () => {
    await using timeline = new Timeline();
    const source = () => counted(isAsync, (index) => (index < 2 ? 10 : JSON.parse('{'))).items;
    const collecting = rejection(mapTasks(source(), takingItem('closure')).toArray());
    expect([(await finished(timeline, collecting)).name, timeline.now]).toEqual(['SyntaxError', 0]);
    const read = await finished(timeline, readAll(mapTasks(source(), takingItem('closure'))));
    expect(read).toEqual([10, 10, expect.stringContaining('JSON')]);
  });
});

test('a source that has gone quiet holds up neither results nor leaving', async () => {
  const { pool: runner } = createPool();
  const stream = new PassThrough({ objectMode: true });
  stream.write(1);
  async function* stuck() {
    yield 1;
    await new Promise(() => {});
  }
  for (const items of [stream, stuck()]) {
    for await (const result of mapTasks<number, number>(items, (item) => item + 1, { runner })) {
      expect(result).toBe(2);
      break;
    }
  }
  expect(stream.destroyed).toBe(true);
});

test('no mapper starts after one has thrown', async () => {
  await using timeline = new Timeline();
  for (const runner of [timeline.pool, new SequencedTaskRunner()]) {
    const started: number[] = [];
    const results = mapTasks(range(9), (item) => (started.push(item) === 3 ? JSON.parse('{') : item), { runner });
    expect(await finished(timeline, readAll(results))).toEqual([0, 1, expect.stringContaining('JSON')]);
    expect(started).toEqual([0, 1, 2]);
  }
});

test('toArray goes on behind a slow task, and takes what an earlier reader left', async () => {
  await using timeline = new Timeline();
  const lengths = [1, 100, ...range(9).map(() => 10)];
  const results = mapTasks(lengths, takingItem('closure'), { window: 2 });
  const first = results[Symbol.asyncIterator]().next();
  await timeline.pass(11);
  expect([await first, await finished(timeline, results.toArray())]).toEqual([
    { done: false, value: 1 },
    lengths.slice(1),
  ]);
  expect(timeline.now).toBe(100);
});

test('the default window fills a limit, stays small for a slow reader, and grows for a quick one', async () => {
  await using timeline = new Timeline({ workers: 2 });
  const runner = new ParallelTaskRunner({ maxConcurrency: 500 });
  await finished(
    timeline,
    mapTasks(
      range(1000).map(() => 10),
      takingItem('closure'),
      { runner },
    ).toArray(),
  );
  expect(timeline.now).toBe(20);

  const aheadOf = async (count: number, msPerRead: number) => {
    const { seen, items } = counted(false);
    let most = 0;
    for await (const item of mapTasks<number, number>(items, (each) => taking('thread task', 0, each) as any)) {
      most = Math.max(most, seen.pulled - item - 1);
      if (msPerRead > 0) await timeline.pool.postTask(() => {}, { delayMs: msPerRead });
      if (item === count) return most;
    }
  };
  expect(await finished(timeline, aheadOf(300, 1))).toBeLessThanOrEqual(64);
  const quick = await finished(timeline, aheadOf(5000, 0));
  expect([quick! > 2000, quick! <= 4096]).toEqual([true, true]);
});

test("tasks have the loop's options and the caller's async context, and the signal is let go of", async () => {
  const { pool: runner } = createPool();
  const [storage, { signal }] = [new AsyncLocalStorage<string>(), new AbortController()];
  const look = (_, __, { name, traits }) => `${name} ${traits.priority} ${storage.getStore()}`;
  const results = storage.run('caller', () =>
    mapTasks(range(5), look, { runner, signal, window: 1, priority: 'best-effort' }),
  );
  expect(new Set(await storage.run('reader', () => results.toArray()))).toEqual(new Set(['look best-effort caller']));
  expect(getEventListeners(signal, 'abort')).toEqual([]);
});

test('on real threads, with a function of a thread module as the mapper too', async () => {
  const { pool } = createPool({ workers: 2 });
  const talk = fixture('talk');
  expect(await mapTasks(range(5000), talk.echo, { runner: pool }).toArray()).toEqual(range(5000));
  await using runner = new SingleThreadTaskRunner({ pool });
  expect(await mapTasks('abc', () => talk.incrementCounter(), { runner }).toArray()).toEqual([1, 2, 3]);
  expect(await codeOf(mapTasks([1], () => talk.exit(), { runner: pool }).toArray())).toBe('ERR_THREAD_CRASHED');
});

test('an empty source, and a closed runner', async () => {
  const { pool } = createPool();
  const runner = new ParallelTaskRunner({ pool });
  expect(await mapTasks([], () => 1, { runner }).toArray()).toEqual([]);
  runner.shutdown();
  expect(await codeOf(mapTasks(counted(false).items, () => 1, { runner }).toArray())).toBe('ERR_RUNNER_CLOSED');
});

test.each([
  [[5, String], 'items must be an iterable or an async iterable, but got 5'],
  [[Promise.resolve([]), String], 'items must be an iterable or an async iterable, but got a promise'],
  [[[], 'f'], 'mapper must be a function'],
  [[[], String, 4], 'options must be an object'],
  [[[], String, { window: 0 }], 'window must be a whole number of at least 1'],
  [[[], String, { ordered: 'no' }], 'ordered must be true or false'],
  [[[], String, { runner: {} }], 'runner must be a task runner'],
  [[[], String, { signal: 1 }], 'signal must be an AbortSignal'],
  [[[], String, { priority: 'high' }], 'priority must be one of'],
])('a wrong argument throws at the call: %#', (args, message) => {
  expect(() => (mapTasks as any)(...args)).toThrow(message);
});

describe('settled', () => {
  const values = fixture('values');
  const oddsFail = (n) => (n % 2 ? values.throwValue(`bad ${n}`) : values.echo(n));
  const outcomes = range(300).map((n) => (n % 2 ? { ok: false, error: `bad ${n}` } : { ok: true, value: n }));

  test('gives an outcome for each item in its order, and tells onError of none', async () => {
    const { pool, reports } = createPool({ workers: 2 });
    const options = { runner: pool, settled: true as const };
    expect(await readAll(mapTasks(range(300), oddsFail, options))).toEqual(outcomes);
    expect(await mapTasks(range(300), async (n) => oddsFail(n), options).toArray()).toEqual(outcomes);
    const unordered = await mapTasks(range(300), oddsFail, { ...options, ordered: false }).toArray();
    expect(unordered).toEqual(expect.arrayContaining(outcomes));
    expect(reports).toEqual([]);
  });

  test('goes on after a mapper throws or times out, but not after the source throws', async () => {
    function* items() {
      yield* [() => JSON.parse('{'), () => new Promise(() => {}), () => 3];
      throw new Error('no more');
    }
    const options = { runner: createPool().pool, settled: true as const, timeoutMs: 20 };
    expect(await readAll(mapTasks(items(), (run) => run(), options))).toMatchObject([
      { ok: false, error: { name: 'SyntaxError' } },
      { ok: false, error: { code: 'ERR_TASK_TIMEOUT' } },
      { ok: true, value: 3 },
      'no more',
    ]);
  });

  test.each(['runner', 'pool'])('ends an endless loop whose %s has been shut down', async (which) => {
    const { pool } = createPool();
    const runner = new ParallelTaskRunner({ pool });
    const { seen, items } = counted(false);
    const mapper = (n) => void (n === 5 && (which === 'pool' ? pool : runner).shutdown());
    expect((await readAll(mapTasks(items, mapper, { runner, settled: true }))).at(-1)).toBe('ERR_RUNNER_CLOSED');
    expect(seen.closed).toBe(1);
  });
});
