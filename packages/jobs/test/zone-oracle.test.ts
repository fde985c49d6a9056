// The calendar against an oracle that shares no code with it, and only watches a zone's clock tick.
import { execFileSync } from 'node:child_process';
import { parseCron } from '../src/calendar.js';

const MINUTE = 60_000;
const STEP = 15 * MINUTE;
const HOUR = 4 * STEP;
const WEEK = 7 * 24 * HOUR;
const [FROM, TO] = [Date.UTC(2022, 0), Date.UTC(2030, 0)];

/** What the clock shows, counted as if it were UTC. */
function clockOf(timeZone: string) {
  const format = new Intl.DateTimeFormat('sv', { timeZone, dateStyle: 'short', timeStyle: 'short' });
  return (ms: number) => Date.parse(`${format.format(ms).replace(' ', 'T')}Z`);
}

function changesOf(clock: (ms: number) => number, from: number, to: number): number[] {
  const changes: number[] = [];
  for (let start = from, offset = clock(start) - start; start < to; start += 4 * WEEK) {
    let [before, after] = [start, start + 4 * WEEK];
    const nextOffset = clock(after) - after;
    while (nextOffset !== offset && after - before > MINUTE) {
      const middle = before + Math.floor((after - before) / MINUTE / 2) * MINUTE;
      if (clock(middle) - middle === offset) before = middle;
      else after = middle;
    }
    if (nextOffset !== offset) changes.push(after);
    offset = nextOffset;
  }
  return changes;
}

/** Each expression, whether it names times of day, and the readings that it matches. */
function schedulesAround(reading: number): [string, boolean, (time: Date) => boolean][] {
  const near = [-4, -2, -1, 0, 1, 2, 4].map((steps) => new Date(reading + steps * STEP));
  const schedules = near.flatMap((at): ReturnType<typeof schedulesAround> => {
    const [minute, hour, weekday] = [at.getUTCMinutes(), at.getUTCHours(), at.getUTCDay()];
    const isTime = (time: Date) => time.getUTCMinutes() === minute && time.getUTCHours() === hour;
    return [
      [`${minute} ${hour} * * *`, true, isTime],
      [`${minute} ${hour} * * ${weekday}`, true, (time) => isTime(time) && time.getUTCDay() === weekday],
      [`*/15 ${hour} * * *`, false, (time) => time.getUTCHours() === hour && time.getUTCMinutes() % 15 === 0],
    ];
  });
  return [...schedules, ['30 * * * *', false, (time) => time.getUTCMinutes() === 30]];
}

function disagreements(zone: string, changeMs: number, clock: (ms: number) => number): string[] {
  const quarterMs = changeMs - (changeMs % STEP);
  const quarters = Array.from({ length: 52 * 4 }, (_, index) => quarterMs - 26 * HOUR + index * STEP);
  const ticks = [...new Set([...quarters, changeMs])].sort((a, b) => a - b);
  const readings = ticks.map(clock);
  return schedulesAround(clock(quarterMs - STEP) + STEP).flatMap(([expression, isTimeOfDay, matches]) => {
    let highest = readings[0];
    const expected = ticks.slice(1).filter((_ms, index) => {
      if (!isTimeOfDay) return matches(new Date(readings[index + 1]));
      let isReached = false;
      while (highest + STEP <= readings[index + 1]) isReached = matches(new Date((highest += STEP))) || isReached;
      return isReached;
    });
    const calendar = parseCron(expression, zone);
    const starts = [ticks[0], ...expected, changeMs - 1, changeMs, changeMs + STEP];
    return starts.flatMap((afterMs) => {
      const [due, actual] = [expected.find((ms) => ms > afterMs), calendar.next(afterMs)!];
      const isRight = due === undefined ? actual > ticks.at(-1)! : actual === due;
      return isRight ? [] : [`${expression} in ${zone} after ${new Date(afterMs).toISOString()}`];
    });
  });
}

test("every zone's changes of the clock, over eight years", () => {
  // Many zones change their clocks in just the same way.
  const kinds = new Map<string, string[]>();
  for (const zone of Intl.supportedValuesOf('timeZone')) {
    const clock = clockOf(zone);
    for (const ms of changesOf(clock, FROM, TO)) {
      const kind = `${ms} ${clock(ms - STEP)} ${clock(ms)}`;
      if (!kinds.has(kind)) kinds.set(kind, disagreements(zone, ms, clock));
    }
  }
  expect(kinds.size).toBeGreaterThan(300);
  expect([...kinds.values()].flat()).toEqual([]);
});

test('the day that Samoa left out', () => {
  expect(disagreements('Pacific/Apia', Date.parse('2011-12-30T10:00Z'), clockOf('Pacific/Apia'))).toEqual([]);
});

test('the local zone is read as a named one is', () => {
  const script = `
    const { cron, JobScheduler } = require('taskloom/jobs');
    const { TaskEnvironment } = require('taskloom/testing');
    new TaskEnvironment({ now: new Date('2027-03-27T12:00Z') });
    const scheduler = new JobScheduler();
    scheduler.schedule({ name: 'job', run() {} }, cron('30 23 * * *'));
    scheduler.start();
    console.log(scheduler.jobs()[0].nextRunAt.toISOString());
    scheduler.stop();`;
  const env = { ...process.env, TZ: 'America/Nuuk' };
  expect(execFileSync(process.execPath, ['-e', script], { env, encoding: 'utf8' })).toBe('2027-03-28T01:00:00.000Z\n');
});
