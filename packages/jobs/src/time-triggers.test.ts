import { AsyncLocalStorage } from 'node:async_hooks';
import { cron, every, JobScheduler, once } from 'taskloom/jobs';
import { DAY, HOUR, MINUTE, virtualTime } from '../test/virtual-time.js';

/** Runs one job, and notes when each run was due and when it began. */
function follow(trigger, now?: string) {
  const { time, elapsed } = virtualTime(now);
  const due: string[] = [];
  const began: number[] = [];
  const scheduler = new JobScheduler();
  const run = (at) => {
    due.push(at.toISOString().slice(5, 19));
    began.push(elapsed());
  };
  scheduler.schedule({ name: 'job', run }, trigger);
  scheduler.start();
  return { time, due, began, nextRunAt: () => scheduler.jobs()[0].nextRunAt?.toISOString().slice(5, 19) };
}

describe('every', () => {
  test.each([
    [0, [0, 1000, 2000]],
    [250, [250, 1250, 2250]],
    [2400, [2400]],
  ])('with initialDelayMs %d, the grid counts from the first slot', async (initialDelayMs, expected) => {
    const { time, began } = follow(every(1000, { initialDelayMs }));
    await time.fastForwardBy(2500);
    expect(began).toEqual(expected);
  });

  test('fires first after one interval, with the time for which it was due', async () => {
    const { time, due, began, nextRunAt } = follow(every(1000));
    expect(nextRunAt()).toBe('01-01T00:00:01');
    await time.fastForwardBy(2999);
    expect(began).toEqual([1000, 2000]);
    expect(due).toEqual(['01-01T00:00:01', '01-01T00:00:02']);
    expect(nextRunAt()).toBe('01-01T00:00:03');
  });

  test('30 days is not cut short', async () => {
    const { time, began } = follow(every(30 * DAY));
    await time.fastForwardBy(60 * DAY);
    expect(began).toEqual([30 * DAY, 60 * DAY]);
  });

  test('slots that pass while the loop is held up make one firing, and the grid stays', async () => {
    const { time, began } = follow(every(1000));
    time.pool.postTask(() => time.host.spend(4500));
    await time.runUntilIdle();
    await time.fastForwardBy(1500);
    expect(began).toEqual([4500, 5000, 6000]);
  });

  test('a jump of the wall clock changes its dates, and not its pace', async () => {
    const { time, due } = follow(every(MINUTE));
    time.jumpWallClock(DAY);
    await time.fastForwardBy(MINUTE);
    time.jumpWallClock(-HOUR);
    await time.fastForwardBy(MINUTE);
    expect(due).toEqual(['01-02T00:01:00', '01-01T23:02:00']);
  });

  test('runs see the async context of the start', async () => {
    const { time } = virtualTime();
    const storage = new AsyncLocalStorage();
    const seen: unknown[] = [];
    const scheduler = new JobScheduler();
    scheduler.schedule({ name: 'job', run: () => seen.push(storage.getStore()) }, every(10));
    storage.run('starter', () => scheduler.start());
    await time.fastForwardBy(20);
    expect(seen).toEqual(['starter', 'starter']);
  });
});

describe.each([
  ['every', () => every(1000)],
  ['cron', () => cron('* * * * * *', { timeZone: 'UTC' })],
])('%s on a host whose timer is off', (_name, trigger) => {
  test.each([-1, 3])('by %d ms: one run a slot, never early, no drift', async (errorMs) => {
    const { time, began } = follow(trigger());
    time.host.timerErrorMs = errorMs;
    await time.fastForwardBy(1_000_500);
    expect(began).toHaveLength(1000);
    expect(new Set(began.slice(1).map((ms, index) => ms - (index + 2) * 1000))).toEqual(
      new Set([Math.max(0, errorMs)]),
    );
  });
});

