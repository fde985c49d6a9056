import { bindPostTask, SequencedTaskRunner, SingleThreadTaskRunner } from 'taskloom';
import { createPool, fixture, Gate, letReportsArrive, range, rejectionOf, until } from '../../test/threads/rig.js';

const talk = fixture('talk');
const faults = fixture('faults');

function setUp(options?) {
  const { pool, reports } = createPool(options);
  return { pool, reports, runner: new SingleThreadTaskRunner({ pool, name: 'owner' }) };
}

describe('an object on a thread', () => {
  test('takes calls at once, in order, and is disposed behind them', async () => {
    const { pool, runner } = setUp();
    const [ui, disposed] = [new SequencedTaskRunner({ pool }), []];
    const ledger = runner.create(
      talk.Ledger,
      'ann',
      bindPostTask(ui, (entries) => disposed.push(entries)),
    );
    const other = runner.create(talk.Ledger, 'bob');
    const lengths = Promise.all(range(500).map((n) => ledger.add(n)));
    await ledger[Symbol.asyncDispose]();
    await ledger[Symbol.asyncDispose]();
    await ui.waitIdle();
    expect(await lengths).toEqual(range(500).map((n) => n + 1));
    expect(disposed).toEqual([range(500)]);
    expect((await rejectionOf(ledger.add(0))).message).toBe(
      'Cannot call "add": the object was disposed, or never made',
    );
    expect(await other.entries()).toEqual([]);
  });

  test('survives a call that fails', async () => {
    const ledger = setUp().runner.create(talk.Ledger, 'ann');
    ledger.add('kept');
    expect(await rejectionOf(ledger.call('fail', 'no'))).toBeInstanceOf(RangeError);
    expect(await rejectionOf(ledger.subtract())).toMatchObject({ code: 'ERR_NOT_FOUND' });
    expect(await ledger.entries()).toEqual(['kept']);
  });

  test.each([
    ['whose constructor throws', talk.Ledger, [''], { message: 'no owner' }],
    ['whose class is missing', talk.Missing, [], { code: 'ERR_NOT_FOUND' }],
    ['whose arguments cannot cross', talk.Ledger, [() => {}], { message: expect.stringMatching(/never made/) }],
  ])('%s says so at each call', async (_, type, args, error) => {
    const ledger = setUp().runner.create(type, ...args);
    expect(await rejectionOf(ledger.add(1))).toMatchObject(error);
    expect(await rejectionOf(ledger.entries())).toMatchObject(error);
  });

  test('is made only from a class of a thread module', () => {
    expect(() => setUp().runner.create(Map)).toThrow(/^type must be a class of a thread module/);
  });
});

describe("a runner's own thread", () => {
  test('counts from 1 to 100 while the pool is busy, and never retires', async () => {
    const { pool, runner } = setUp({ idleTimeoutMs: 1 });
    const gate = new Gate();
    pool.postTask(talk.hold(gate.words));
    await gate.reached();
    const counts = await Promise.all(range(100).map(() => runner.postTask(talk.incrementCounter())));
    expect(counts).toEqual(range(100).map((n) => n + 1));
    gate.open();
    await until(() => pool.stats().threads === 1);
    expect(await runner.postTask(talk.incrementCounter())).toBe(101);
  });

  test('that dies closes the runner, since its state is gone (G17)', async () => {
    const { pool, runner } = setUp();
    const ledger = runner.create(talk.Ledger, 'ann');
    const calls = range(600).map((n) => (n === 400 ? ledger.call('exit') : ledger.add(n)));
    const codes = (await Promise.allSettled(calls)).map(({ reason }) => reason?.code);
    expect(codes).toEqual([...Array(400), 'ERR_THREAD_CRASHED', ...Array(199).fill('ERR_RUNNER_CLOSED')]);
    expect((await rejectionOf(calls[401])).cause.message).toMatch(/exited with code 3/);
    expect(await rejectionOf(ledger.add(0))).toMatchObject({ code: 'ERR_RUNNER_CLOSED' });
    expect([runner.isClosed, pool.stats().threads]).toEqual([true, 0]);
    await ledger[Symbol.asyncDispose]();
    await runner.stop();
  });

  test('that dies between tasks is reported', async () => {
    const { runner, reports } = setUp();
    const gate = new Gate();
    await runner.postTask(faults.commitLater('uncaught', gate.words));
    gate.open();
    await runner.waitShutdown().then(letReportsArrive);
    expect(reports).toMatchObject([{ error: { code: 'ERR_THREAD_CRASHED' } }]);
  });

  test('is kept through a cancel that its task ignores', async () => {
    const { pool, runner } = setUp({ killAfterMs: 0 });
    const gate = new Gate();
    runner.postTask(talk.incrementCounter());
    const stubborn = runner.postTask(talk.hold(gate.words));
    await gate.reached();
    stubborn.cancel();
    await pool.postTask(() => gate.open(), { delayMs: 20 });
    expect(await runner.postTask(talk.incrementCounter())).toBe(2);
  });

  test.each([
    ['running', () => {}],
    ['cancelled before', (handle) => handle.cancel()],
  ])('ends at stop(), even in a loop that is %s', async (_, before) => {
    const { pool, runner, reports } = setUp({ killAfterMs: 10 });
    const gate = new Gate();
    const [loop, waiting] = [faults.spinForEver(gate.words), talk.echo()].map((task) => runner.postTask(task));
    await gate.reached();
    before(loop);
    await runner.stop();
    expect(loop.status).toMatch(/stopped|cancelled/);
    expect(waiting.status).toBe('stopped');
    expect(pool.stats()).toMatchObject({ threads: 0, active: 0, queued: 0 });
    await letReportsArrive();
    expect(reports).toEqual([]);
  });

  test('runs what is queued at shutdown(), and then ends', async () => {
    const { pool, runner } = setUp();
    const counts = range(50).map(() => runner.postTask(talk.incrementCounter()));
    runner.shutdown();
    expect(await counts.at(-1)).toBe(50);
    await until(() => pool.stats().threads === 0);
  });
});
