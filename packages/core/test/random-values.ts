// Random values of every kind that can cross, and an exact way to compare them. It runs in a page too.
import fc from 'fast-check';
import { registerClass } from 'taskloom';
import { defineClasses } from './value-classes.cjs';

export const classes = defineClasses(registerClass);
const { Vector, Sealed, Index, Tags, Path, Moment, Refusal } = classes;

class Point {
  constructor(
    public x: unknown,
    public y: unknown,
  ) {}
  get inherited() {
    return 1;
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

/** `more` adds kinds that structured cloning would lose. */
const treeOf = (more: (items: fc.Arbitrary<any[]>, entries: fc.Arbitrary<any[]>) => fc.Arbitrary<unknown>[]) =>
  fc.letrec((tie) => {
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
        ...more(items, entries),
      ),
    };
  }).tree;

/** The kinds in which G16 differs from structured cloning. */
const ownKinds = (callbacks: unknown[]) => (items: fc.Arbitrary<any[]>, entries: fc.Arbitrary<any[]>) => [
  items.map(([cause]) => new RangeError('inner', { cause })),
  entries.map((fields) => define(new Refusal('no'), fields)),
  entries.map((fields) => define(Object.create(TypeError.prototype), fields)),
  items.map((each) => new AggregateError(each, 'several')),
  entries.map((fields) => define(new Vector(1, 2), fields)),
  // A link never leads out of it, since `objectsIn` cannot see inside.
  items.map((each) => new Sealed(each[0])),
  items.map((each) => define(new Index(each.map((item, n) => [each[n + 1], item])), [['label', each[0]]])),
  items.map((each) => (each.length % 2 ? new Tags(each) : Path.from(each))),
  entries.map((fields) => define(new Array(2049).fill(0.5), fields)),
  fc.oneof(
    fc.webUrl({ withQueryParameters: true }).map((each) => new URL(each)),
    phrase.map((each) => new URLSearchParams({ each })),
    fc.date({ noInvalidDate: true }).map((each) => new Moment(each)),
  ),
  fc.constantFrom(null, ...callbacks),
];

function objectsIn(value: any, found = new Set<any>()): Set<any> {
  if (typeof value !== 'object' || value === null || found.has(value)) return found;
  found.add(value);
  if (ArrayBuffer.isView(value)) return found;
  const members = value instanceof Map || value instanceof Set ? [...value].flat() : [value.cause];
  for (const each of [...Object.values(value), ...members]) objectsIn(each, found);
  return found;
}

/**
 * Lists of values in which some objects turn up twice, or hold themselves. With `callbacks`, they also hold those, and
 * errors, URLs and registered classes. Without, structuredClone can copy them.
 */
export function randomLists(seed: number, count: number, callbacks?: unknown[]): unknown[][] {
  const tree = treeOf(callbacks ? ownKinds(callbacks) : () => []);
  const links = fc.array(fc.tuple(fc.nat(), fc.nat()), { maxLength: 3 });
  const canHold = (each: any) =>
    Object.getPrototypeOf(each) === Object.prototype ||
    [Error, Vector, Index].some((type) => each instanceof type) ||
    (callbacks && each.length === 2049 && Array.isArray(each));
  return fc.sample(fc.tuple(fc.array(tree, { maxLength: 3 }), links), { seed, numRuns: count }).map(([list, pairs]) => {
    const objects = [...objectsIn(list)].slice(1);
    const holders = objects.filter(canHold);
    for (const [from, to] of holders.length > 0 ? pairs : [])
      holders[from % holders.length].link = objects[to % objects.length];
    return list;
  });
}

const range = (count: number) => Array.from({ length: count }, (_, n) => n);