describe('cron', () => {
  const utc = (expression) => cron(expression, { timeZone: 'UTC' });

  test.each(['timeZone', 'timezone', 'tz'])('takes its zone from %s', (option) => {
    expect(follow(cron('0 18 * * *', { [option]: 'Asia/Tokyo' })).nextRunAt()).toBe('01-01T09:00:00');
  });

  test('a job that is added while the clock is briefly wrong keeps its time', async () => {
    const { time, elapsed } = virtualTime();
    const began: number[] = [];
    const scheduler = new JobScheduler();
    scheduler.schedule({ name: 'other', run() {} }, utc('@yearly'));
    scheduler.start();
    time.jumpWallClock(-HOUR);
    scheduler.schedule({ name: 'job', run: () => began.push(elapsed()) }, utc('0 2 * * *'));
    time.jumpWallClock(HOUR);
    await time.fastForwardBy(4 * HOUR);
    expect(began).toEqual([2 * HOUR]);
  });

  test('how far the clock went back counts from its last reading, not from the last slot', async () => {
    const { time, due } = follow(utc('0 23 * * *'));
    await time.fastForwardBy(10 * HOUR);
    time.jumpWallClock(-12 * HOUR);
    await time.fastForwardBy(2 * HOUR);
    expect(due).toEqual(['12-31T23:00:00']);
  });

  test('keeps its time through a sleep', async () => {
    const { time, began } = follow(utc('0 2 * * *'));
    time.jumpWallClock(HOUR);
    await time.fastForwardBy(3 * HOUR);
    expect(began).toEqual([2 * HOUR]);
  });

  test('a slot that was slept through runs within a minute of waking', async () => {
    const { time, due } = follow(utc('0 2 * * *'));
    time.jumpWallClock(5 * HOUR);
    await time.fastForwardBy(MINUTE);
    expect(due).toEqual(['01-01T02:00:00']);
  });

  test('a day forward makes one catch-up run, and an hour back repeats no slot', async () => {
    const { time, due } = follow(utc('* * * * *'));
    const delayed = time.pool.postTask(() => {}, { delayMs: 10 * MINUTE });
    time.jumpWallClock(DAY);
    await time.fastForwardBy(2 * MINUTE);
    expect(due.splice(0)).toEqual(['01-01T00:01:00', '01-02T00:01:00', '01-02T00:02:00']);
    expect(delayed.status).toBe('scheduled');

    time.jumpWallClock(-HOUR);
    await time.fastForwardBy(8 * MINUTE);
    expect(delayed.status).toBe('completed');
    await time.fastForwardBy(53 * MINUTE);
    expect(due).toEqual(['01-02T00:03:00']);
  });

  test('a clock that was a year fast does not silence the job for a year', async () => {
    const { time, due } = follow(utc('0 * * * *'));
    await time.fastForwardBy(HOUR + MINUTE);
    time.jumpWallClock(365 * DAY);
    await time.fastForwardBy(MINUTE);
    time.jumpWallClock(-365 * DAY);
    await time.fastForwardBy(3 * HOUR);
    expect(due).toEqual(['01-01T01:00:00', '01-01T02:00:00', '01-01T03:00:00', '01-01T04:00:00']);
  });

  test('a long way back, it still repeats no slot', async () => {
    const { time, due } = follow(utc('0 * * * *'));
    await time.fastForwardBy(2 * HOUR);
    time.jumpWallClock(-4 * HOUR);
    await time.fastForwardBy(5 * HOUR);
    expect(due).toEqual(['01-01T01:00:00', '01-01T02:00:00', '12-31T23:00:00', '01-01T00:00:00', '01-01T03:00:00']);
  });

  test.each([
    ['30 2 * * *', '2026-03-07T05:00Z', ['03-07T07:30:00', '03-08T07:00:00', '03-09T06:30:00']],
    ['30 1 * * *', '2026-10-31T04:00Z', ['10-31T05:30:00', '11-01T05:30:00', '11-02T06:30:00']],
  ])('%j in New York from %s runs once each day', async (expression, now, times) => {
    const { time, due } = follow(cron(expression, { timeZone: 'America/New_York' }), now);
    await time.fastForwardBy(3 * DAY);
    expect(due).toEqual(times);
  });
});

describe('once', () => {
  test('without a time it fires at the start', async () => {
    const { time, due, nextRunAt } = follow(once());
    await time.fastForwardUntilNoTasksRemain();
    expect(due).toEqual(['01-01T00:00:00']);
    expect(nextRunAt()).toBeUndefined();
  });

  test('a time that has passed fires at the start', async () => {
    const { time, due } = follow(once(new Date('2026-06-01Z')));
    await time.runUntilIdle();
    expect(due).toEqual(['06-01T00:00:00']);
  });

  test('it follows the wall clock, and a jump back does not repeat it', async () => {
    const { time, began, nextRunAt } = follow(once(new Date('2027-01-01T01:00Z')));
    expect(nextRunAt()).toBe('01-01T01:00:00');
    time.jumpWallClock(-HOUR);
    await time.fastForwardBy(2 * HOUR);
    time.jumpWallClock(-HOUR);
    await time.fastForwardBy(2 * HOUR);
    expect(began).toEqual([HOUR]);
  });
});

test('a wrong argument is refused when the trigger is made', () => {
  expect(() => every(0)).toThrow(/intervalMs must be .* above 0, but got 0/);
  expect(() => every('5s' as never)).toThrow(TypeError);
  expect(() => once(new Date('soon'))).toThrow(/at must be a valid Date/);
  expect(() => once(5)).toThrow(/at must be a Date, .* but got 5/);
  expect(() => every(1, { initialDelayMs: NaN })).toThrow(/initialDelayMs must be/);
  expect(() => cron('@daily', { timeZone: 'UTC', tz: 'Asia/Tokyo' } as never)).toThrow(/Give timeZone once/);
  expect(() => cron('0 0 30 2 *')).toThrow(/never fires/);
  expect(() => cron('@daily', { timeZone: 'Paris' })).toThrow(/timeZone/);
  expect(() => cron('@daily', 'UTC' as never)).toThrow(/options must be an object/);
});
