// Random values of every kind that structured cloning takes, and an exact way to compare them. It runs in a page too.
import fc from 'fast-check';

class Point {
  #hidden = 1;
  constructor(
    public x: unknown,
    public y: unknown,
  ) {}
  get inherited() {
    return this.#hidden;
  }
}
class Stack extends Array {}
class Registry extends Map {
  override forEach() {}
}
function Legacy(this: any, own: unknown) {
  this.own = own;
}
Legacy.prototype.enumerableMethod = () => {};

const key = fc.oneof(
  fc.constantFrom('id', 'name', 'type', 'start', '', '__proto__', 'toString', 'length', '0', '7', 'ÿ', 'Ā', '\ud800'),
  fc.string({ maxLength: 60 }),
);
const phrase = fc.oneof(
  fc.string(),
  fc.string({ unit: 'binary' }),
  fc.constantFrom('\ud83d', '\udc00x', 'a\0b', 'é', '\ufeffbom', '日本語'),
);
/** On both sides of each limit: a slot, a short string, a chunk, a ring and a message. */
const size = fc.oneof(
  { weight: 20, arbitrary: fc.nat(600) },
  { weight: 4, arbitrary: fc.nat(9000) },
  { weight: 1, arbitrary: fc.nat(400_000) },
);
const text = fc.oneof(
  phrase,
  fc.tuple(phrase, size).map(([part, length]) => ''.padEnd(length, part)),
);
const buffer = fc
  .tuple(size, fc.nat(255))
  .map(([length, first]) => new Uint8Array(length & ~7).map((_, n) => first + n).buffer);
const VIEWS = [Uint8Array, Uint8ClampedArray, Int16Array, Float32Array, Float64Array, BigInt64Array, DataView];
const views = fc
  .tuple(buffer, fc.array(fc.constantFrom(...VIEWS), { minLength: 1, maxLength: 2 }))
  .map(([bytes, types]) => types.map((View: any, n) => new View(bytes, Math.min(8 * n, bytes.byteLength))));

const leaf = fc.oneof(
  { weight: 4, arbitrary: text },
  fc.integer(),
  fc.integer({ min: -2, max: 300 }),
  fc.double(),
  fc.bigInt(),
  fc.constantFrom(null, undefined, true, false, -0, 2 ** 31, -(2 ** 31), 2n ** 63n, -(2n ** 63n), 2n ** 2000n),
  fc.date(),
  buffer,
  views,
  fc.constantFrom(/a\/b/giu, Object(1), Object('boxed'), new Array(3000).fill(0.5)),
);

const define = (object: object, entries: [string, unknown][]) => {
  for (const [name, value] of entries) {
    if (Array.isArray(object) && name === 'length') continue;
    Object.defineProperty(object, name, { value, enumerable: true, writable: true, configurable: true });
  }
  return object;
};

const { tree } = fc.letrec((tie) => {
  const items = fc.array(tie('tree'), { maxLength: 5 });
  const entries = fc.array(fc.tuple(key, tie('tree')), { maxLength: 5 });
  return {
    tree: fc.oneof(
      { maxDepth: 3, depthSize: 'large' },
      leaf,
      items,
      entries.map((each) => define({}, each)),
      entries.map((each) => define(Object.create(null), each)),
      fc.tuple(items, entries).map(([each, fields]) => define(each, fields)),
      fc.tuple(fc.nat(9), entries).map(([length, fields]) => define(new Array(length), fields)),
      fc.tuple(fc.nat(90), leaf).map(([count, value]) =>
        define(
          {},
          Array.from({ length: count }, (_, n) => [`k${n}`, n || value]),
        ),
      ),
      fc.nat(50).map((count) => Array.from({ length: count }, (_, id) => ({ id, name: `row ${id}` }))),
      items.map(([x, y]) => new Point(x, y)),
      items.map(([own]) => new (Legacy as any)(own)),
      items.map((each) => Stack.from(each)),
      items.map((each) => new Set(each)),
      items.map((each) => new (each.length % 2 ? Map : Registry)(each.map((item, n) => [each[n + 1], item]))),
      items.map(([cause]) => new RangeError('inner', { cause })),
    ),
  };
});

function objectsIn(value: any, found = new Set<any>()): Set<any> {
  if (typeof value !== 'object' || value === null || found.has(value)) return found;
  found.add(value);
  if (ArrayBuffer.isView(value) || (Array.isArray(value) && value.length > 1000)) return found;
  const members = value instanceof Map || value instanceof Set ? [...value].flat() : [value.cause];
  for (const each of [...Object.values(value), ...members]) objectsIn(each, found);
  return found;
}

/** Lists of values in which some objects turn up twice, or hold themselves. */
export function randomLists(seed: number, count: number): unknown[][] {
  const links = fc.array(fc.tuple(fc.nat(), fc.nat()), { maxLength: 3 });
  const lists = fc
    .sample(fc.tuple(fc.array(tree, { maxLength: 3 }), links), { seed, numRuns: count })
    .map(([list, pairs]) => {
      const objects = [...objectsIn(list)].slice(1);
      const holders = objects.filter((each) => Object.getPrototypeOf(each) === Object.prototype);
      for (const [from, to] of holders.length > 0 ? pairs : [])
        holders[from % holders.length].link = objects[to % objects.length];
      return list;
    });
  return lists.filter(canBeCloned);
}

/** Node 20 cannot rebuild an error that its own cause leads back to, which leaves nothing to compare with. */
function canBeCloned(value: unknown): boolean {
  try {
    return (structuredClone(value), true);
  } catch {
    return false;
  }
}

/** Tells apart what `toEqual` does not: the order of keys, holes, and objects that are one and the same. */
export function fingerprint(value: any, seen = new Map<unknown, number>()): string {
  if (typeof value === 'string') return JSON.stringify(value);
  if (typeof value !== 'object' || value === null) return `${typeof value} ${Object.is(value, -0) ? '-0' : value}`;
  if (seen.has(value)) return `object ${seen.get(value)} again`;
  seen.set(value, seen.size);
  const print = (parts: unknown[]) => parts.map((each) => fingerprint(each, seen)).join();
  // By name, since jest's sandbox has classes of its own.
  const type = Object.getPrototypeOf(value)?.constructor.name;
  if (ArrayBuffer.isView(value)) return `${type}(${print([value.byteOffset, value.byteLength, value.buffer])})`;
  if (type === 'ArrayBuffer')
    return `${type}(${new Uint8Array(value).reduce((sum, byte) => (sum * 31 + byte) | 0, value.byteLength)})`;
  if (type === 'Map' || type === 'Set') return `${type}(${print([...value.entries()].flat())})`;
  if (/Error$/.test(type)) return `${type}(${print([value.message, value.stack, 'cause' in value, value.cause])})`;
  const own = type === 'Array' ? value.length : type === 'Object' ? '' : `${value.valueOf()}`;
  return `${type} ${own} {${print(Object.entries(value).flat())}}`;
}
