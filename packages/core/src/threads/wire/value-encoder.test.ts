import { execFileSync } from 'node:child_process';
import { createSecretKey } from 'node:crypto';
import { runInNewContext } from 'node:vm';
import { MessageChannel } from 'node:worker_threads';
import { transfer } from 'taskloom';
import { fingerprint, listsAtLimits, randomLists } from '../../../test/random-values.js';
import { nodePlatform } from '../../host/node/threads/thread-platform.js';
import { Board, boardBytes } from './board.js';
import { messageCodec } from './message-codec.js';
import { keepParcel, packParcel } from './parcel.js';
import { ValueDecoder } from './value-decoder.js';
import { ValueEncoder } from './value-encoder.js';

const callback = () => {};
const references: any = {
  isRemote: (value) => value === callback,
  toReference: () => [0, 1],
  fromReference: () => callback,
};

function channel(platform: any = nodePlatform) {
  const memory = new SharedArrayBuffer(boardBytes(1024));
  const [near, far] = [new Board(memory), new Board(memory)];
  const [encoder, decoder] = [new ValueEncoder(platform), new ValueDecoder(platform, far.bytes)];
  const counts = { onBoard: 0, inMessage: 0 };
  function cross(...values: unknown[]): any[] {
    const parcel = encoder.encode(values, references);
    if (near.putArguments(0, parcel)) {
      counts.onBoard++;
      const copies = decoder.fromBoard(far.valuesOf(0));
      near.releaseArguments(0);
      return copies;
    }
    counts.inMessage++;
    const transfer: any[] = [];
    const packed = packParcel(keepParcel(parcel), references, transfer);
    return decoder.fromMessage(structuredClone(packed, { transfer }), references);
  }
  return { cross, counts, encoder };
}

test.each([
  ['natively', nodePlatform],
  ['by a loop', { ...nodePlatform, textCopierFor: undefined }],
])('G16 with text copied %s, what arrives is what structuredClone gives', (_, platform) => {
  const { cross, counts } = channel(platform);
  for (const list of randomLists(11, 400)) expect(fingerprint(cross(...list))).toBe(fingerprint(structuredClone(list)));
  expect(Math.min(counts.onBoard, counts.inMessage)).toBeGreaterThan(100);
});

test('G16 both codecs bring every kind across, with a platform’s short cuts and without', () => {
  const lists = [...randomLists(15, 300, [callback]), ...listsAtLimits(callback)];
  const bare = { ...nodePlatform, isBuiltIn: undefined, hasOnlyItems: undefined };
  const codec = messageCodec(bare);
  const { cross } = channel();
  for (const list of lists) {
    const expected = fingerprint(list, true);
    const packed = packParcel(codec.encode(list, references), references, []);
    expect(fingerprint(codec.fromMessage(structuredClone(packed), references))).toBe(expected);
    expect(fingerprint(cross(...list))).toBe(expected);
  }
});

test.each<[string, unknown]>([
  ['an error and a URL', [new TypeError('no', { cause: new URL('a:b') })]],
  ['any text', 'Grüße 日本 \ud83d'.repeat(2000)],
  [
    'an instance',
    new (class Point {
      x = 1;
    })(),
  ],
  ['a Date, a Map and a Set', [new Date(0), new Map([[1, new Set([2n])]])]],
  ['typed arrays and a Buffer', [new Float64Array(512), Buffer.from('abc')]],
  ['another realm’s objects', runInNewContext('[{ at: new Date(0) }, new Map(), new Uint8Array(2)]')],
])('%s needs no message', (_, value) => {
  const { cross, counts } = channel();
  cross(value);
  expect(counts).toEqual({ onBoard: 1, inMessage: 0 });
});

test.each<[string, unknown]>([
  ['a function', { call() {} }],
  ['a symbol', Symbol('s')],
  ['a proxy', new Proxy({}, {})],
  ['a proxy of an array', [new Proxy([], {})]],
  ['a promise', Promise.resolve()],
  ['a WeakMap', new WeakMap()],
  ['a port that is not transferred', new MessageChannel().port1],
  ['a getter that throws', Object.defineProperty({}, 'a', { enumerable: true, get: () => JSON.parse('{') })],
])('it refuses %s, and still takes the next value', (_, value) => {
  const { cross } = channel();
  expect(() => structuredClone(value)).toThrow();
  expect(() => cross('text', value)).toThrow();
  expect(cross({ next: 'value' })).toEqual([{ next: 'value' }]);
});

