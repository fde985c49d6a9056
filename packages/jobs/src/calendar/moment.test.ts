import { readMoment } from './moment.js';

const NINE = Date.UTC(2027, 0, 4, 9);

test.each([
  [new Date(NINE)],
  [NINE],
  [`${NINE}`],
  ['2027-01-04T09:00:00Z'],
  ['2027-01-04t09:00z'],
  ['2027-01-04T18:00:00.000+09:00'],
  ['2027-01-04 04:00:00-05'],
  ['2027-01-04 9:00 UTC'],
  ['2027-01-04T14:30:00,000000 +0530'],
  [' "2027\u201101\u201104T09:00:00Z"\r\n'],
  ['Mon, 04 Jan 2027 09:00:00 GMT'],
  ['Mon Jan 04 2027 10:00:00 GMT+0100 (Central European Standard Time)'],
])('%j is read', (value) => expect(readMoment('at', value)).toBe(NINE));

test('text without an offset is local time', () => {
  expect(readMoment('at', '2027-01-04 09:00')).toBe(new Date(2027, 0, 4, 9).getTime());
});

test.each([
  [NINE / 1000, /count seconds/],
  [`${NINE / 1000}`, /count seconds/],
  [NINE * 1000, /microseconds/],
  [5000, /If that is a delay/],
  [NaN, /but got NaN/],
  ['202701040900', /text such as/],
  ['04/01/2027 09:00', /text such as/],
  ['2027-01-04T09:00 BST', /text such as/],
  ['2027-01-04', /no time of day or zone/],
  ['2027-02-30T09:00Z', /no such time/],
  ['2027-01-04T25:00Z', /no such time/],
  ['04 Foo 2027 09:00 GMT', /no such time/],
  [' '.repeat(101), /longer than 100/],
  [null, /at must be a Date/],
])('%j is refused', (value, message) => expect(() => readMoment('at', value)).toThrow(message));
