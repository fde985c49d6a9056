import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { SequencedTaskRunner, threadModule } from 'taskloom';
import {
  blockUntil,
  createLog,
  createPool,
  fixture,
  letReportsArrive,
  range,
  rejectionOf,
  until,
} from '../../../../test/threads/rig.js';
import { CALL_TARGET } from '../../../task/thread-call.js';
import { LaneSettings } from '../lane-settings.js';

const placed = fixture('placed');

afterEach(() => jest.restoreAllMocks());

/** No wait counts as long, however slow the machine is. */
function beEndlesslyPatient() {
  const { after } = LaneSettings.prototype;
  jest.spyOn(LaneSettings.prototype, 'after').mockImplementation(function (ms, callback, keepsAlive) {
    return after.call(this, /isImpatient/.test(String(callback)) ? 1e9 : ms, callback, keepsAlive);
  });
}

describe.each([
  ['thread', 1],
  ['thread', 3],
  ['process', 1],
] as const)('affinity, with a %s for %d tasks', (isolation, tasksPerThread) => {
  test('keeps each value on one worker, through rounds and batches', async () => {
    beEndlesslyPatient();
    const { pool } = createPool({ workers: 3, minWorkers: 3, isolation, tasksPerThread });
    await pool.postToEachThread(placed.compile('warm'));
    const results: any[] = [];
    for (const round of range(6)) {
      const keys = range(round < 3 ? 40 : 400).map((index) => (7 * index + round) % 40);
      results.push(...(await Promise.all(keys.map((key) => pool.postTask(placed.compile(key), { affinity: key })))));
    }
    expect(results.filter(({ isMiss }) => isMiss)).toHaveLength(40);
    expect(new Set(results.map(({ worker }) => worker)).size).toBe(3);
  });

  test('a hot value leaves no worker idle', async () => {
    const { pool } = createPool({ workers: 3, isolation, tasksPerThread });
    const log = createLog();
    const tasks = range(9).map(() => pool.postTask(placed.hold(log), { affinity: 'hot' }));
    await until(() => new Set(log.lines()).size === 3);
    writeFileSync(log.flag, '');
    await Promise.all(tasks);
  });

  test('a task that waits for its worker holds up no other, and can be cancelled or time out', async () => {
    beEndlesslyPatient();
    const { pool } = createPool({ workers: 2, isolation, tasksPerThread, killAfterMs: 1 });
    const log = createLog();
    const holder = pool.postTask(placed.hold(log), { affinity: 1 });
    await until(() => log.lines().length === 1);
    const [cancelled, kept] = range(2).map(() => pool.postTask<any>(placed.compile('a'), { affinity: 1 }));
    expect((await pool.postTask<any>(placed.compile('b'))).worker).not.toBe(log.lines()[0]);
    cancelled.cancel();
    // Its worker is killed, and the value goes with it.
    holder.cancel();
    if (tasksPerThread > 1) writeFileSync(log.flag, '');
    expect([(await kept).isMiss, cancelled.status]).toEqual([true, 'cancelled']);
  });

  test('a sequence keeps its order, whatever values its tasks have', async () => {
    const { pool } = createPool({ workers: 2, isolation, tasksPerThread });
    const [runner, log] = [new SequencedTaskRunner({ pool }), createLog()];
    await Promise.all(range(200).map((index) => runner.postTask(placed.step(index, log), { affinity: index % 5 })));
    expect(log.lines()).toEqual(range(200).map(String));
  });
});

test('affinity is a string or a number', () => {
  expect(() => createPool().pool.postTask(placed.compile(1), { affinity: {} as any })).toThrow(/affinity/);
});

describe.each([
  ['thread', 'loads-once.cjs'],
  ['thread', 'loads-once.mjs'],
  ['process', 'loads-once.cjs'],
] as const)('a module that loads on one %s only (%s)', (isolation, file) => {
  const once: any = threadModule(join(__dirname, '../../../../test/threads', file));

  test('has its tasks go there, and onError hears of that once', async () => {
    const log = createLog();
    const { pool, reports } = createPool({ workers: 2, minWorkers: 2, isolation, env: { REGISTRY: log.flag } });
    await pool.postToEachThread(placed.compile('warm'));
    const places: unknown[] = [];
    for (let round = 0; round < 10; round++)
      places.push(...(await Promise.all(range(20).map(() => pool.postTask(once.where())))));
    await letReportsArrive();
    expect(new Set(places).size).toBe(1);
    expect(reports).toMatchObject([{ error: { code: 'ERR_MODULE_LOAD', cause: { code: 'EEXIST' } } }]);
  });

  test('gets there in spite of its affinity, and of a pause that crosses the word of the failure', async () => {
    beEndlesslyPatient();
    const log = createLog();
    const { pool } = createPool({ workers: 2, minWorkers: 2, isolation, env: { REGISTRY: `${log.flag}-registry` } });
    await pool.postToEachThread(placed.compile('warm'));
    const home = await pool.postTask(once.where());
    const holder = pool.postTask(placed.hold(log));
    await until(() => log.lines().length > 0);
    once.where[CALL_TARGET].costMs = 0;
    const runner = new SequencedTaskRunner({ pool });
    const tasks = range(5).map(() => runner.postTask(once.where(), { affinity: 'a' }));
    await pool.postTask(() => {
      runner.pause();
      runner.resume();
      // So that the pool reads the failure and the answer to its recall together.
      const overAt = performance.now() + 200;
      blockUntil(() => performance.now() > overAt);
    });
    writeFileSync(log.flag, '');
    expect(await Promise.all([holder, ...tasks])).toEqual(Array(6).fill(home));
  });

  test('fails its tasks if it loads on none', async () => {
    const log = createLog();
    const { pool, reports } = createPool({ workers: 2, isolation, env: { REGISTRY: log.path } });
    const errors = await Promise.all(range(20).map(() => rejectionOf(pool.postTask(once.where()))));
    await letReportsArrive();
    expect([new Set(errors.map(({ code }) => code)), reports]).toEqual([new Set(['ERR_MODULE_LOAD']), []]);
  });
});