test('the platform’s own objects, and those that only pretend, are left to it', async () => {
  const words = new Int32Array(new SharedArrayBuffer(4));
  const pretenders = [Object.create(Date.prototype), Object.create(Map.prototype)];
  const [blob, key, shared, , , ...rest] = channel().cross(
    new Blob(['text']),
    createSecretKey('key', 'utf8'),
    words,
    new Date(),
    new Map(),
    ...pretenders,
  );
  shared[0] = 7;
  expect([await blob.text(), `${key.export()}`, words[0]]).toEqual(['text', 'key', 7]);
  expect(fingerprint(rest)).toBe(fingerprint(structuredClone(pretenders)));
});

test('an error with a cause crosses where Error.prototype is frozen', () => {
  const script = `
    const { postTask, threadModule } = require('taskloom');
    Object.freeze(Error.prototype);
    const { echo } = threadModule(${JSON.stringify(require.resolve('../../../test/threads/values.cjs'))});
    postTask(echo(new TypeError('outer', { cause: { n: 1 } }))).then((copy) => console.log(copy.name, copy.cause.n + ''));`;
  expect(`${execFileSync(process.execPath, ['-e', script], { cwd: __dirname })}`).toBe('TypeError 1\n');
});

test('a value that is too deep for the encoder’s stack is left to the platform', () => {
  const { encoder } = channel();
  const deep = Array.from({ length: 100_000 }).reduce((list) => ({ list }), null);
  expect(encoder.encode(['text', deep], references).attachments!.extras[0] === deep).toBe(true);
});

test('the encoder keeps nothing of a list, nor the room that a large one took', () => {
  const { cross, encoder } = channel();
  cross(/attached/, new Array(100_000).fill('x'.repeat(50)));
  const { walk, bytes } = (encoder as any).out;
  expect([walk.attachments, bytes.length]).toEqual([undefined, 16 * 1024]);
});

test('a getter may send values of its own', () => {
  const { cross } = channel();
  const value = Object.defineProperty({ before: 'a' }, 'inner', {
    enumerable: true,
    get: () => cross({ own: 'b' })[0],
  });
  expect(cross(value, 'c')).toEqual([{ before: 'a', inner: { own: 'b' } }, 'c']);
});

describe('a Buffer', () => {
  const large = Buffer.alloc(4_000_000, 'neighbours');

  test.each([1000, 500_000])('of %d bytes in a larger one costs its own length, wherever it is', (length) => {
    const [direct, inner] = [large.subarray(10, 10 + length), large.subarray(3, 3 + length)];
    const [copy, { nested }] = channel().cross(direct, { nested: inner });
    expect([copy.buffer.byteLength, nested.buffer.byteLength]).toEqual([length, length]);
    expect([direct.equals(copy), inner.equals(nested), Buffer.isBuffer(copy)]).toEqual([true, true, true]);
  });

  test('that is given twice arrives once', () => {
    for (const buffer of [Buffer.from('pooled'), Buffer.alloc(9), large, Buffer.from(new SharedArrayBuffer(4))]) {
      const [first, second, [third]] = channel().cross(buffer, buffer, [buffer]);
      expect([first === second, first === third, Buffer.isBuffer(first)]).toEqual([true, true, true]);
    }
  });

  test('moves if its mark is on a later value', () => {
    const whole = Buffer.alloc(100, 1);
    const [part] = channel().cross(whole.subarray(10, 12), { deep: [transfer({}, [whole.buffer])] });
    expect([whole.length, [...part]]).toEqual([0, [1, 1]]);
  });
});

test('dictionaries do not grow the table of shapes for ever, and records are learned again', () => {
  const { cross, encoder } = channel();
  let most = 0;
  for (let n = 0; n < 10_000; n++) {
    expect(cross({ [`key ${n}`]: n })[0][`key ${n}`]).toBe(n);
    most = Math.max(most, (encoder as any).shapes.size);
  }
  expect(most).toBe(2048);
  const rows = Array.from({ length: 1000 }, () => ({ aLongFieldName: 1, anotherLongFieldName: 2 }));
  expect(encoder.encode([rows], references).size).toBeLessThan(6 * rows.length);
});

test('a short string that is kept does not hold its neighbours alive', () => {
  const script = `
    const { postTask, threadModule } = require('taskloom');
    const { echo } = threadModule(${JSON.stringify(require.resolve('../../../test/threads/values.cjs'))});
    const lines = Array.from({ length: 1000 }, (_, n) => \`\${n}\`.padEnd(100, '.'));
    (async () => {
      const kept = [];
      for (let n = 0; n < 300; n++) kept.push((await postTask(echo(lines)))[500]);
      gc();
      const before = process.memoryUsage().heapUsed;
      kept.length = 0;
      gc();
      console.log(before - process.memoryUsage().heapUsed);
    })();`;
  // Their lists are 30 MB.
  expect(Number(execFileSync(process.execPath, ['--expose-gc', '-e', script], { cwd: __dirname }))).toBeLessThan(3e6);
});
