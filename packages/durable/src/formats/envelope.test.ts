import fc from 'fast-check';
import { registerErrorClass } from 'taskloom';
import { seal, unseal } from './envelope.js';
import { sealOutcome, unsealOutcome } from './stored-outcome.js';

const roundTrip = (value: unknown): any => unseal(JSON.stringify(seal(value, 'It')), 'It');

test('generated values come back equal, in text that any store can hold', () => {
  const text = fc.string({ unit: fc.oneof(fc.constantFrom('\0', '\ud800', '\udc00', '\\', '"', '😀'), fc.string()) });
  const all = { withBigInt: true, withDate: true, withMap: true, withSet: true, withTypedArray: true };
  const values = fc.anything({ ...all, withSparseArray: true, key: text.map((key) => `k${key}`) });
  fc.assert(
    fc.property(fc.tuple(values, text), (value) => {
      expect(roundTrip(value)).toEqual(value);
      expect(seal(value, 'It').body).not.toMatch(/[\0\p{Surrogate}]/u);
    }),
    { seed: 1, numRuns: 300 },
  );
});

test('shared and circular references stay so', () => {
  const node: any = { shared: {} };
  const copy = roundTrip(Object.assign(node, { self: node, again: node.shared }));
  expect(copy.self).toBe(copy);
  expect(copy.again).toBe(copy.shared);
});

test('a view stores its own bytes and not the rest of its buffer', () => {
  const { buffer } = new Uint8Array(2 ** 21).fill(7);
  const views = [new Uint16Array(buffer, 2, 1), new DataView(buffer, 1, 2), Buffer.from(buffer, 1, 2)];
  expect(seal(views, 'It').body.length).toBeLessThan(200);
  const [words, dataView, bytes] = roundTrip(views);
  expect([words[0], dataView.getUint16(0), bytes.toString('hex')]).toEqual([0x0707, 0x0707, '0707']);
});

test('a registered error keeps its class, wherever it lies', () => {
  class Declined extends Error {
    override name = 'Declined';
    amount = 5n;
  }
  registerErrorClass(Declined);
  const { errors } = roundTrip({ errors: [new Declined('no', { cause: new TypeError('why') })] });
  expect(errors[0]).toBeInstanceOf(Declined);
  expect(errors[0]).toMatchObject({ message: 'no', amount: 5n, cause: { name: 'TypeError', message: 'why' } });
});

test.each([
  ['a function', () => {}],
  ['a symbol', Symbol()],
  ['an instance of a class', new (class Account {})()],
  ['a promise', Promise.resolve()],
  ['shared memory', new SharedArrayBuffer(4)],
  ['a view of shared memory', new Int32Array(new SharedArrayBuffer(8))],
  ['a view of part of it', new Int32Array(new SharedArrayBuffer(8), 4)],
])('%s is refused, with where it lies', (_, value) => {
  const message = expect.stringMatching(/^It cannot be stored.* at \.deep\[0\]/);
  expect(() => seal({ deep: [value] }, 'It')).toThrow(expect.objectContaining({ code: 'ERR_NOT_CLONEABLE', message }));
});

test('the limit counts bytes', () => {
  expect(() => seal('x'.repeat(600_000), 'It')).not.toThrow();
  expect(() => seal('é'.repeat(600_000), 'It')).toThrow(/It takes 1200004 bytes stored, over the limit of 1048576/);
});

test.each(['', 'null', '{"version":1}', '{"version":1,"body":"[["}'])('damaged text %j is a clear error', (json) => {
  expect(() => unseal(json, 'It')).toThrow('It is damaged in the store');
});

test('an error that cannot be stored whole keeps its text', () => {
  const error = Object.assign(new RangeError('too much'), { code: 'E_BIG', data: 'x'.repeat(2 ** 21) });
  const { envelope } = sealOutcome({ status: 'failed', error }, 'task');
  expect(unsealOutcome(JSON.stringify(envelope), 'id')).toMatchObject({
    status: 'failed',
    error: { name: 'RangeError', message: 'too much', code: 'E_BIG', stack: error.stack },
  });
});
