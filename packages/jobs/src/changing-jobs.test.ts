import { EventEmitter } from 'node:events';
import fc from 'fast-check';
import { cron, every, JobScheduler, once, onEvent, type OverlapPolicy } from 'taskloom/jobs';
import { TaskEnvironment } from 'taskloom/testing';
import { Census } from '../../core/test/garbage.js';
import { gate, HOUR, virtualTime } from '../test/virtual-time.js';

const POLICIES: OverlapPolicy[] = ['skip', 'queue', 'queue-all', 'replace'];
const never = { start() {} };

/** A started scheduler, and a job that notes when it ran. */
function setUp(options = {}) {
  const { time, errors, elapsed } = virtualTime();
  const scheduler = new JobScheduler(options);
  scheduler.start();
  const began: number[] = [];
  const job = { name: 'job', run: () => void began.push(elapsed()) };

  const log: string[] = [];
  const { open: release, opened } = gate();
  const held = (label: string, jobOptions = {}) => ({
    name: 'job',
    options: jobOptions,
    async run(_event, { signal }) {
      log.push(`start ${label}`);
      await opened;
      log.push(`${signal.aborted ? 'aborted' : 'end'} ${label}`);
    },
  });
  return { time, errors, scheduler, began, job, log, held, release };
}

describe('update', () => {
  test('moves a job that was added after the start', async () => {
    const { time, scheduler, began, job } = setUp();
    await time.fastForwardBy(500);
    scheduler.schedule(job, every(1000));
    await time.fastForwardBy(1200);
    scheduler.update('job', every(300));
    expect(scheduler.jobs()[0].nextRunAt).toEqual(new Date(time.now() + 300));
    await time.fastForwardBy(1000);
    expect(began).toEqual([1500, 2000, 2300, 2600]);
  });

  test.each([
    ['every', () => every(1000), [1000, 2000]],
    ['once', () => once('2027-01-01T00:00:01Z'), [1000]],
  ])('to an equal %s keeps the place in time', async (_name, trigger, expected) => {
    const { time, scheduler, began, job } = setUp();
    scheduler.schedule(job, trigger());
    for (let count = 0; count < 4; count++) {
      await time.fastForwardBy(600);
      scheduler.update('job', trigger());
    }
    expect(began).toEqual(expected);
  });

  test('ends the old trigger, and no longer heeds it', async () => {
    const { time, scheduler, began, job } = setUp();
    let old: any;
    scheduler.schedule(job, { start: (fire, context) => void (old = { fire, ...context }) });
    expect(() => scheduler.update('job', '@daily' as never)).toThrow(/trigger must be a trigger/);
    expect(old.signal.aborted).toBe(false);
    scheduler.update('job', never);
    old.fire();
    old.setNextRunAt(new Date());
    await time.runUntilIdle();
    expect([old.signal.aborted, began]).toEqual([true, []]);
    expect(scheduler.jobs()).toEqual([{ name: 'job', running: false, runs: 0, skipped: 0 }]);
  });
});

describe('pause', () => {
  test('makes nothing up, keeps the grid, and lets fireNow through', async () => {
    const { time, scheduler, began, job } = setUp();
    scheduler.schedule(job, every(1000));
    scheduler.pause('job');
    await time.fastForwardBy(2500);
    expect(scheduler.jobs()).toEqual([{ name: 'job', running: false, runs: 0, skipped: 0, paused: true }]);
    scheduler.fireNow('job');
    await time.fastForwardBy(1000);
    scheduler.resume('job');
    await time.fastForwardBy(1000);
    expect(began).toEqual([2500, 4000]);
  });

  test('outlasts an update, and makes up the time of a once', async () => {
    const { time, scheduler, began, job } = setUp();
    scheduler.schedule(job, never);
    scheduler.pause('job');
    scheduler.update('job', once(time.now() + 100));
    await time.fastForwardBy(500);
    for (const step of ['resume', 'pause', 'resume'] as const) scheduler[step]('job');
    await time.fastForwardBy(500);
    expect(began).toEqual([500]);
  });

  test('drops the backlog, and the run goes on', async () => {
    const { time, scheduler, log, held, release } = setUp();
    scheduler.schedule(held('a'), never, 'queue-all');
    for (let count = 0; count < 3; count++) scheduler.fireNow('job');
    await time.runUntilIdle();
    scheduler.pause('job');
    release();
    await time.runUntilIdle();
    expect(log).toEqual(['start a', 'end a']);
    expect(scheduler.jobs()[0].skipped).toBe(2);
  });

  test('stops pulling an iterable, which goes on where it was', async () => {
    const { time, scheduler } = setUp();
    const events: number[] = [];
    let pulled = 0;
    async function* items() {
      while (pulled < 5) yield ++pulled;
    }
    scheduler.schedule({ name: 'job', run: (item) => events.push(item) }, onEvent<number>(items()), 'queue-all');
    scheduler.pause('job');
    await time.runUntilIdle();
    expect([pulled, events]).toEqual([1, []]);
    scheduler.resume('job');
    await time.runUntilIdle();
    expect(events).toEqual([1, 2, 3, 4, 5]);
  });
});

