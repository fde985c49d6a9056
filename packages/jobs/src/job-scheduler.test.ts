import { execFileSync } from 'node:child_process';
import { EventEmitter } from 'node:events';
import { join } from 'node:path';
import { threadModule, ThreadPool } from 'taskloom';
import { every, JobScheduler, once, onEvent, type OverlapPolicy } from 'taskloom/jobs';
import { gate, virtualTime } from '../test/virtual-time.js';

const POLICIES: OverlapPolicy[] = ['skip', 'queue', 'queue-all', 'replace'];
const INVALID_STATE = expect.objectContaining({ code: 'ERR_INVALID_STATE' });
const idleJob = (name) => ({ name, run() {} });

/** A job that is busy with event 1 until `release`, whatever its signal says, and has been fired with 2 and 3. */
async function busyJob(policy, options = {}) {
  const { time, errors } = virtualTime();
  const emitter = new EventEmitter();
  const { open: release, opened } = gate();
  const log: string[] = [];
  const scheduler = new JobScheduler(options);
  const run = async (event, { signal }) => {
    log.push(`start ${event}`);
    await opened;
    log.push(`${signal.aborted ? 'aborted' : 'end'} ${event}`);
  };
  scheduler.schedule({ name: 'job', run }, onEvent(emitter, 'go'), policy);
  scheduler.start();
  for (const event of [1, 2, 3]) {
    emitter.emit('go', event);
    await time.runUntilIdle();
  }
  expect(log).toEqual(['start 1']);
  return { time, errors, emitter, scheduler, log, release };
}

describe('overlap', () => {
  test.each([
    [undefined, 'start 1, end 1', 2],
    ['skip', 'start 1, end 1', 2],
    ['queue', 'start 1, end 1, start 3, end 3', 1],
    ['queue-all', 'start 1, end 1, start 2, end 2, start 3, end 3', 0],
    ['replace', 'start 1, aborted 1, start 3, end 3', 1],
  ])('%s: %s', async (policy, expected, skipped) => {
    const { time, errors, scheduler, log, release } = await busyJob(policy);
    expect(scheduler.jobs()).toEqual([{ name: 'job', running: true, runs: 1, skipped }]);
    release();
    await time.runUntilIdle();
    expect(log.join(', ')).toBe(expected);
    expect(scheduler.jobs()).toEqual([{ name: 'job', running: false, runs: 3 - skipped, skipped }]);
    expect(errors).toEqual([]);
  });

  test.each([
    ['skip', [1]],
    ['queue', [1, 3]],
    ['queue-all', [1, 2, 3]],
    ['replace', [3]],
  ])('%s: of three firings in one go, it runs %j', async (policy, expected) => {
    const { time } = virtualTime();
    const events: number[] = [];
    const scheduler = new JobScheduler();
    const burst = { start: (fire) => [1, 2, 3].forEach((event) => fire(event)) };
    scheduler.schedule<number>({ name: 'job', run: (event) => events.push(event) }, burst, policy as OverlapPolicy);
    scheduler.start();
    expect(events).toEqual([]);
    await time.runUntilIdle();
    expect(events).toEqual(expected);
  });

  test('a firing past the backlog is refused and reported', async () => {
    const { time, errors, scheduler, log, release } = await busyJob('queue-all', { maxBacklog: 1 });
    release();
    await time.runUntilIdle();
    expect(log).toEqual(['start 1', 'end 1', 'start 2', 'end 2']);
    expect(errors.map((error) => error.code)).toEqual(['ERR_QUEUE_FULL']);
    expect(scheduler.jobs()[0]).toMatchObject({ skipped: 1, lastError: errors[0] });
  });

  test.each(POLICIES)('%s: a slow job that sometimes throws never overlaps, and goes on', async (policy) => {
    const { time, errors, elapsed } = virtualTime();
    const starts: number[] = [];
    let running = 0;
    let mostRunning = 0;
    const run = async () => {
      mostRunning = Math.max(mostRunning, ++running);
      const isFaulty = starts.push(elapsed()) % 3 === 0;
      if (!isFaulty) await time.pool.postTask(() => {}, { delayMs: 1100 }).catch(() => {});
      running--;
      if (isFaulty) throw new Error('faulty');
    };
    const scheduler = new JobScheduler();
    scheduler.schedule({ name: 'job', run }, every(1000), policy);
    scheduler.start();
    await time.fastForwardBy(60_000);
    expect(mostRunning).toBe(1);
    expect(starts.at(-1)).toBeGreaterThanOrEqual(58_000);
    expect(errors).toHaveLength(Math.floor(starts.length / 3));
    expect(scheduler.jobs()[0]).toMatchObject({ runs: starts.length, lastError: { message: 'faulty' } });
  });
});

