import { bindCall, bindPostTask, createTaskRunner, ParallelTaskRunner, streamed, transfer } from 'taskloom';
import type { Rig } from './rig.js';
import { SUBJECTS } from './subjects.js';
import { codeOf, range, rejection, until } from './waiting.js';

/** An answer that comes when the test gives it. */
function heldCall() {
  const waiting: ((value: unknown) => void)[] = [];
  const failing: ((error: unknown) => void)[] = [];
  const wait = () => new Promise((resolve, reject) => (waiting.push(resolve), failing.push(reject)));
  return {
    call: bindCall(new ParallelTaskRunner(), wait),
    asked: (count = 1) => until(() => waiting.length >= count),
    waiting,
    failing,
  };
}

/** What a worker asks of the pool's thread through bindCall(). */
export function answerContract(rig: Rig): void {
  const { fixture } = rig.platform;

  for (const subject of SUBJECTS) {
    test(`a task of ${subject.name} gets each answer, and so does one that ${subject.name} answers`, async () => {
      const runner = await subject.create(rig);
      const double = async (value: number) => 2 * value;
      expect(await runner.postTask(fixture.callTwice(bindCall(createTaskRunner(), double)))).toEqual([2, 4]);
      expect(await rig.pool.postTask(fixture.callTwice(bindCall(runner, double)))).toEqual([2, 4]);
    });
  }

  test('G1 on its own thread, a call is a post that gives a promise', async () => {
    const log: string[] = [];
    const answer = bindCall(createTaskRunner(), (text: string) => log.push(text))('called');
    log.push('returned');
    expect([answer instanceof Promise, await answer, log]).toEqual([true, 2, ['returned', 'called']]);
  });

  test('G2 calls keep the order of their sequence, and one that fails rejects alone', async () => {
    const heard: number[] = [];
    const call = bindCall(createTaskRunner(), async (value: number) => {
      heard.push(value);
      if (value === 1) throw Object.assign(new Error('no such module'), { code: 'E_ABSENT' });
      return value === 2 ? () => {} : new Map([[value, heard.length]]);
    });
    const [first, thrown, uncloneable, last] = await rig.pool.postTask(fixture.callEach({ call }, 0, 1, 2, 3));
    expect([[...first], [...last], heard]).toEqual([[[0, 1]], [[3, 4]], [0, 1, 2, 3]]);
    expect([thrown, uncloneable.code]).toEqual([{ code: 'E_ABSENT', message: 'no such module' }, 'ERR_NOT_CLONEABLE']);
    expect(await rig.pool.postTask(fixture.callWithFunction(call))).toBe('ERR_NOT_CLONEABLE');
  });

  test('a closed runner rejects the call', async () => {
    const runner = createTaskRunner();
    runner.shutdown();
    const outcomes = await rig.pool.postTask(fixture.callEach({ call: bindCall(runner, () => 1) }, 0));
    expect(outcomes[0].code).toBe('ERR_RUNNER_CLOSED');
  });

  const WAYS = {
    'returns a task': (value: number) => fixture.echo(value),
    'posts a task': (value: number) => rig.pool.postTask(fixture.echo(value)),
    'posts a task after an await': async (value: number) => {
      await new Promise((resolve) => setTimeout(resolve));
      return rig.pool.postTask(fixture.echo(value));
    },
  };

  test('G6 an answer may need the only worker, and does not wait behind other tasks that ask', async () => {
    const pool = await rig.ownPool({ workers: 1 });
    for (const [way, answer] of Object.entries(WAYS)) {
      const call = bindCall(new ParallelTaskRunner(), answer);
      const results = await Promise.all(range(24).map(() => pool.postTask(fixture.callTwice(call))));
      expect([way, results]).toEqual([way, range(24).map(() => [1, 2])]);
      // With each of them on a worker of its own, there would be 17 and more.
      expect(pool.stats().threads).toBeLessThan(16);
    }
  });

  test('G6 an answer that is at hand costs no second worker', async () => {
    const pool = await rig.ownPool({ workers: 1 });
    const call = bindCall(createTaskRunner(), (value: number) => value);
    await Promise.all(range(20).map(() => pool.postTask(fixture.callTwice(call))));
    expect(pool.stats().threads).toBe(1);
  });

  test('G8 a cancel settles the handle of a task that waits for an answer, and a late answer frees it', async () => {
    const { call, asked, waiting } = heldCall();
    const handle = rig.pool.postTask(fixture.callEach({ call }, 0));
    await asked();
    handle.cancel();
    expect(await codeOf(handle)).toBe('ERR_TASK_CANCELLED');
    waiting[0]('late');
  });

  test('G9 a call that fails after its worker has gone is reported', async () => {
    const pool = await rig.ownPool({ killAfterMs: 0 });
    const { call, asked, failing } = heldCall();
    const runner = createTaskRunner();
    const handle = runner.postTask(fixture.callAndSpin(call));
    await asked();
    handle.cancel();
    await runner.waitIdle();
    failing[0](new Error('nobody waits'));
    expect((await rig.takeReports()).map(({ error }) => error.message)).toEqual(['nobody waits']);
    expect(await pool.postTask(fixture.echo('next'))).toBe('next');
  });

  test("G12 the answer to a 'block' task may need a worker during a shutdown, or as one begins", async () => {
    const pool = await rig.ownPool({ workers: 1 });
    let shutdown: Promise<void> | undefined;
    const call = bindCall(createTaskRunner(), (value: number) => {
      const posted = pool.postTask(fixture.echo(value));
      shutdown ??= pool.shutdown();
      return posted;
    });
    expect(await pool.postTask(fixture.callTwice(call), { shutdownBehavior: 'block' })).toEqual([1, 2]);
    await shutdown;
  });

  for (const shutdownBehavior of ['block', 'skip'] as const) {
    test(`G12 a shutdown admits the calls of a running '${shutdownBehavior}' task, which it waits for`, async () => {
      const pool = await rig.ownPool({});
      const { call, asked, waiting } = heldCall();
      const heard: unknown[] = [];
      const notify = bindPostTask(createTaskRunner(), (value) => heard.push(value));
      const handle = pool.postTask(fixture.callTwice(call, notify), { shutdownBehavior });
      await asked();
      const shutdown = pool.shutdown();
      waiting[0]('before');
      await asked(2);
      waiting[1]('during');
      await shutdown;
      expect([await handle, heard]).toEqual([['before', 'during'], ['before']]);
    });
  }
}

