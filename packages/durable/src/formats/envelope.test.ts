import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { registerErrorClass } from 'taskloom';
import { Reading } from '#core';
import { classes, fingerprint } from '../../../core/test/random-values.js';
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

describe('errors, URLs and registered classes', () => {
  const versionOf = (value: unknown) => seal(value, 'It').version;

  test('come back as they were, at any depth', () => {
    // What devalue stores in its own way, or refuses, is tested above.
    const { tree } = fc.letrec<any>((tie) => {
      const items = fc.array<any>(tie('tree'), { maxLength: 3 });
      const kinds = [
        (list) => list,
        ([x, y]) => new classes.Vector(x, y),
        (list) => new classes.Sealed(list),
        (list) => new classes.Index(list.entries()),
        (list) => classes.Path.from(list),
        ([cause, held]) => Object.assign(new classes.Refusal('no', { cause }), { response: { held } }),
        (list) => new AggregateError(list),
        (list) => ({ list, again: list, url: new URL('https://example.com/?a=b'), query: new URLSearchParams('a=b') }),
      ];
      return { tree: fc.oneof({ maxDepth: 3 }, fc.string(), fc.bigInt(), ...kinds.map((make) => items.map(make))) };
    });
    for (const value of fc.sample(tree, { seed: 2, numRuns: 200 }))
      expect(fingerprint(roundTrip(value))).toBe(fingerprint(value, true));
  });

  test('keep their cycles, unless one passes through an `encode`', () => {
    const owner: any = {};
    Object.assign(owner, { vector: new classes.Vector(owner), error: new Error('no', { cause: owner }) });
    for (const value of [owner, owner.vector, owner.error])
      expect(fingerprint(roundTrip(value))).toBe(fingerprint(value));
    const list: unknown[] = [];
    list.push(new classes.Sealed(list));
    expect(() => seal(list[0], 'It')).toThrow(/`encode` of Sealed leads back/);
  });

  test('need version 2 only where an earlier release could not read them', () => {
    const circular = new Error('round');
    const nested = new Error('no', { cause: { inner: new TypeError('why'), url: new URL('a:b') } });
    expect([nested, new classes.Vector(), Object.assign(circular, { circular })].map(versionOf)).toEqual([1, 2, 2]);
  });

  test('an error is stored without the parts of it that cannot be', () => {
    const inner = Object.assign(new TypeError('why'), { retry() {}, code: 'E_INNER' });
    const response = {
      status: 404,
      toJSON() {},
      inner,
      vector: new classes.Vector(1, 2),
      client: new (class Client {
        port = 80;
      })(),
    };
    const { error } = roundTrip({ error: Object.assign(new Error('no'), { response }) });
    expect(Object.keys(error.response)).toEqual(['status', 'inner', 'vector', 'client']);
    expect(error.response).toMatchObject({ inner: { code: 'E_INNER' }, vector: { sum: 3 }, client: { port: 80 } });
  });

  test('a class that is unknown here is named, or passed on whole', () => {
    const json = JSON.stringify(seal([new classes.Vector(1, 2)], 'It')).replace('Vector', 'Stranger');
    const message = expect.stringMatching(/^It cannot be read.*"Stranger"/);
    expect(() => unseal(json, 'It')).toThrow(expect.objectContaining({ code: 'ERR_NOT_CLONEABLE', message }));
    expect(JSON.stringify(seal(unseal(json, 'It', Reading.Relay), 'It'))).toBe(json);
  });

  test('the sample of version 2 opens', () => {
    const json = readFileSync(join(__dirname, '../../test/formats/values-v2.json'), 'utf8');
    const { vector, sealed, index, error } = unseal(json, 'It') as any;
    expect([vector.sum, sealed.reveal(), index.get('self') === index, index.label]).toEqual([3, 7n, true, 'named']);
    expect([error instanceof classes.Refusal, error.code, error.cause.error === error]).toEqual([true, 'E_NO', true]);
  });
});
