// What the scheduler promises about time, on a clock that can be exact or wrong at will.
import { join } from 'node:path';
import { createTaskRunner, ParallelTaskRunner, postTask, threadModule } from 'taskloom';
import { TaskEnvironment } from 'taskloom/testing';

const work = threadModule(join(__dirname, 'work.cjs'));
const THIRTY_DAYS = 30 * 86_400_000;
const start = (pool = {}) => new TaskEnvironment({ now: new Date(0), pool });

describe('30 days, which is more than a timer of the platform holds', () => {
  test.each([
    ['closure', ({ sleep }) => sleep(2 * THIRTY_DAYS)],
    ['thread task', work.nap(2 * THIRTY_DAYS)],
  ])('as the delay, then the timeout, of a %s', async (_kind, task) => {
    await using environment = start();
    const handle = postTask(task, { delayMs: THIRTY_DAYS, timeoutMs: THIRTY_DAYS });
    handle.catch(() => {});
    const statuses = [];
    for (const ms of [THIRTY_DAYS - 1, 1, THIRTY_DAYS - 1, 1]) {
      await environment.fastForwardBy(ms);
      statuses.push(handle.status);
    }
    expect(statuses).toEqual(['scheduled', 'running', 'running', 'timed-out']);
  });

  test.each(['fixed-delay', 'fixed-rate'] as const)('as a %s interval', async (mode) => {
    await using environment = start();
    const times = [];
    createTaskRunner().postRepeatingTask(() => times.push(environment.now()), THIRTY_DAYS, { mode });
    await environment.fastForwardBy(3 * THIRTY_DAYS - 1);
    expect(times).toEqual([0, THIRTY_DAYS, 2 * THIRTY_DAYS]);
  });
});

describe.each([-1, 3])('a timer that is off by %d ms, 1,000 times', (errorMs) => {
  const lateness = Math.max(0, errorMs);

  async function timesOfRuns(mode, ms) {
    await using environment = start();
    environment.host.timerErrorMs = errorMs;
    const times = [];
    createTaskRunner().postRepeatingTask(() => times.push(environment.now()), 100, { mode, initialDelayMs: 100 });
    await environment.fastForwardBy(ms);
    return times;
  }
  const grid = (step, offset) => Array.from({ length: 1000 }, (_, slot) => (slot + 1) * step + offset);

  test('a fixed rate runs once a slot, never early, and stays on its grid', async () => {
    expect(await timesOfRuns('fixed-rate', 100_050)).toEqual(grid(100, lateness));
  });

  test('a fixed delay is never short', async () => {
    expect(await timesOfRuns('fixed-delay', 1000 * (100 + lateness) + 50)).toEqual(grid(100 + lateness, 0));
  });
});

describe('G4: delayed tasks', () => {
  test('block nothing meanwhile, and join the tail when due', async () => {
    await using environment = start();
    const runner = createTaskRunner();
    const log = [];
    const note = (name) => () => log.push(`${name} ${environment.now()}`);
    runner.postDelayedTask(note('delayed'), 10, { priority: 'user-blocking' });
    runner.postTask(note('first'));
    runner.postTask(({ sleep }) => sleep(20));
    runner.postTask(note('before'));
    await environment.fastForwardBy(10);
    runner.postTask(note('after'));
    await environment.fastForwardUntilNoTasksRemain();
    expect(log).toEqual(['first 0', 'before 20', 'delayed 20', 'after 20']);
  });

  test('keep posting order when due together, and a negative delay is none', async () => {
    await using environment = start();
    const runner = createTaskRunner();
    const log = [];
    for (let n = 0; n < 200; n++) {
      runner.postDelayedTask(() => log.push(n), 1000 - n);
      await environment.fastForwardBy(1);
    }
    runner.postTask(() => log.push('plain'));
    runner.postDelayedTask(() => log.push('negative'), -5);
    await environment.fastForwardBy(800);
    expect(log).toEqual(['plain', 'negative', ...Array(200).keys()]);
  });
});

describe('G5: starvation', () => {
  /** When each of three best-effort tasks ends, among 5 s of urgent ones that take 100 ms each. */
  async function reliefTimes(where, starvationMs) {
    await using environment = start({ starvationMs, workers: 1 });
    const runner = new ParallelTaskRunner(where === 'a limited runner' ? { maxConcurrency: 1 } : {});
    const isThread = where === 'a thread';
    const urgent = isThread ? work.nap(100) : () => environment.host.spend(100);
    for (let count = 0; count < 50; count++) runner.postTask(urgent, { priority: 'user-blocking' });
    const times = [];
    environment.pool.core.addInstrument({
      onStatus: (task) => void (task.name === 'idle' && task.hasEnded && times.push(environment.now())),
    });
    for (let count = 0; count < 3; count++) {
      runner.postTask(isThread ? work.add(1, 1) : () => {}, { name: 'idle', priority: 'best-effort' });
    }
    await environment.fastForwardUntilNoTasksRemain();
    return times;
  }

  describe.each(['the event loop', 'a thread', 'a limited runner'])('on %s', (where) => {
    test('a starved priority gets one turn in each period', async () => {
      expect(await reliefTimes(where, undefined)).toEqual([1000, 2000, 3000]);
    });

    test('Infinity is strict priority', async () => {
      expect(await reliefTimes(where, Infinity)).toEqual([5000, 5000, 5000]);
    });
  });
});

describe("G14: waiting for one's own sequence", () => {
  const inner = () => 'done';

  test.each([
    ['awaiting', async ({ runner }) => void (await runner.postTask(inner))],
    ['returning from an async closure', async ({ runner }) => runner.postTask(inner)],
  ])('%s is warned of after 5 s, once, with both names', async (_how, outer) => {
    await using environment = start();
    createTaskRunner().postTask(outer, { name: 'outer' });
    await environment.fastForwardBy(4999);
    await expect(environment.fastForwardBy(1)).rejects.toThrow(/^After 5 s, .* held by "outer", ahead of "inner"/);
    await environment.fastForwardBy(60_000);
  });

  test('a returned handle, and a slow task whose post nobody awaits, are not', async () => {
    await using environment = start();
    const handedOver = createTaskRunner().postTask(({ runner }) => runner.postTask(inner));
    createTaskRunner().postTask(async ({ runner, sleep }) => {
      runner.postTask(inner);
      await sleep(10_000);
    });
    await environment.fastForwardUntilNoTasksRemain();
    expect([await handedOver, environment.now()]).toEqual(['done', 10_000]);
  });
});