/** Counts up to `length`, and then ends or stays quiet. */
function countingSource(length: number, then: 'ends' | 'is quiet' = 'ends') {
  const state = { asked: 0, closed: 0 };
  const iterator: AsyncIterableIterator<number> = {
    next: async () =>
      state.asked++ < length
        ? { value: state.asked - 1 }
        : then === 'ends'
          ? { done: true, value: undefined }
          : new Promise<never>(() => {}),
    return: async () => (state.closed++, { done: true, value: undefined }),
    [Symbol.asyncIterator]: () => iterator,
  };
  return { state, source: streamed(iterator), closes: () => until(() => state.closed === 1) };
}

/** What a worker reads through streamed(). */
export function sourceContract(rig: Rig): void {
  const { fixture } = rig.platform;

  for (const subject of SUBJECTS) {
    test(`a task of ${subject.name} reads each item when it asks, and no other`, async () => {
      const runner = await subject.create(rig);
      const { source, state } = countingSource(100);
      const askedAtEach: number[] = [];
      const onItem = bindCall(createTaskRunner(), () => askedAtEach.push(state.asked));
      expect(await runner.postTask(fixture.readItems(source, 3, onItem))).toEqual([0, 1, 2]);
      expect([askedAtEach, state]).toEqual([[1, 2, 3], { asked: 3, closed: 1 }]);
    });
  }

  test('G16 it takes any iterable, at any depth, and items cross as values do', async () => {
    const bytes = new Uint8Array(100_000).fill(7);
    const items = [undefined, null, 'text', Promise.resolve(1), transfer(bytes, [bytes.buffer])];
    const read = await rig.pool.postTask(fixture.readItems({ deep: streamed(items) }));
    expect([read.slice(0, 4), read[4].length, bytes.length]).toEqual([[undefined, null, 'text', 1], 100_000, 0]);
    expect(await rig.pool.postTask(fixture.readItems(streamed([])))).toEqual([]);
    const web = new ReadableStream({ start: (controller) => (controller.enqueue('web'), controller.close()) });
    expect(await rig.pool.postTask(fixture.readItems(streamed(web as never)))).toEqual(['web']);
    expect(await codeOf(rig.pool.postTask(fixture.readItems(streamed([() => {}]))))).toBe('ERR_NOT_CLONEABLE');
  });

  test("the source's error is thrown in the task, whatever it is", async () => {
    function* failing(thrown: unknown) {
      yield 1;
      throw thrown;
    }
    const errorFor = (thrown: unknown) => rejection(rig.pool.postTask(fixture.readItems(streamed(failing(thrown)))));
    expect(await errorFor(Object.assign(new Error('cut off'), { code: 'E_CUT' }))).toMatchObject({ code: 'E_CUT' });
    expect((await errorFor(undefined)).message).toBe('A streamed source threw undefined');
  });

  test('the source is closed when its task returns or throws, read or not', async () => {
    const tasks = [
      (source: unknown) => fixture.readItems({ deep: source }, 0),
      (source: unknown) => fixture.readOneAnd(source, 'returns'),
      (source: unknown) => fixture.readOneAnd(source, 'throws'),
      (source: unknown) => fixture.echoAll(source, Symbol()),
      (source: unknown) => () => fixture.readItems(source, 0),
    ];
    for (const task of tasks) {
      const { source, closes } = countingSource(5);
      await rig.pool.postTask(task(source)).catch(() => {});
      await closes();
    }
  });

  test('the source is closed when its task never starts', async () => {
    const closed = createTaskRunner();
    closed.shutdown();
    const posts = [
      (task: any) => closed.postTask(task),
      (task: any) => rig.pool.postTask(task, { signal: AbortSignal.abort() }),
      (task: any) => rig.pool.postTask(task, { delayMs: 1e9 }),
    ];
    for (const post of posts) {
      const { source, state, closes } = countingSource(5);
      const handle = post(fixture.readItems(source));
      handle.cancel();
      await rejection(handle);
      await closes();
      expect(state.asked).toBe(0);
    }
  });

  test('a later task is told that the source was closed, and does not take it for empty', async () => {
    const { source } = countingSource(5);
    await rig.pool.postTask(fixture.readItems(source, 1));
    expect(await rejection(rig.pool.postTask(fixture.readItems(source)))).toMatchObject({ reason: 'task-ended' });
  });

  test('G8 a cancel or a timeout ends a read of a quiet source, and the task needs no kill', async () => {
    const runner = createTaskRunner();
    const quiet = countingSource(1, 'is quiet');
    const handle = runner.postTask(fixture.readItems(quiet.source));
    await until(() => quiet.state.asked === 2);
    handle.cancel();
    const late = countingSource(0, 'is quiet');
    expect(await codeOf(runner.postTask(fixture.readItems(late.source), { timeoutMs: 20 }))).toBe('ERR_TASK_TIMEOUT');
    await Promise.all([quiet.closes(), late.closes(), runner.waitIdle()]);
  });

  test('G8 the source is closed when its worker is ended', async () => {
    const pool = await rig.ownPool({ killAfterMs: 0 });
    const { source, state, closes } = countingSource(5);
    const handle = pool.postTask(fixture.readOneAnd(source, 'spins'));
    await until(() => state.asked === 1);
    handle.cancel();
    await closes();
  });

  test("G12 a shutdown ends the read of a 'skip' task, and lets a 'block' one finish", async () => {
    const pool = await rig.ownPool({});
    const quiet = countingSource(0, 'is quiet');
    const stopped = pool.postTask(fixture.readItems(quiet.source));
    await until(() => quiet.state.asked === 1);
    const finished = pool.postTask(fixture.readItems(streamed(range(20))), { shutdownBehavior: 'block' });
    await pool.shutdown();
    expect([await codeOf(stopped), quiet.state.closed, await finished]).toEqual(['ERR_RUNNER_CLOSED', 1, range(20)]);
  });

  test('G20 a task that has read an item gets no other attempt', async () => {
    const { source, state } = countingSource(5);
    const handle = rig.pool.postTask(fixture.readOneAnd(source, 'throws'), { retry: { attempts: 3, backoffMs: 0 } });
    expect([(await rejection(handle)).message, state.asked]).toEqual(['unfinished', 1]);
  });

  test('G6 with postStream it makes a transform, and two of those share the only worker', async () => {
    const pool = await rig.ownPool({ workers: 1 });
    const double = (items: Iterable<number> | AsyncIterable<number>) =>
      new ParallelTaskRunner({ pool }).postStream<number>(fixture.doubleItems(streamed(items)));
    const results: number[] = [];
    for await (const item of double(double(range(50)))) results.push(item);
    expect(results).toEqual(range(50).map((each) => 4 * each));

    const { source, closes } = countingSource(Infinity);
    for await (const item of double(double(source))) if (item > 20) break;
    await closes();
  });
}
