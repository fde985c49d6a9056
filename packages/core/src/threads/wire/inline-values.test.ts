import { types } from 'node:util';
import fc from 'fast-check';
import { transfer } from 'taskloom';
import { Board, boardBytes, SLOT_BYTES, VALUES_OFFSET } from './board.js';
import { InlineValues } from './inline-values.js';

const memory = new ArrayBuffer(boardBytes(4));
const board = new Board(memory);
const [writer, reader] = [new InlineValues(board, types), new InlineValues(board, types)];

/** Tells apart what `toEqual` does not: the order of keys, holes, and objects that are one and the same. */
function shapeOf(value: unknown, seen: unknown[] = []): unknown {
  if (typeof value !== 'object' || value === null) return value;
  if (seen.includes(value)) return `object ${seen.indexOf(value)} again`;
  seen.push(value);
  const fields = Object.entries(value).map(([key, field]) => [key, shapeOf(field, seen)]);
  return [Object.prototype.toString.call(value), (value as unknown[]).length, fields];
}

const text = fc.oneof(
  fc.string(),
  fc.string({ unit: 'binary', maxLength: 2 }),
  fc.constantFrom('', '__proto__', 'toString', '0', '7', 'ÿ', 'Ā'),
);
const plain = fc.anything({
  key: text,
  values: [text, fc.double(), fc.boolean(), fc.constantFrom(null, undefined, -0)],
  maxKeys: 4,
  maxDepth: 3,
});
const exotic = fc.anything({
  maxKeys: 3,
  maxDepth: 2,
  withBigInt: true,
  withBoxedValues: true,
  withDate: true,
  withMap: true,
  withNullPrototype: true,
  withSet: true,
  withSparseArray: true,
  withTypedArray: true,
});

test('G16 what it takes comes back as structuredClone would give it', () => {
  const counts = { taken: 0, declined: 0 };
  fc.assert(
    fc.property(fc.array(fc.oneof(plain, exotic), { maxLength: 3 }), fc.nat(), (values, number) => {
      const isTaken = writer.writeList(number, values);
      counts[isTaken ? 'taken' : 'declined']++;
      if (isTaken) expect(shapeOf(reader.readList(number))).toEqual(shapeOf(structuredClone(values)));
      if (writer.writeOne(number, values[0]))
        expect(shapeOf(reader.readOne(number))).toEqual(shapeOf(structuredClone(values[0])));
    }),
    { seed: 11, numRuns: 1500 },
  );
  expect(Math.min(counts.taken, counts.declined)).toBeGreaterThan(300);
});

test('it writes nothing outside the values of its slot, however near the end they come', () => {
  const bytes = new Uint8Array(memory);
  const start = board.offsetOf(1);
  fc.assert(
    fc.property(fc.integer({ min: 150, max: 260 }), plain, (length, value) => {
      bytes.fill(0xaa);
      const values = ['x'.repeat(length), value];
      if (writer.writeList(1, values)) expect(shapeOf(reader.readList(1))).toEqual(shapeOf(structuredClone(values)));
      bytes.fill(0xaa, start + VALUES_OFFSET, start + SLOT_BYTES);
      expect(bytes.every((byte) => byte === 0xaa)).toBe(true);
    }),
    { seed: 12, numRuns: 500 },
  );
});

const twice = {};
const loop: unknown[] = [];
loop.push(loop);

test.each<[string, unknown]>([
  ['an object that turns up twice', [twice, twice]],
  ['a cycle', loop],
  ['a hole', Object.assign(new Array(2), { 1: 'one' })],
  ['a hole, and a field that makes up the count', Object.assign(new Array(2), { 0: 'zero', extra: 1 })],
  ['a function', { call() {} }],
  ['a symbol', Symbol('s')],
  ['a proxy', new Proxy({}, {})],
  ['an instance', new (class Point {})()],
  ['an error', new Error('e')],
  ['a getter that throws', Object.defineProperty({}, 'a', { enumerable: true, get: () => JSON.parse('{') })],
  ['a transfer mark', transfer({}, [new ArrayBuffer(1)])],
  ['300 items', new Array(300).fill(null)],
])('it declines %s, and still takes the next value', (_, value) => {
  expect([writer.writeOne(0, value), writer.writeList(0, [value])]).toEqual([false, false]);
  expect(writer.writeOne(0, twice)).toBe(true);
});

test('it declines one object in two arguments, and 300 arguments', () => {
  expect([writer.writeList(0, [twice, twice]), writer.writeList(0, new Array(300).fill(null))]).toEqual([false, false]);
});
