import { reactive } from 'vue';
import { observable } from 'mobx';
import { registerClass } from 'taskloom';
import { browserPlatform } from '../host/browser/thread-platform.js';
import { byteCodec } from './wire/byte-codec.js';
import { messageCodec } from './wire/message-codec.js';
import { packError, unpackError } from './wire/packed-errors.js';
import { keepParcel, NO_REFERENCES, packParcel } from './wire/parcel.js';

let warnings: string[];
beforeEach(() => {
  warnings = [];
  jest.spyOn(process, 'emitWarning').mockImplementation((message) => void warnings.push(`${message}`));
});
afterEach(() => jest.restoreAllMocks());

describe.each([
  ['message', messageCodec(browserPlatform)],
  ['byte', byteCodec(browserPlatform)],
])('by the %s codec', (kind, codec) => {
  const cross = (value: unknown): any => {
    const packed = packParcel(keepParcel(codec.encode([value], NO_REFERENCES)), NO_REFERENCES, []);
    return codec.fromMessage(structuredClone(packed), NO_REFERENCES)[0];
  };

  test('no constructor or setter runs, and a subclass arrives as its registered ancestor with a warning', () => {
    class Shape {
      constructor(public side: number) {
        if (side === undefined) throw new Error('constructed');
        Object.defineProperty(this, 'area', { value: side * side, enumerable: true });
      }
      set area(_) {
        throw new Error('set');
      }
    }
    class Square extends Shape {}
    registerClass(Shape, { name: `${kind} shape` });
    const copies = cross([new Shape(2), new Square(3), new Square(4)]);
    expect(copies.map((each) => [each.constructor, each.area])).toEqual([4, 9, 16].map((area) => [Shape, area]));
    expect(warnings).toEqual([expect.stringMatching(/^Square is not registered/)]);
  });

  test('`encode` serves subclasses and the platform’s classes, once for each instance', () => {
    const encode = jest.fn((headers: Headers) => [...headers]);
    registerClass(Headers, { encode, decode: (entries) => new Headers(entries) });
    const headers = new (class extends Headers {})({ a: 'b' });
    const [first, second] = cross([headers, headers]);
    expect([first.get('a'), first === second, encode.mock.calls.length, warnings]).toEqual(['b', true, 1, []]);
  });

  test('an `encode` that leads back or throws, and a `decode` that throws or gives no object, say so', () => {
    class Box {
      constructor(public make: () => unknown) {}
    }
    const decode = (data: any) => (data === 'throw' ? JSON.parse('{') : data);
    registerClass(Box, { name: `${kind} box`, encode: (box) => box.make(), decode });
    const circular: Box = new Box(() => ({ circular }));
    expect(() => cross(circular)).toThrow(/`encode` leads back/);
    expect(() => cross(new Box(() => JSON.parse('[')))).toThrow(/JSON/);
    expect(() => cross(new Box(() => 'throw'))).toThrow(/JSON/);
    expect(() => cross(new Box(() => 5))).toThrow(/`decode` for ".* box" must be an object, but got 5/);
    const thrown = Object.assign(new RangeError('kept'), { code: 'E', box: new Box(() => JSON.parse('[')) });
    expect(unpackError(packError(thrown))).toMatchObject({ name: 'RangeError', message: 'kept', code: 'E' });
  });

  test('in a page, Vue’s and MobX’s Maps and Sets cross as their objects and arrays do', () => {
    const state = () => ({
      map: new Map([['key', { list: [1] }]]),
      set: new Set([new Date(0), Array(5000).fill(0.5)]),
    });
    for (const observed of [reactive(state()), observable(state())]) {
      const { map, set } = cross(observed);
      expect([map.constructor.name, set.constructor.name]).toEqual(['Map', 'Set']);
      expect(JSON.stringify([[...map], [...set]])).toBe(JSON.stringify([[...state().map], [...state().set]]));
    }
    expect(warnings).toEqual([]);
  });
});

test.each<[RegExp, ...any[]]>([
  [/^type must be a class/, undefined],
  [/^type must be a class/, () => {}],
  [/^type must be a class/, Object],
  [/^type must be a class/, Array],
  [/^name must be given/, class {}],
  [/^name must be a string/, class A {}, { name: 1 }],
  [/^decode must be a function/, class A {}, { encode: () => 1 }],
  [/^encode must be a function, since the state of a RegExp/, class A extends RegExp {}],
  [/^encode must be a function, since the state of a URL/, class A extends URL {}],
])('it refuses with %p', (message, ...args) => {
  expect(() => (registerClass as any)(...args)).toThrow(message);
});

test('it warns of private fields without `encode`, and of two classes with one name, but not of a reload', () => {
  const load = () => class Reloaded {};
  for (const type of [load(), load()]) registerClass(type);
  expect(warnings).toEqual([]);
  registerClass(class Other {}, { name: 'Reloaded' });
  registerClass(new Function('return class Private { #a; a() { return this.#a; } }')());
  expect(warnings).toEqual([expect.stringMatching(/^Two classes.*"Reloaded"/), expect.stringMatching(/^Private has/)]);
});
