import { createTaskRunner } from 'taskloom';
import type { Rig } from './rig.js';
import type { Subject } from './subjects.js';
import { codeOf, range, rejection, until } from './waiting.js';

const sharedCells = (length: number) => new Int32Array(new SharedArrayBuffer(4 * length));

/** G16, G18 and G19, and the parts of G7 and G8 that only threads have. */
export function threadContract(rig: Rig, subject: Subject): void {
  const { fixture, sharedMemory } = rig.platform;

  /** A runner whose 'batched' tasks go to their threads several at a time, where there is shared memory. */
  async function batchingRunner() {
    const runner = await subject.create(rig);
    await rig.learnToBatch(runner);
    return runner;
  }

  test('G16 arguments and results cross as structuredClone copies them', async () => {
    const runner = await subject.create(rig);
    const values = [
      ...[undefined, null, true, -0, NaN, 10n, '', 'naïve', '日本語 \ud83d', 'long '.repeat(100)],
      ...[{ a: [1, { b: null }] }, new Date(5), /x/g, new Map([[1, new Set([2])]]), new Float32Array([1.5])],
    ];
    const echoed = await Promise.all(values.map((value) => runner.postTask(fixture.echo(value))));
    expect(echoed).toEqual(structuredClone(values));

    const loop: any = {};
    loop.self = loop;
    const [first, second] = await runner.postTask(fixture.echoAll(loop, loop));
    expect([first === second, first.self === first, first === loop]).toEqual([true, true, false]);
  });

  test('G16 arguments are copied on their way to the thread, not at the post', async () => {
    const runner = await subject.create(rig);
    const argument = { items: ['before'] };
    const handle = runner.postTask(fixture.mutate(argument));
    argument.items.push('after');
    expect(await handle).toEqual({ items: ['before', 'after', 'from the thread'] });
    expect(argument).toEqual({ items: ['before', 'after'] });
  });

  if (typeof Buffer === 'function') {
    test('G16 a Buffer stays a Buffer, each way', async () => {
      const runner = await subject.create(rig);
      expect(await runner.postTask(fixture.isBuffer(Buffer.from('in')))).toBe(true);
      const result = await runner.postTask(fixture.echo(Buffer.from('out')));
      expect([Buffer.isBuffer(result), result.toString()]).toEqual([true, 'out']);
    });
  }

  test('G16 a value that cannot cross fails its own task alone', async () => {
    const runner = await subject.create(rig);
    const tasks = [fixture.echo(1), fixture.echo(() => {}), fixture.echo(2), fixture.makeFunction(), fixture.echo(3)];
    const outcomes = await Promise.all(tasks.map((task) => runner.postTask(task).catch((error: any) => error.code)));
    expect(outcomes).toEqual([1, 'ERR_NOT_CLONEABLE', 2, 'ERR_NOT_CLONEABLE', 3]);
  });

  test('G16 an error keeps its name, message, stack, cause and the fields that can cross', async () => {
    const runner = await subject.create(rig);
    const error = await rejection(runner.postTask(fixture.throwDetailed()));
    expect(error).toBeInstanceOf(RangeError);
    expect([error.name, error.message, error.cause.message]).toEqual(['RangeError', 'out of range', 'the cause']);
    expect({ ...error }).toEqual({ code: 'E_DETAILED', details: { at: 3 } });
    expect(error.stack).toContain('throwDetailed');
    expect(await rejection(runner.postTask(fixture.throwValue({ plain: 1 })))).toEqual({ plain: 1 });
  });

  test('G18 a burst gives each task its own result, and the id, name and traits of its handle', async () => {
    const runner = await subject.create(rig);
    const numbers = range(sharedMemory ? 3000 : 100);
    expect(await Promise.all(numbers.map((number) => runner.postTask(fixture.echo(number))))).toEqual(numbers);
    const options = [{}, { name: 'named', category: 'mine' }, { priority: 'best-effort', shutdownBehavior: 'block' }];
    const handles = options.map((each: object) => runner.postTask(fixture.describeTask(), each));
    expect(await Promise.all(handles)).toEqual(handles.map(({ id, name, traits }) => ({ id, name, traits })));
  });

  test('G18 a result does not wait for a slow neighbour', async () => {
    const runner = await batchingRunner();
    // With a second thread free, the two slow ones could take both while a quick one is between threads. The plug
    // has a priority of its own, so that no quick one is sent behind it.
    if (!subject.isSequence) rig.pool.postTask(rig.stage.held('thread task', 'plug'), { priority: 'user-blocking' });
    if (!subject.isSequence) await rig.stage.reached('plug start');
    const quick = range(8).map((number) => runner.postTask(fixture.quick(undefined, number)));
    for (const label of ['slow 1', 'slow 2']) runner.postTask(rig.stage.held('batched', label));
    expect(await Promise.all(quick)).toEqual(range(8));
  });

  if (!subject.isSequence) {
    test('G18 a task does not sit behind a slow one while another thread is idle', async () => {
      const runner = await batchingRunner();
      const slow = runner.postTask(rig.stage.held('batched', 'slow'));
      const quick = range(40).map((number) => runner.postTask(fixture.quick(undefined, number)));
      expect(await Promise.all(quick)).toEqual(range(40));
      expect(rig.stage.log).not.toContain('slow end');
      rig.stage.open('slow');
      await slow;
    });
  }

  test('G18 a task that is cancelled in a batch does not start', async () => {
    const { stage } = rig;
    const runner = await batchingRunner();
    if (!subject.isSequence) rig.pool.postTask(stage.held('thread task', 'plug'));
    if (!subject.isSequence) await stage.reached('plug start');
    runner.postTask(stage.held('batched', 'head'));
    const [cancelled, kept] = ['cancelled', 'kept'].map((label) => runner.postTask(stage.task('batched', label)));
    await rig.onceSent(() => cancelled.cancel());
    stage.open('head');
    await kept;
    expect(stage.started.filter((label) => label !== 'plug')).toEqual(['head', 'kept']);
  });

  if (!subject.hasOwnThread) {
    test('G18 more urgent work overtakes what has not begun', async () => {
      const { stage, pool } = rig;
      const runner = await batchingRunner();
      pool.postTask(stage.held('thread task', 'plug'));
      await stage.reached('plug start');
      runner.postTask(stage.held('batched', 'head'));
      const rest = ['a', 'b'].map((label) => runner.postTask(stage.task('batched', label)));
      await rig.onceSent(() => void pool.postTask(stage.task('batched', 'urgent'), { priority: 'user-blocking' }));
      // The pool has had its look at the urgent task, before the thread is free to go on.
      await rig.onceSent(() => {});
      await stage.reached('head start');
      stage.open('head');
      await Promise.all(rest);
      expect(stage.started.slice(0, 3)).toEqual(['plug', 'head', 'urgent']);
      // Outside a sequence they may have waited on different threads, and come back in either order.
      expect(subject.isSequence ? stage.started.slice(3) : stage.started.slice(3).sort()).toEqual(['a', 'b']);
    });
  }

  test('G19 a thread runs one task at a time, async ones too', async () => {
    const runner = await subject.create(rig);
    const overlaps = range(6).flatMap(() =>
      [runner, createTaskRunner()].map((each) => each.postTask(fixture.overlap())),
    );
    expect(await Promise.all(overlaps)).toEqual(overlaps.map(() => 1));
  });

  test("G19 a thread's event loop stays alive between tasks", async () => {
    const runner = await subject.create(rig);
    await runner.postTask(fixture.tellLater(rig.stage.name, 'the timer fired'));
    await rig.stage.reached('the timer fired');
    expect(rig.pool.stats()).toMatchObject({ queued: 0, active: 0 });
  });

  if (subject.hasOwnThread) {
    test('G19 its tasks all run on one thread, which no other task uses', async () => {
      const runner = await subject.create(rig);
      const own = range(10).map((index) => runner.postTask(fixture.threadIdentity(), { mayBlock: index % 2 === 0 }));
      const others = range(10).map(() => rig.pool.postTask(fixture.threadIdentity()));
      expect(new Set(await Promise.all(own)).size).toBe(1);
      expect(await Promise.all(others)).not.toContain(await own[0]);
    });
  } else {
    test('tasks with one affinity keep to the worker that had the first, though an older one comes free', async () => {
      const { stage, pool } = rig;
      const runner = await subject.create(rig);
      const where = () => runner.postTask(fixture.threadIdentity(), { affinity: stage.name });
      const plug = pool.postTask(stage.held('thread task', 'plug'), { priority: 'user-blocking' });
      await stage.reached('plug start');
      const first = await where();
      stage.open('plug');
      await plug;
      expect([await where(), await where()]).toEqual([first, first]);
    });

    test('G8 a task that goes on after its abort loses its thread, and the runner goes on', async () => {
      await rig.ownPool({ killAfterMs: 5 });
      const runner = await subject.create(rig);
      expect(await codeOf(runner.postTask(fixture.spinForEver(), { timeoutMs: 1 }))).toBe('ERR_TASK_TIMEOUT');
      await runner.waitIdle();
      expect(await runner.postTask(fixture.echo('next'))).toBe('next');
    });
  }

  if (!sharedMemory) return;

  test('G7 no task starts twice, or after a cancel has found it waiting, as batches are taken back', async () => {
    const runner = await subject.create(rig);
    const starts = sharedCells(600);
    const handles = range(starts.length).map((index) => runner.postTask(fixture.countStart(starts, index)));
    for (let index = 20; index < handles.length; index += 20) {
      await handles[index - 19];
      runner.pause();
      if (handles[index].status === 'scheduled') handles[index].cancel();
      runner.resume();
    }
    await runner.waitIdle();
    expect([...starts]).toEqual(handles.map((handle) => (handle.status === 'completed' ? 1 : 0)));
  });

  test('G8 a loop that never yields sees its cancel', async () => {
    const runner = await subject.create(rig);
    const cells = sharedCells(1);
    const handle = runner.postTask(fixture.spinUntilAborted(cells));
    await until(() => Atomics.load(cells, 0) === 1);
    handle.cancel();
    await runner.waitIdle();
    expect(handle.status).toBe('cancelled');
  });
}
