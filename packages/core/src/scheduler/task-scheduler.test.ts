import fc from 'fast-check';
import { type TaskPriority, TaskScheduler, type TaskSchedulerOptions } from 'taskloom';

const PRIORITIES: TaskPriority[] = ['best-effort', 'user-visible', 'user-blocking'];
const entry = (rank: number) => ({ rank, traits: { priority: PRIORITIES[rank] } });
type Entry = ReturnType<typeof entry>;

const operation = fc.constantFrom('post', 'post', 'post', 'getWork', 'getWork', 'remove', 'wait');
const programs = fc.array(fc.tuple(operation, fc.nat(29)), { size: 'medium' });

/** Runs a program. `check` judges each entry handed out, given those that waited, oldest first. */
function run(
  program: [string, number][],
  options: TaskSchedulerOptions,
  check: (chosen: Entry, waiting: Entry[], waitedMs: number[]) => void,
): void {
  let now = 0;
  let dispatched = 0;
  let waiting: Entry[] = [];
  /** For each rank, its last turn, or when it came to have work. */
  const since = [0, 0, 0];
  const scheduler = new TaskScheduler<Entry>({ ...options, now: () => now });
  for (const [name, number] of program) {
    let leaving: Entry | undefined;
    if (name === 'wait') {
      now += number;
    } else if (name === 'post') {
      const posted = entry(number % 3);
      if (!waiting.some(({ rank }) => rank === posted.rank)) since[posted.rank] = now;
      expect(scheduler.post(posted)).toBe(true);
      waiting.push(posted);
    } else if (name === 'remove') {
      leaving = waiting[number];
      expect(scheduler.remove(leaving ?? entry(0))).toBe(leaving !== undefined);
    } else {
      leaving = scheduler.getWork();
      expect(leaving === undefined).toBe(waiting.length === 0);
      if (leaving === undefined) continue;
      check(
        leaving,
        waiting,
        since.map((time) => now - time),
      );
      since[leaving.rank] = now;
      dispatched++;
    }
    waiting = waiting.filter((each) => each !== leaving);
    expect([scheduler.queuedCount, scheduler.dispatchedCount]).toEqual([waiting.length, dispatched]);
  }
}

const topRankOf = (entries: Entry[]) => Math.max(...entries.map(({ rank }) => rank));
const oldestOf = (entries: Entry[], rank: number) => entries.find((each) => each.rank === rank);

test("in 'fifo' mode the oldest entry goes first", () => {
  const check = (chosen: Entry, waiting: Entry[]) => expect(chosen).toBe(waiting[0]);
  fc.assert(
    fc.property(programs, (program) => run(program, { queue: 'fifo', starvationMs: 20 }, check)),
    { seed: 3 },
  );
});

test('under strict priority the oldest of the most urgent goes first', () => {
  const check = (chosen: Entry, waiting: Entry[]) => expect(chosen).toBe(oldestOf(waiting, topRankOf(waiting)));
  fc.assert(
    fc.property(programs, (program) => run(program, { starvationMs: Infinity }, check)),
    { seed: 4 },
  );
});

test('G5 a less urgent entry goes first only when its priority has starved', () => {
  let reliefs = 0;
  const check = (chosen: Entry, waiting: Entry[], waitedMs: number[]) => {
    expect(chosen).toBe(oldestOf(waiting, chosen.rank));
    if (chosen.rank === topRankOf(waiting)) return;
    expect(waitedMs[chosen.rank]).toBeGreaterThanOrEqual(20);
    reliefs++;
  };
  fc.assert(
    fc.property(programs, (program) => run(program, { starvationMs: 20 }, check)),
    { seed: 5 },
  );
  expect(reliefs).toBeGreaterThan(20);
});

test('G5 no priority starves, however long the tasks take', () => {
  const ranks = fc.subarray([0, 1, 2], { minLength: 2 });
  const durations = fc.array(fc.integer({ min: 1, max: 300 }), { minLength: 60, maxLength: 60 });
  fc.assert(
    fc.property(ranks, durations, fc.constantFrom(1, 10, 100), (ranks, durations, starvationMs) => {
      let now = 0;
      const scheduler = new TaskScheduler<Entry>({ starvationMs, now: () => now });
      const levels = ranks.map((rank) => ({ rank, lastTurnAt: 0, passedOver: 0 }));
      for (const rank of [...ranks, ...ranks]) scheduler.post(entry(rank));
      for (const ms of durations) {
        const { rank } = scheduler.getWork()!;
        scheduler.post(entry(rank));
        for (const level of levels) {
          if (level.rank === rank) Object.assign(level, { lastTurnAt: now, passedOver: 0 });
          else if (now - level.lastTurnAt >= starvationMs) level.passedOver++;
          // At most for the other starved priority, with a turn for the most urgent before and after that.
          expect(level.passedOver).toBeLessThanOrEqual(3);
        }
        now += ms;
      }
    }),
    { seed: 6 },
  );
});

test('a shutdown returns what waited, the most urgent first, and refuses the rest', () => {
  const scheduler = new TaskScheduler<Entry>();
  for (const rank of [1, 0, 2]) scheduler.post(entry(rank));
  expect(scheduler.isShutdown).toBe(false);
  expect(scheduler.shutdown().map(({ rank }) => rank)).toEqual([2, 1, 0]);
  expect([scheduler.isShutdown, scheduler.post(entry(1)), scheduler.queuedCount]).toEqual([true, false, 0]);
  expect(scheduler.getWork()).toBeUndefined();
});
