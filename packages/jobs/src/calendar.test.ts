import fc from 'fast-check';
import { nextOnGrid, parseCron } from './calendar.js';

function dueTimes(expression, from, count, timeZone = 'UTC') {
  const calendar = parseCron(expression, timeZone);
  let ms = Date.parse(from);
  return Array.from({ length: count }, () => new Date((ms = calendar.next(ms)!)).toISOString().slice(5, 16));
}

describe('cron text', () => {
  test('five fields begin with the minute, and six with the second', () => {
    expect(parseCron('5 * * * *', 'UTC').next(0)).toBe(300_000);
    expect(parseCron('5 * * * * *', 'UTC').next(0)).toBe(5_000);
  });

  test.each([
    ['0 9 * * mon-FRI', '0 9 * * 1,2,3,4,5'],
    ['0 9 * * Monday-Thurs', '0 9 * * 1,2,3,4'],
    ['0 9 * * 7', '0 9 * * 0'],
    ['0 9 * * fri-mon', '0 9 * * 5,6,0,1'],
    ['0 9 * * sat-sun', '0 9 * * 6,0'],
    ['0 9 * * sun-sun', '0 9 * * 0'],
    ['0 9 * * 7-2', '0 9 * * 0,1,2'],
    ['0 9 * * 0-7', '0 9 * * *'],
    ['0 22-2/2 * * *', '0 22,0,2 * * *'],
    ['0 0 1 NOV-february *', '0 0 1 11,12,1,2 *'],
    ['0/15 * * * *', '0,15,30,45 * * * *'],
    ['5/20 * * * *', '5,25,45 * * * *'],
    ['0 0 9 ? * MON', '0 9 * * 1'],
    ['0 0 9 1/1 * ?', '0 9 * * *'],
    ['0 0 9 1/1 * MON', '0 9 * * 1'],
    ['0 9 */1 * MON', '0 9 * * 1'],
    ['@Daily', '0 0 * * *'],
    ['00 09 01, 15 * *', '0 9 1,15 * *'],
    ['"0 9 * * *"', '0 9 * * *'],
    ["'0 9 * * *',", '0 9 * * *'],
    ['\u201c0 9 * * *\u201d.', '0 9 * * *'],
    ['`@daily`', '0 0 * * *'],
    ['```cron\n0 9 * * *\n```', '0 9 * * *'],
    ['0 9 * * * # mornings, at 9', '0 9 * * *'],
    ['0 9 * * *#mornings', '0 9 * * *'],
    ['0 9 * * fri#2 # payday', '0 9 * * fri#2'],
    ['0 9 * * fri #2nd shift', '0 9 * * fri'],
    ['# m h dom mon dow\r\n0 9 * * *\r\n', '0 9 * * *'],
    ['export BACKUP_CRON="0 9 * * *" # it\'s early', '0 9 * * *'],
    ["  - cron: '0 9 * * 1-5'", '0 9 * * 1-5'],
    ['"schedule": "0 9 * * *",', '0 9 * * *'],
    ["cron('0 9 * * *'); // mornings", '0 9 * * *'],
    ['\\*/5 9 \\* \\* \\*', '*/5 9 * * *'],
    ['&quot;0&nbsp;9 &#42; &#x2A; \u2217&quot;', '0 9 * * *'],
    ['* / 5 9 * * mon - fri', '*/5 9 * * 1-5'],
    ['0 9 * * mon -fri.', '0 9 * * 1-5'],
    ['"0 9 * * *', '0 9 * * *'],
    ['> (0 9 * * *)', '0 9 * * *'],
    ['\u2022 **0 9 * * ***', '0 9 * * *'],
    ['<code>0 9 1  ,15 * *</code>', '0 9 1,15 * *'],
    ['0 9 * * *\\n', '0 9 * * *'],
    ['SHELL=/bin/sh\nMAILTO=""\nexport TZ=UTC\n0 9 * * *', '0 9 * * *'],
    ['0 0 12 * * ? *', '0 12 * * *'],
    ['0 15 10 ? * MON-FRI *', '15 10 * * 1-5'],
    ['0 15 10 ? * FRI#3 *', '15 10 * * 5#3'],
    ['0 15 10 * * 1-5 *', '15 10 * * 1-5'],
    ['CRON_TZ=UTC 0 9 * * *', '0 9 * * *'],
    ['\ufeff  0\t9 \u00a0* * mon\u2013fri\u200b\r\n', '0 9 * * 1-5'],
  ])('%j means %j', (typed, plain) => {
    expect(dueTimes(typed, '2027-01-01', 12)).toEqual(dueTimes(plain, '2027-01-01', 12));
  });

  test.each([
    ['0 0 L * *', ['02-28T00:00', '03-31T00:00']],
    ['0 0 L-2 * *', ['02-26T00:00', '03-29T00:00']],
    ['0 0 L-30 * *', ['03-01T00:00', '05-01T00:00']],
    ['0 0 L-1W * *', ['02-26T00:00', '03-30T00:00']],
    ['0 0 lw * *', ['02-26T00:00', '03-31T00:00']],
    ['0 0 6W * *', ['02-05T00:00', '03-05T00:00']],
    ['0 0 * * friL', ['02-26T00:00', '03-26T00:00']],
    ['0 0 * * Friday#2', ['02-12T00:00', '03-12T00:00']],
    ['0 0 3 * tue', ['02-02T00:00', '02-03T00:00']],
  ])('%j chooses its days', (expression, times) => {
    expect(dueTimes(expression, '2027-02-01', 2)).toEqual(times);
  });

  test.each([
    ['60 * * * * *', /second field, "60": "60" is not a number from 0 to 59/],
    ['*/90 * * * *', /minute field.*step must be from 1 to 60/],
    ['*/0 * * * *', /minute field/],
    ['1,,2 * * * *', /minute field/],
    ['1.5 * * * *', /minute field/],
    ['0 24 * * *', /hour field/],
    ['0 9am * * *', /hour field/],
    ['0 9:30 * * *', /hour field/],
    ['0 0 0 * *', /day-of-month field/],
    ['0 0 * mon *', /wrong month field.*name such as feb/],
    ['0 0 * * 8', /day-of-week field/],
    ['0 0 * * 1#6', /day-of-week field/],
    ['0 0 * * * backup.sh', /day-of-week field/],
    ['0 0 30 2 *', /never fires.*day-of-month/],
    ['* * * *', /five fields.*but has 4/],
    ['0 0 0 * * * 5', /but has 7/],
    ['0 0 0 * * * 2030', /field for the year.*Write "0 0 0 \* \* \*"/],
    ['0 0 0 ? * 2 2030-2032', /field for the year.*Write "0 0 0 \* \* MON"/],
    ['0 9 1 1 * 2030', /field for the year.*Write "0 9 1 1 \*"/],
    ['0 12 * * ? *', /AWS's form.*Write "0 12 \* \* \*"$/],
    ['cron(0 12 ? * MON-FRI *)', /AWS's form.*Write "0 12 \* \* MON-FRI"$/],
    ['"cron(0/15 8 ? * 2-6 2030)"', /AWS's form.*Write "0\/15 8 \* \* MON-FRI", which fires in every year/],
    ['0 8 ? * 6L *', /AWS's form.*Write "0 8 \* \* FRIL"/],
    ['0 15 10 ? * 6#3 *', /Quartz's form.*write "0 15 10 \* \* FRI#3"/],
    ['0 9 * * * /usr/bin/backup --all > /dev/null 2>&1', /crontab line.*"\/usr\/bin\/backup".*write "0 9 \* \* \*"/],
    ['0 9 * * 1 root run-parts', /crontab line.*write "0 9 \* \* 1"/],
    ['0 9 * * * backup.sh', /crontab line/],
    ['@daily ./backup', /crontab line.*write "@daily"/],
    ['0 9 * * * Asia/Tokyo', /ends with a time zone/],
    ['0 9 * * *\n0 18 * * *', /has 2 lines/],
    ['TIMEZONE=Asia/Tokyo\n0 9 * * *', /has 2 lines/],
    ['RANDOM_DELAY=30\n0 9 * * *', /has 2 lines/],
    ['0 9 * * * TZ=Asia/Tokyo', /ends with a time zone/],
    ['0 0 12 ? * L *', /Quartz's form.*SAT/],
    ['0+9+*+*+*', /space between/],
    ['2027-01-04T09:00:00Z', /is one time. Write once/],
    ['@every 5m', /is an interval. Write every\(300000\)/],
    ['@every 1h30m', /every\(5400000\)/],
    ['rate(2 hours)', /every\(7200000\)/],
    ['0 9 * * fri #2', /write fri#2 with no space/],
    ['# 0 9 * * *', /all a comment/],
    ['H 9 * * *', /Jenkins/],
    ['0 9   ', /taken its stars/],
    ['*/5****', /space between/],
    ['0 0 L-31 * *', /at most 30 days/],
    ['0 0 L-29 2 *', /never fires/],
    ['', /but has 0/],
    ['@reboot', /not one of @hourly/],
  ])('%j is refused', (expression, message) => {
    expect(() => parseCron(expression)).toThrow(message);
  });

  test.each([
    ['CRON_TZ=Asia/Tokyo 0 18 * * *', undefined],
    ['"TZ=Asia/Tokyo 0 18 * * *"', 'Japan'],
    ['CRON_TZ="Asia/Tokyo"\n# evenings\n0 18 * * *', undefined],
    ['SCHEDULE=CRON_TZ=Asia/Tokyo 0 18 * * *', undefined],
    ['0 18 * * *', ' "asia/tokyo"\u200b\r'],
    ['0 18 * * *', 'TZ=Asia/Tokyo # the office'],
    ['0 18 * * *', 'JST'],
    ['0 1 * * *', 'PST'],
    ['0 4 * * *', 'America/New York'],
  ])('%j with the zone %j is at 9:00 UTC', (expression, zone) => {
    expect(new Date(parseCron(expression, zone).next(Date.parse('2027-01-01'))!)).toEqual(
      new Date('2027-01-01T09:00Z'),
    );
  });

  test.each([
    ['BST', /time of Dhaka. Write "Europe\/London"/],
    [' bst', /Europe\/London/],
    ['ART', /Buenos_Aires/],
    ['AST', /Halifax/],
    ['NST', /St_Johns/],
    ['SST', /Pago_Pago/],
    ['ECT', /Guayaquil/],
    ['EDT', /Write "America\/New_York"/],
    ['CEST', /Write "Europe\//],
    ['UTC+2', /Write "Etc\/GMT-2"/],
    ['Europe/Tokyo', /Write "Asia\/Tokyo"/],
  ])('the zone %j is refused with the likely one, in the text too', (zone, message) => {
    expect(() => parseCron('@daily', zone)).toThrow(message);
    expect(() => parseCron(`CRON_TZ=${zone} @daily`)).toThrow(message);
  });

  test('two zones that differ are refused', () => {
    expect(() => parseCron('CRON_TZ=Asia/Tokyo @daily', 'UTC')).toThrow(/names one time zone, and timeZone another/);
  });

  test('long text is refused in a short message', () => {
    expect(() => parseCron(`${'1,'.repeat(5e6)}1 * * * *`)).toThrow(/^.{0,120} is too long.*may have 10000$/);
    expect(() => parseCron('@daily', 'UTC'.padEnd(1e7))).toThrow(/^.{0,200} longer than 100 characters$/);
    expect(() => parseCron(`${'x'.repeat(9000)} * * * *`)).toThrow(/^.{0,400}$/);
  });

  test('a wrong zone or type is refused by name', () => {
    expect(() => parseCron('@daily', 'Mars/Olympus')).toThrow(/timeZone must be an IANA time zone.*Mars\/Olympus/);
    expect(() => parseCron('@daily', '')).toThrow(/timeZone/);
    expect(() => parseCron(5 as never)).toThrow(/expression must be a string, but got 5/);
  });
});

describe('daylight saving', () => {
  const NEW_YORK = 'America/New_York';

  test('a time of day that is skipped runs when the gap ends', () => {
    const times = ['03-07T07:30', '03-08T07:00', '03-09T06:30'];
    expect(dueTimes('30 2 * * *', '2026-03-07', 3, NEW_YORK)).toEqual(times);
  });

  test('a gap that ends at midnight does not cost the day its run', () => {
    const times = ['03-27T01:30', '03-28T01:00', '03-29T00:30'];
    expect(dueTimes('30 23 * * *', '2027-03-26T12:00Z', 3, 'America/Nuuk')).toEqual(times);
  });

  test('a time of day that comes twice runs once', () => {
    const times = ['10-31T05:30', '11-01T05:30', '11-02T06:30'];
    expect(dueTimes('30 1 * * *', '2026-10-31', 3, NEW_YORK)).toEqual(times);
  });

  test('so does each of a list of times', () => {
    expect(dueTimes('30 2,14 * * *', '2026-03-08', 2, NEW_YORK)).toEqual(['03-08T07:00', '03-08T18:30']);
    expect(dueTimes('30 1,13 * * *', '2026-11-01', 2, NEW_YORK)).toEqual(['11-01T05:30', '11-01T18:30']);
  });

  test.each(['*/30 * * * *', '0/30 * * * *', '0,30 * * * *', '0,30 0-23 * * *'])('%j keeps its pace', (expression) => {
    const times = ['11-01T05:30', '11-01T06:00', '11-01T06:30', '11-01T07:00'];
    expect(dueTimes(expression, '2026-11-01T05:00Z', 4, NEW_YORK)).toEqual(times);
  });

  test('around any change, the next time is later, and the same from wherever it is asked', () => {
    const changes = fc.constantFrom(
      [NEW_YORK, '2026-03-08T07:00Z'],
      [NEW_YORK, '2026-11-01T06:00Z'],
      ['Europe/Berlin', '2026-10-25T01:00Z'],
      ['Australia/Lord_Howe', '2026-04-04T15:00Z'],
      ['Australia/Lord_Howe', '2026-10-03T15:30Z'],
      ['America/Santiago', '2026-09-06T04:00Z'],
    );
    const expressions = fc.constantFrom('*/20 * * * *', '30 1 * * *', '15 2 * * *', '@daily', '*/20 2 * * *');
    const offsets = fc.integer({ min: -7_200_000, max: 7_200_000 });
    const property = fc.property(changes, expressions, offsets, ([zone, change], expression, offset) => {
      const calendar = parseCron(expression, zone);
      const afterMs = Date.parse(change) + offset;
      const dueMs = calendar.next(afterMs)!;
      expect(dueMs).toBeGreaterThan(afterMs);
      expect(calendar.next(dueMs - 1)).toBe(dueMs);
    });
    fc.assert(property, { seed: 1, numRuns: 300 });
  });
});

test('a grid begins one interval after its origin, and its next slot is always later', () => {
  expect([-500, 100, 109, 110, 135].map((afterMs) => nextOnGrid(100, 10, afterMs))).toEqual([110, 110, 110, 120, 140]);
  let ms = 0;
  for (let slot = 1; slot <= 1000; slot++) expect((ms = nextOnGrid(0, 0.1, ms))).toBeCloseTo(slot / 10);
});

test.each([
  ['America/Santiago', '2027-09-03T12:00Z'],
  ['America/Havana', '2027-11-05T12:00Z'],
])('a step that takes its whole field names a time of day, also where midnight moves, as in %s', (zone, from) => {
  for (const text of ['0 0 0/24 * * ?', '0 */24 * * *', '0/60 */60 0 * * *'])
    expect(dueTimes(text, from, 4, zone)).toEqual(dueTimes('0 0 * * *', from, 4, zone));
});

test('a day field that starts with a star and has a step fires as released, with one warning', () => {
  const emitWarning = jest.spyOn(process, 'emitWarning').mockImplementation(() => {});
  const days = (text) => dueTimes(text, '2027-01-01T00:00Z', 300);
  for (const text of ['0 0 */2 * *', '0 0 * * */2', '0 0 1 * sun', '0 0 */1 * sun']) days(text);
  expect(days('0 0 */2 * sun')).toEqual(days('0 0 1-31/2 * SUN'));
  expect(days('0 0 1 * */3')).toEqual(days('0 0 1 * 0-6/3'));
  days('0 0 */2 * sun');
  expect(emitWarning.mock.calls.map(([message]) => message)).toEqual([
    expect.stringMatching(/For either, write "0 0 1-31\/2 \* SUN"\. For both, write "0 0 \* \* SUN"/),
    expect.stringMatching(/For either, write "0 0 1 \* 0-6\/3"/),
  ]);
  emitWarning.mockRestore();
});
