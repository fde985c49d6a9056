import fc from 'fast-check';
import { deepCopy } from './deep-copy.js';

function objectsIn(value, found = new Set()) {
  if (typeof value !== 'object' || value === null || found.has(value)) return found;
  found.add(value);
  const children = value instanceof Map || value instanceof Set ? [...value].flat() : Object.values(value);
  for (const child of children) objectsIn(child, found);
  return found;
}

test('a copy equals its original and shares no object with it', () => {
  const values = fc.anything({
    withMap: true,
    withSet: true,
    withBigInt: true,
    withTypedArray: true,
    withSparseArray: true,
  });
  const property = fc.property(values, (value) => {
    const copy = deepCopy(value);
    expect(copy).toEqual(value);
    const originals = objectsIn(value);
    expect([...objectsIn(copy)].filter((each) => originals.has(each))).toEqual([]);
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});

test('cycles and shared parts keep their shape', () => {
  const part = { n: 1 };
  const root: any = { a: part, map: new Map([[part, part]]) };
  root.self = root;
  const copy = deepCopy(root);
  expect(copy.self).toBe(copy);
  expect(copy.map.get(copy.a)).toBe(copy.a);
  expect(copy.a).not.toBe(part);
});

test('an instance keeps its class, and built-ins keep working', () => {
  class Basket {
    items = [1];
    count() {
      return this.items.length;
    }
  }
  const error = Object.assign(new RangeError('bad', { cause: { n: 1 } }), { code: 7 });
  const original = { basket: new Basket(), bytes: Buffer.from('ab'), at: new Date(5), url: new URL('x:/a'), error };
  const copy = deepCopy(original);
  original.basket.items.push(2);
  original.bytes.fill(0);
  original.at.setTime(0);
  original.url.pathname = '/b';
  expect([copy.basket.count(), String(copy.bytes), copy.at.getTime(), copy.url.href]).toEqual([1, 'ab', 5, 'x:/a']);
  expect(copy.error).toBeInstanceOf(RangeError);
  expect(copy.error).toMatchObject({ message: 'bad', code: 7, stack: error.stack });
  expect(copy.error.cause).not.toBe(error.cause);
});

test('a class whose source only looks as if it had private fields is copied', () => {
  class Totals {
    rows = [1];
    format() {
      return '0.##';
    }
  }
  const original = new Totals();
  expect(deepCopy(original).rows).not.toBe(original.rows);
});

test('what cannot be copied is shared, and nothing throws', () => {
  class Secret {
    #value = 1;
    read() {
      return this.#value;
    }
  }
  const { proxy, revoke } = Proxy.revocable({}, {});
  revoke();
  const shared = [() => 1, new (class extends Secret {})(), Promise.resolve(), new WeakMap(), proxy];
  expect(deepCopy(shared).map((each, index) => each === shared[index])).not.toContain(false);
  const faulty = {
    get bad() {
      throw new Error('no');
    },
    good: 1,
  };
  expect(deepCopy(faulty)).toEqual({ good: 1 });
});

test('depth costs no stack, and __proto__ stays data', () => {
  let list: any = JSON.parse('{"__proto__": {"admin": true}}');
  for (let depth = 0; depth < 50_000; depth++) list = { next: list };
  let last = deepCopy(list);
  while (last.next) last = last.next;
  expect([last.admin, Object.keys(last)]).toEqual([undefined, ['__proto__']]);
});
