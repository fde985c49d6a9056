import { SequencedTaskRunner } from 'taskloom';
import { createPool, fixture, Gate, range, shareWords, until } from '../../../../test/threads/rig.js';
import { Batch } from '../in-flight/batch.js';
import * as costs from '../in-flight/task-costs.js';

const faults = fixture('faults');

test('mayBlock tasks get threads beyond the workers, up to their own limit', async () => {
  const { pool } = createPool({ workers: 1, maxBlockingWorkers: 3 });
  const gate = new Gate();
  const blocked = range(5).map(() => pool.postTask(faults.hold(gate.words), { mayBlock: true }));
  await gate.reached(3);
  const computing = await pool.postTask(faults.threadId());
  expect(pool.stats()).toMatchObject({ threads: 4, active: 3, queued: 2 });
  gate.open();
  const blocking = new Set(await Promise.all(blocked));
  expect(blocking.size).toBe(3);
  expect(blocking).not.toContain(computing);
});

test('an idle thread retires quietly, a busy one stays, and a new one comes when needed', async () => {
  const { pool, reports } = createPool({ workers: 2, idleTimeoutMs: 20 });
  const gate = new Gate();
  const busy = pool.postTask(faults.hold(gate.words));
  await gate.reached();
  const retired = await pool.postTask(faults.threadId());
  await until(() => pool.stats().threads === 1);
  gate.open();
  await busy;
  await until(() => pool.stats().threads === 0);
  expect(await pool.postTask(faults.threadId())).toBeGreaterThan(retired);
  expect(reports).toEqual([]);
});

test('no task is lost to a thread that retires as it is posted', async () => {
  const starts = shareWords(12);
  const { pool, reports } = createPool({ idleTimeoutMs: 0 });
  for (const index of range(12)) {
    expect(await pool.postTask(faults.step(index), { delayMs: index % 6 })).toBe(index);
  }
  expect([...starts]).toEqual(Array(12).fill(1));
  expect(reports).toEqual([]);
});

test('G5 a starved task keeps its turn while its thread starts', async () => {
  const { pool } = createPool({ starvationMs: 1 });
  const crashes = range(8).map(() => pool.postTask(fixture('talk').exit(), { priority: 'user-blocking' }));
  // Each post makes the lane look at its threads again.
  const posting = setInterval(() => pool.postTask(faults.threadId(), { priority: 'user-blocking' }), 2);
  await pool.postTask(faults.threadId()).finally(() => clearInterval(posting));
  expect(crashes.at(-1)!.status).toBe('scheduled');
});

test('G3 a thread that comes free takes urgent work from behind a busy one, before it starts lesser work', async () => {
  using poll = jest.spyOn(Batch.prototype, 'checkProgress').mockImplementation(() => {});
  using cost = jest.spyOn(costs, 'costOf').mockReturnValue(0.1);
  const { pool } = createPool({ workers: 2, minWorkers: 2, starvationMs: Infinity });
  await pool.postToEachThread(faults.threadId());
  const [slow, brief] = [new Gate(), new Gate()];
  pool.postTask(faults.hold(slow.words), { priority: 'user-blocking' });
  await slow.reached();
  pool.postTask(faults.hold(brief.words), { priority: 'best-effort' });
  await brief.reached();
  const order = [];
  const post = (priority) => pool.postTask(faults.threadId(), { priority }).then(() => order.push(priority));
  const handles = [post('user-blocking')];
  await until(() => poll.mock.calls.length > 0);
  handles.push(post('user-visible'));
  brief.open();
  await Promise.all(handles);
  expect([order, cost.mock.calls.length > 0]).toEqual([['user-blocking', 'user-visible'], true]);
  slow.open();
});

test('a store that one thread task enters does not reach the next', async () => {
  const { pool } = createPool();
  const seen = [];
  for (const store of 'abcd') seen.push(await pool.postTask(fixture('values').enterStore(store)));
  expect(seen).toEqual(Array(4).fill(undefined));
});

test('resourceLimits apply to both kinds of thread', async () => {
  const resourceLimits = { maxOldGenerationSizeMb: 48, maxYoungGenerationSizeMb: 8, stackSizeMb: 2 };
  const { pool } = createPool({ resourceLimits });
  expect(await pool.postTask(faults.limits())).toMatchObject(resourceLimits);
  expect(await pool.postTask(faults.limits(), { mayBlock: true })).toMatchObject(resourceLimits);
});

describe('a getter among the arguments, which runs while a batch is being made,', () => {
  const values = fixture('values');

  test.each([
    ['pauses the runner', (runner) => (runner.pause(), runner.resume())],
    ['changes its priority', (runner) => runner.updatePriority('user-blocking')],
    ['posts urgent work to it', (runner) => runner.postTask(() => {}, { priority: 'user-blocking' })],
    ['reads its counts', (runner) => runner.stats()],
  ])('%s, and the sequence keeps its order (G2)', async (_, meddle) => {
    const { pool } = createPool();
    const runner = new SequencedTaskRunner({ pool });
    await Promise.all(range(3000).map((index) => runner.postTask(values.echo(index))));

    let hasMeddled = false;
    const meddler = {
      get field() {
        if (!hasMeddled) meddle(runner);
        return (hasMeddled = true);
      },
    };
    const order = [];
    await Promise.all(
      range(20).map((index) => runner.postTask(values.echo(index, index === 5 && meddler)).then((n) => order.push(n))),
    );
    expect(order).toEqual(range(20));
  });
});