describe('stop', () => {
  test.each([
    ['skip', false, 'start 1, end 1'],
    ['queue', false, 'start 1, end 1'],
    ['queue-all', false, 'start 1, end 1, start 2, end 2, start 3, end 3'],
    ['replace', false, 'start 1, aborted 1'],
    ...POLICIES.map((policy) => [policy, true, 'start 1, aborted 1']),
  ])('%s, force %s: %s', async (policy, force, expected) => {
    const { time, errors, emitter, scheduler, log, release } = await busyJob(policy);
    const stopped = scheduler.stop({ force: force as boolean }).then(() => log.push('stopped'));
    emitter.emit('go', 4);
    await time.runUntilIdle();
    release();
    await stopped;
    await time.runUntilIdle();
    expect(log.join(', ')).toBe(`${expected}, stopped`);
    expect(errors).toEqual([]);
  });

  test('a stop that takes too long can be forced', async () => {
    const { scheduler, log, release } = await busyJob('queue-all');
    const stops = [scheduler.stop(), scheduler.stop({ force: true })];
    release();
    await Promise.all(stops);
    expect(log).toEqual(['start 1', 'aborted 1']);
  });

  test('a run can stop its own scheduler, which leaves no timer behind', async () => {
    const { time } = virtualTime();
    const scheduler = new JobScheduler();
    scheduler.schedule({ name: 'job', run: () => void scheduler.stop() }, every(10));
    scheduler.start();
    await time.fastForwardBy(100);
    expect(scheduler.jobs()).toEqual([{ name: 'job', running: false, runs: 1, skipped: 0 }]);
    expect(time.pool.core.delays.heap.size).toBe(0);
  });

  test.each([
    [false, 'start 1, aborted 1'],
    [true, 'start 1, end 1, start 2, end 2, start 3, end 3'],
  ])("the pool's shutdown, drain %s, ends the triggers: %s", async (drain, expected) => {
    const { time, errors, emitter, scheduler, log, release } = await busyJob('queue-all');
    const shutdown = time.pool.shutdown({ drain });
    emitter.emit('go', 4);
    release();
    await shutdown;
    expect(emitter.listenerCount('go')).toBe(0);
    await scheduler.stop();
    expect(log.join(', ')).toBe(expected);
    expect(errors).toEqual([]);
    expect(() => new JobScheduler({ pool: time.pool }).start()).toThrow(INVALID_STATE);
  });

  test('disposing works in any phase', async () => {
    const { scheduler, log, release } = await busyJob('skip');
    await new JobScheduler()[Symbol.asyncDispose]();
    const disposals = [1, 2].map(() => scheduler[Symbol.asyncDispose]().then(() => log.push('disposed')));
    release();
    await Promise.all(disposals);
    expect(log).toEqual(['start 1', 'end 1', 'disposed', 'disposed']);
  });
});

test('its life goes one way', async () => {
  virtualTime();
  const scheduler = new JobScheduler();
  await expect(scheduler.stop()).rejects.toEqual(INVALID_STATE);
  scheduler.schedule(undefined, once());
  scheduler.schedule(idleJob('a'), once());
  expect(() => scheduler.schedule(idleJob('a'), once())).toThrow(INVALID_STATE);
  scheduler.start();
  expect(() => scheduler.start()).toThrow(INVALID_STATE);
  await scheduler.stop();
  expect(() => scheduler.schedule(idleJob('b'), once())).toThrow(INVALID_STATE);
  await expect(scheduler.stop()).rejects.toEqual(INVALID_STATE);
  await expect(scheduler.stop({ force: true })).rejects.toEqual(INVALID_STATE);
  expect(() => scheduler.start()).toThrow(INVALID_STATE);
  expect(scheduler.jobs()).toEqual([{ name: 'a', running: false, runs: 1, skipped: 0 }]);
});

