import { rmSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { SequencedTaskRunner, SingleThreadTaskRunner } from 'taskloom';
import { createLog, createPool, fixture, Gate, range, rejectionOf, until } from '../../../../test/threads/rig.js';

const life = fixture('life');

describe.each(['thread', 'process'] as const)('with isolation %j', (isolation) => {
  test('every kind of thread has `env`, and is set up before its first task and torn down at the end', async () => {
    const log = createLog();
    const { pool, reports } = createPool({
      isolation,
      env: { LIFE_NAME: 'ada' },
      setUpThread: life.setSlowly('ready'),
      tearDownThread: life.noteSlowly(log.path, 'down'),
    });
    const runners = [pool, new SequencedTaskRunner({ pool, mayBlock: true }), new SingleThreadTaskRunner({ pool })];
    expect(await Promise.all(runners.map((each) => each.postTask(life.get())))).toEqual(Array(3).fill('ready'));
    expect(await pool.postToEachThread(life.env())).toEqual(Array(3).fill(['ada', 'ada', process.env.PATH]));
    await pool.shutdown();
    expect([log.lines(), reports, process.env.LIFE_NAME]).toEqual([Array(3).fill('down ready'), [], undefined]);
  });

  test('G8 a cancel does not cut a set-up short', async () => {
    const log = createLog();
    const { pool } = createPool({ isolation, killAfterMs: 500, setUpThread: life.setUpOnCue(log.flag, log.path) });
    const cancelled = pool.postTask(life.get());
    await until(() => log.lines().length > 0);
    cancelled.cancel();
    await pool.postTask(() => writeFileSync(log.flag, ''), { delayMs: 800 });
    await until(() => log.lines().includes('ready'));
    expect(log.lines()).toEqual(['set up', 'ready']);
  });

  test.each(['the set-up ends', 'the pool shuts down'])('G8 the grace of such a task runs once %s', async (event) => {
    const log = createLog();
    const setUpThread = life.setUpOnCue(log.flag, log.path);
    // The cue for the task's module never comes.
    const { pool } = createPool({ isolation, killAfterMs: 1, setUpThread, env: { CUES: dirname(log.path) } });
    const runner = new SequencedTaskRunner({ pool });
    const cancelled = runner.postTask(fixture('loads-on-cue').run());
    await until(() => log.lines().length > 0);
    cancelled.cancel();
    if (event === 'the set-up ends') writeFileSync(log.flag, '');
    const gone = event === 'the set-up ends' ? runner.waitIdle() : pool.shutdown();
    const patience = new Promise((resolve) => setTimeout(resolve, 20_000, 'still waiting').unref());
    expect(await Promise.race([gone, patience])).toBeUndefined();
  });

  test('an orderly end disposes of live objects, tears down, and runs exit handlers', async () => {
    const log = createLog();
    const { pool, reports } = createPool({ isolation, tearDownThread: life.note(log.path, 'down') });
    const runner = new SingleThreadTaskRunner({ pool });
    await runner.postTask(life.noteExit(log.path));
    for (const name of ['first', 'faulty', 'last']) await (runner.create(life.Resource, log.path, name) as any).ping();
    await pool.shutdown();
    expect(log.lines()).toEqual(['dispose last', 'dispose faulty', 'dispose first', 'down', 'exit']);
    expect(reports.map(({ error }) => error.message)).toEqual(['cannot close']);
  });

  test('a set-up that fails fails all that waited for it, with its cause, and a later task tries again', async () => {
    const log = createLog();
    writeFileSync(log.flag, '');
    const { pool, reports } = createPool({ isolation, workers: 2, setUpThread: life.setUpUnless(log.flag, log.path) });
    const sequence = new SequencedTaskRunner({ pool });
    const handles = range(60).map((index) => (index % 2 ? pool : sequence).postTask(life.note(log.path, 'ran')));
    for (const error of await Promise.all(handles.map(rejectionOf))) {
      expect(error).toMatchObject({ code: 'ERR_THREAD_CRASHED', cause: { name: 'RangeError' } });
      expect(error.message).toBe('A new thread failed in setUpThread: the database is down');
    }
    expect(log.lines()).toEqual(['set up', 'set up']);
    rmSync(log.flag);
    await pool.postTask(life.note(log.path, 'ran'));
    expect([log.lines().slice(2), reports]).toEqual([['set up', 'ran'], []]);
  });
});

test.each<[string, object, (runner: SingleThreadTaskRunner) => unknown]>([
  ['an idle timeout', { idleTimeoutMs: 1 }, () => {}],
  ["a runner's stop()", {}, (runner) => runner.stop()],
  ["a runner's shutdown()", {}, (runner) => runner.shutdown()],
])('exit handlers run at %s', async (_, options, end) => {
  const log = createLog();
  const { pool } = createPool(options);
  const runner = new SingleThreadTaskRunner({ pool });
  await ('idleTimeoutMs' in options ? pool : runner).postTask(life.noteExit(log.path));
  await end(runner);
  await until(() => log.lines().length > 0);
  expect(log.lines()).toEqual(['exit']);
});

test('a tear-down that throws, hangs or spins is reported, and holds up no shutdown for long', async () => {
  const outcomes = [life.fail('no'), life.hang(), life.spin(), life.set(() => {})].map(async (tearDownThread) => {
    const log = createLog();
    const { pool, reports } = createPool({ tearDownThread });
    await pool.postTask(life.noteExit(log.path));
    await pool.shutdown();
    return [reports.map(({ error }) => error.code ?? error.message), log.lines()];
  });
  expect(await Promise.all(outcomes)).toEqual([
    [['no'], ['exit']],
    [['ERR_TASK_TIMEOUT'], ['exit']],
    [['ERR_TASK_TIMEOUT'], []],
    [['ERR_NOT_CLONEABLE'], ['exit']],
  ]);
});

test("a shutdown's deadline cuts a tear-down short", async () => {
  const { pool, reports } = createPool({ tearDownThread: life.hang(), killAfterMs: Infinity });
  await pool.postTask(life.get());
  await pool.shutdown({ timeoutMs: 20 });
  expect(reports).toEqual([]);
});

test('a shutdown waits for the tear-down of idle threads, though it ends a busy one', async () => {
  const log = createLog();
  const { pool } = createPool({ workers: 2, tearDownThread: life.noteSlowly(log.path, 'down') });
  const gate = new Gate();
  pool.postTask(life.hold(gate.words), { shutdownBehavior: 'continue' });
  await gate.reached();
  await pool.postTask(life.set('idle'));
  await pool.shutdown();
  expect(log.lines()).toEqual(['down idle']);
});

test('a thread that is still being set up at the shutdown is torn down after that', async () => {
  const log = createLog();
  const hooks = { setUpThread: life.setSlowly('ready'), tearDownThread: life.noteSlowly(log.path, 'down') };
  await createPool({ minWorkers: 1, killAfterMs: 30_000, ...hooks }).pool.shutdown();
  expect(log.lines()).toEqual(['down ready']);
});

test.each([
  ['ends its thread', life.exit(), /exited with code 1/],
  ['is no export', life.missing(), /exports no function "missing"/],
  ['has an argument that cannot cross', life.set(() => {}), /An argument of setUpThread cannot cross/],
])('a set-up that %s fails the task that waited', async (_, setUpThread, message) => {
  const { pool } = createPool({ setUpThread });
  await expect(pool.postTask(life.get())).rejects.toThrow(message);
});

test('a crash says that an earlier task may be the cause, and names the recent ones', async () => {
  const { pool } = createPool();
  const gate = new Gate();
  for (const name of 'abcdefe') await pool.postTask(life.get(), { name });
  await pool.postTask(life.rejectWhen(gate.words));
  const victim = rejectionOf(pool.postTask(life.arriveAndHang(gate.words)));
  await gate.reached();
  gate.open();
  expect((await victim).message).toBe(
    'The thread that ran task "arriveAndHang" died of an uncaught exception: stray. ' +
      'An earlier task may be the cause: the most recent on that thread were "rejectWhen", "e", "f", "d", "c"',
  );
});