/** Each size at which a codec or a transport changes its way, and what is measured against it. */
const LIMITS: [limit: number, make: (size: number) => any][] = [
  ...[256, 512, 64 * 1024, 256 * 1024].flatMap((limit): typeof LIMITS => [
    [limit, (size) => ({ text: 'x'.repeat(size) })],
    [limit, (size) => ({ bytes: new Uint8Array(size).fill(7) })],
  ]),
  [32, (size) => range(size).map(() => ({}))],
  [
    16,
    (size) =>
      define(
        {},
        range(size).map((n) => [`k${n}`, n]),
      ),
  ],
  [
    64,
    (size) =>
      define(
        {},
        range(size).map((n) => [`k${n}`, n]),
      ),
  ],
  [48, (size) => range(9).map(() => ({ ['k'.repeat(size)]: 1 }))],
  [16, (size) => Object.assign(new Array(size), [1])],
  ...[128, 1000, 32 * 1024].map((limit): (typeof LIMITS)[0] => [limit, (size) => range(size).map((n) => -n / 2)]),
  [(512 * 1024) / 8, (size) => ({ rows: new Array(size).fill(0.5).fill('', 0, 1) })],
];

/** Values on both sides of every limit: bare, and holding their owner and each kind that needs more than bytes. */
export function listsAtLimits(callback: unknown): unknown[][] {
  const sized = LIMITS.flatMap(([limit, make]) => [limit - 1, limit, limit + 1].map((size) => () => make(size)));
  // A slot holds 200 bytes, some of which the codec needs.
  const slotSized = range(60).map((n) => ['x'.repeat(150 + n)]);
  return sized
    .flatMap((make) => {
      const owner = { value: make() };
      const error = Object.assign(new Refusal('at a limit'), { owner, callback, url: new URL('https://example.com/') });
      Object.assign(owner.value, { owner, callback, error, vector: new Vector(owner, new Sealed(1n)) });
      return [[make()], [owner]];
    })
    .concat(slotSized);
}

/** What a value of that class arrives as, if the class is not registered. */
const ARRIVES_AS = { Point: 'Object', Legacy: 'Object', Stack: 'Array', Registry: 'Map' };
const callbackNumbers = new Map<unknown, number>();

/**
 * Tells apart what `toEqual` does not: the order of keys, holes, and objects that are one and the same. With `isSent`, it
 * gives the fingerprint that `value` should have once it has crossed.
 */
export function fingerprint(root: unknown, isSent = false): string {
  const seen = new Map<unknown, number>();
  const print = (parts: unknown[]) => parts.map(printOne).join();
  return printOne(root);

  function printOne(value: any): string {
    if (typeof value === 'string') return JSON.stringify(value);
    if (typeof value === 'function') {
      if (!callbackNumbers.has(value)) callbackNumbers.set(value, callbackNumbers.size);
      return `callback ${callbackNumbers.get(value)}`;
    }
    if (typeof value !== 'object' || value === null) return `${typeof value} ${Object.is(value, -0) ? '-0' : value}`;
    if (seen.has(value)) return `object ${seen.get(value)} again`;
    seen.set(value, seen.size);
    // By name, since jest's sandbox has classes of its own.
    const constructor = Object.getPrototypeOf(value)?.constructor;
    // And a bundler renames ours.
    const name =
      Object.keys(classes).find((key) => classes[key] === constructor) ?? constructor?.name.replace(/\d$/, '');
    const type = isSent ? (ARRIVES_AS[name as 'Point'] ?? name ?? 'Object') : name;
    if (ArrayBuffer.isView(value)) return `${type}(${print([value.byteOffset, value.byteLength, value.buffer])})`;
    if (type === 'ArrayBuffer')
      return `${type}(${new Uint8Array(value).reduce((sum, byte) => (sum * 31 + byte) | 0, value.byteLength)})`;
    const fields = () => (type === 'Map' ? '' : print(Object.entries(value).flat()));
    if (type === 'Sealed') return `${type}(${print([value.reveal()])})`;
    if (/^(Map|Set|Index|Tags)$/.test(type)) return `${type}(${print([...value.entries()].flat())}) {${fields()}}`;
    if (value instanceof Error) {
      const { name, message, stack, cause, errors } = value as AggregateError;
      const entries = Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1));
      return `${type}(${print([name, message, stack, 'cause' in value, cause, errors, ...entries.flat()])})`;
    }
    const own = Array.isArray(value) ? value.length : /^(Object|Vector)$/.test(type) ? '' : `${value.valueOf()}`;
    return `${type} ${own} {${fields()}}`;
  }
}