test('a wrong argument is refused by name, and schedules nothing', () => {
  const scheduler: any = new JobScheduler();
  expect(() => scheduler.schedule(() => {}, once())).toThrow(/job must be an object/);
  expect(() => scheduler.schedule({ run() {} }, once())).toThrow(/job.name must be a string/);
  expect(() => scheduler.schedule({ name: 'a' }, once())).toThrow(/job.run must be a function/);
  expect(() => scheduler.schedule({ ...idleJob('a'), options: { priority: 'high' } }, once())).toThrow(/priority/);
  expect(() => scheduler.schedule(idleJob('a'), '* * * * *')).toThrow(/trigger must be a trigger/);
  expect(() => scheduler.schedule(idleJob('a'), once(), 'wait')).toThrow(/overlap must be one of/);
  expect(() => new JobScheduler({ maxBacklog: 0 })).toThrow(/maxBacklog/);
  expect(scheduler.jobs()).toEqual([]);
});

test("a job's priority and timeout apply to its runs", async () => {
  const { time, errors } = virtualTime();
  const order: string[] = [];
  const scheduler = new JobScheduler();
  for (const priority of ['best-effort', 'user-blocking'] as const) {
    const run = (_at, { name, sleep }) => (order.push(name), sleep(100));
    scheduler.schedule({ name: priority, run, options: { priority, timeoutMs: 50 } }, once());
  }
  scheduler.start();
  await time.fastForwardBy(100);
  expect(order).toEqual(['user-blocking', 'best-effort']);
  expect(errors.map((error) => error.code)).toEqual(['ERR_TASK_TIMEOUT', 'ERR_TASK_TIMEOUT']);
  expect(scheduler.jobs()[0].lastError).toMatchObject({ code: 'ERR_TASK_TIMEOUT' });
});

test('a trigger that throws is reported, and the others start', async () => {
  const { time, errors } = virtualTime();
  const scheduler = new JobScheduler();
  scheduler.schedule(idleJob('broken'), { start: () => JSON.parse('{') });
  scheduler.schedule(idleJob('sound'), once());
  scheduler.start();
  await time.runUntilIdle();
  expect(errors).toMatchObject([{ message: expect.stringContaining('"broken"'), cause: { name: 'SyntaxError' } }]);
  expect(scheduler.jobs().map(({ runs }) => runs)).toEqual([0, 1]);
});

test('a forced stop ends a run that spins on a real thread', async () => {
  await using pool = new ThreadPool({ killAfterMs: 10 });
  const work = threadModule(join(__dirname, '../test/work.cjs'));
  const words = new Int32Array(new SharedArrayBuffer(4));
  const scheduler = new JobScheduler({ pool });
  scheduler.schedule({ name: 'job', run: () => work.spin(words) }, once());
  scheduler.start();
  await (Atomics as any).waitAsync(words, 0, 0).value;
  await scheduler.stop({ force: true });
  expect(scheduler.jobs()).toEqual([{ name: 'job', running: false, runs: 1, skipped: 0 }]);
  expect(pool.stats().threads).toBe(0);
});

test('a function of a thread module is run with the event alone', async () => {
  await using pool = new ThreadPool();
  const work = threadModule(join(__dirname, '../test/work.cjs'));
  const [emitter, words] = [new EventEmitter(), new Int32Array(new SharedArrayBuffer(4))];
  const scheduler = new JobScheduler({ pool });
  scheduler.schedule({ name: 'job', run: work.countArguments }, onEvent(emitter, 'go'));
  scheduler.start();
  emitter.emit('go', words);
  while (scheduler.jobs()[0].runs === 0) await new Promise((wake) => setImmediate(wake));
  await scheduler.stop();
  expect(words[0]).toBe(1);
});

test('a schedule holds the process open until the stop, and a retained report does not', () => {
  const script = `
    const { cron, every, JobScheduler, TaskTracker } = require('taskloom/jobs');
    const scheduler = new JobScheduler();
    scheduler.schedule({ name: 'far', run() {} }, cron('@yearly'));
    scheduler.schedule({ name: 'near', run: () => void scheduler.stop().then(() => console.log('stopped')) }, every(50));
    scheduler.start();
    new TaskTracker({ retainMs: 3_600_000 }).submit(() => 1);`;
  expect(execFileSync(process.execPath, ['-e', script], { encoding: 'utf8', timeout: 170_000 })).toBe('stopped\n');
});
