// Stored schedules hold text that an earlier release took, so that text must keep its meaning.
import { join } from 'node:path';
import fc from 'fast-check';
import { describeEachRelease } from '../../../test/support/releases.js';
import { parseCron } from '../src/calendar.js';

/** The released trigger tells its next slot as soon as it is started. */
function releasedNext(trigger, afterMs: number) {
  let next: Date | undefined;
  const host = { now: () => 0, wallClock: () => afterMs };
  const pool = { now: host.wallClock, core: { host, captureContext() {}, delays: { addAt() {} } } };
  trigger.start(() => {}, { pool, signal: new AbortController().signal, setNextRunAt: (at) => (next = at) });
  return next?.getTime();
}

function field(min: number, max: number, ...special: string[]) {
  const value = fc.integer({ min, max });
  const step = fc.integer({ min: 1, max: 7 });
  const term = fc.oneof(
    value.map(String),
    fc.constantFrom('*', '?', `${min}-${max}`, `${min}/1`, ...special),
    fc.tuple(value, value).map(([from, to]) => `${from}-${to}`),
    fc.tuple(fc.oneof(value, fc.constantFrom('*', min)), step).map(([from, by]) => `${from}/${by}`),
    fc.tuple(value, value, step).map(([from, to, by]) => `${from}-${to}/${by}`),
  );
  return fc.oneof(
    fc.constant('*'),
    term,
    fc.array(term, { minLength: 2, maxLength: 3 }).map((terms) => terms.join(',')),
  );
}

describeEachRelease('beside the release', ({ version, folder }) => {
  test('text that it took is due at the same times', () => {
    const released = require(join(folder, 'dist/node/jobs.cjs'));
    const fields = fc.tuple(
      field(0, 59),
      field(0, 59),
      field(0, 23),
      field(1, 31, 'L', 'LW', '1W', '15w', '30W', '31W'),
      field(1, 12, 'feb', 'NOV-January'),
      field(0, 7, 'fri-mon', '7#1', 'mon#5', 'friL', '0#L', 'Sat'),
    );
    const starts = fc.oneof(
      fc.integer({ min: Date.UTC(2026, 0), max: Date.UTC(2033, 0) }),
      fc.constantFrom(Date.parse('2027-03-14T06:59:58Z'), Date.parse('2027-11-07T05:59:58Z')),
    );
    let compared = 0;
    const property = fc.property(fields, fc.boolean(), starts, (parts, hasSeconds, startMs) => {
      const [text, timeZone] = [parts.slice(hasSeconds ? 0 : 1).join(' '), 'America/New_York'];
      const parse = () => parseCron(text, timeZone, () => {});
      let trigger;
      try {
        trigger = released.cron(text, { timeZone });
      } catch (error) {
        // From 0.2 on, text that is surely a mistake is refused too, and so is not stored. Such a run does not count.
        fc.pre(version === '0.1' || /never fires/.test((error as Error).message));
        return void expect(parse).toThrow(/never fires/);
      }
      const calendar = parse();
      for (let count = 0, ms = startMs; count < 3; count++, compared++) {
        const expected = releasedNext(trigger, ms);
        expect((ms = calendar.next(ms)!)).toBe(expected);
      }
    });
    fc.assert(property, { seed: 1, numRuns: Number(process.env.RUNS ?? 500) });
    expect(compared).toBeGreaterThan(1400);
  });
});