test('fireNow gives the time or an event, and before the start waits for it', async () => {
  const { time } = virtualTime();
  const events: unknown[] = [];
  const scheduler = new JobScheduler();
  for (const name of ['kept', 'deleted']) {
    scheduler.schedule({ name, run: (event) => events.push(event) }, never, 'queue-all');
    scheduler.fireNow(name);
  }
  scheduler.delete('deleted');
  await time.fastForwardBy(100);
  scheduler.start();
  scheduler.fireNow('kept', 'mine');
  await time.runUntilIdle();
  expect(events).toEqual([new Date(time.now()), 'mine']);
});

describe('delete', () => {
  test.each(POLICIES)('%s: the run finishes, and a new job of that name waits for it', async (policy) => {
    const { time, errors, scheduler, log, held, release } = setUp({ maxBacklog: 1 });
    for (const label of ['a', 'b']) {
      scheduler.schedule(held(label), once(), policy);
      await time.runUntilIdle();
      scheduler.delete('job');
    }
    expect(scheduler.jobs()).toEqual([]);
    scheduler.schedule(held('c'), once(), policy);
    await time.runUntilIdle();
    release();
    await time.runUntilIdle();
    expect(log).toEqual(['start a', 'end a', 'start c', 'end c']);
    expect(errors).toEqual([]);
  });

  test.each([false, true])("it still does in the pool's shutdown, drain %s", async (drain) => {
    const { time, scheduler, log, held, release } = setUp();
    scheduler.schedule(held('a', { shutdownBehavior: 'block' }), once());
    await time.runUntilIdle();
    scheduler.delete('job');
    scheduler.schedule(held('b', { shutdownBehavior: 'block' }), once());
    const shutdown = time.pool.shutdown({ drain });
    expect(() => scheduler.fireNow('job')).toThrow(/has been shut down/);
    await time.runUntilIdle();
    release();
    await shutdown;
    expect(log).toEqual(['start a', 'end a', 'start b', 'end b']);
  });

  test.each([
    [false, 'end a'],
    [true, 'aborted a'],
  ])('a stop, force %s, covers the run of a deleted job', async (force, ending) => {
    const { time, scheduler, log, held, release } = setUp();
    scheduler.schedule(held('a'), once());
    await time.runUntilIdle();
    scheduler.delete('job');
    const stopped = scheduler.stop({ force }).then(() => log.push('stopped'));
    await time.runUntilIdle();
    release();
    await stopped;
    expect(log).toEqual(['start a', ending, 'stopped']);
  });

  test('a deleted job holds no memory, timer or listener', async () => {
    const { time, scheduler } = setUp();
    const census = new Census();
    const emitter = new EventEmitter();
    const add = (name, trigger, isSelfDeleting) => {
      scheduler.schedule(census.track({ name, run: () => void (isSelfDeleting && scheduler.delete(name)) }), trigger);
      scheduler.fireNow(name);
    };
    [every(HOUR), cron('@daily'), once(time.now() + HOUR), onEvent(emitter, 'go')].forEach((trigger, index) => {
      for (const kind of ['idle', 'paused', 'running']) add(`${kind} ${index}`, trigger, kind === 'running');
      scheduler.pause(`paused ${index}`);
    });
    await time.runUntilIdle();
    for (const { name } of scheduler.jobs()) scheduler.delete(name);
    expect(await census.survivors()).toBe(0);
    expect([time.pool.core.delays.heap.size, emitter.listenerCount('go')]).toEqual([0, 0]);
  });
});

test('an unknown name is not found, and after the stop a job can only be paused or deleted', async () => {
  const { scheduler, job } = setUp();
  const call = (method) => () => scheduler[method]('job', never);
  for (const method of ['update', 'pause', 'resume', 'fireNow', 'delete'])
    expect(call(method)).toThrow(expect.objectContaining({ code: 'ERR_NOT_FOUND' }));
  scheduler.schedule(job, never);
  await scheduler.stop();
  for (const method of ['update', 'resume', 'fireNow'])
    expect(call(method)).toThrow(expect.objectContaining({ code: 'ERR_INVALID_STATE' }));
  scheduler.pause('job');
  scheduler.delete('job');
  expect(scheduler.jobs()).toEqual([]);
});

test('whatever is done to a name, its runs never overlap, and none outlasts the stop', async () => {
  const verbs = fc.constantFrom('replace', 'update', 'pause', 'resume', 'fireNow');
  const steps = fc.array(fc.tuple(verbs, fc.constantFrom(...POLICIES), fc.nat(12)), { minLength: 10, maxLength: 30 });
  let runs = 0;
  const property = fc.asyncProperty(steps, async (program) => {
    await using time = new TaskEnvironment();
    let running = 0;
    const run = async () => {
      runs++;
      expect(++running).toBe(1);
      await time.pool.postTask(() => {}, { delayMs: 20 });
      running--;
    };
    const scheduler = new JobScheduler();
    scheduler.schedule({ name: 'job', run }, once());
    scheduler.start();
    for (const [verb, policy, ms] of program) {
      if (verb === 'replace') {
        scheduler.delete('job');
        scheduler.schedule({ name: 'job', run }, every(7, { initialDelayMs: 0 }), policy);
      } else scheduler[verb]('job', every(ms + 1));
      if (ms > 2) await time.fastForwardBy(ms);
    }
    const stopped = scheduler.stop().then(() => running);
    await time.fastForwardUntilNoTasksRemain();
    expect(await stopped).toBe(0);
  });
  await fc.assert(property, { seed: 1, numRuns: 100 });
  expect(runs).toBeGreaterThan(300);
});
