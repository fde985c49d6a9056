const { threadId } = require('node:worker_threads');
const { transfer } = require('taskloom');

class QuotaError extends RangeError {
  constructor(limit) {
    super(`over ${limit}`);
    this.name = 'QuotaError';
    this.code = 'E_QUOTA';
    this.limit = limit;
  }
}
class StorageError extends Error {}
class DiskError extends StorageError {}
class GuardedError extends Error {}

function nest(depth) {
  let list = null;
  for (let level = 0; level < depth; level++) list = { list };
  return list;
}

const throwables = {
  subclass: () => new QuotaError(3),
  unregisteredChild: () => new DiskError('full'),
  guarded: () => Object.assign(new GuardedError('no'), { name: 'Guarded' }),
  system: () => require('node:fs').readFileSync(`${__filename}.missing`),
  caused: () => new TypeError('outer', { cause: new QuotaError(1) }),
  aggregate: () => new AggregateError([new SyntaxError('one'), 'two'], 'both'),
  dom: () => new DOMException('gone', 'NotFoundError'),
  otherRealm: () => require('node:vm').runInNewContext('new TypeError("foreign")'),
  frozen: () => Object.freeze(Object.assign(new Error('cold'), { degrees: -5 })),
  circular() {
    const error = new Error('round');
    return Object.assign(error, { cause: error });
  },
  awkwardFields: () =>
    Object.defineProperty(Object.assign(new Error('mixed'), { retry() {}, kept: [1] }), 'trap', {
      enumerable: true,
      get: () => null.field,
    }),
  longChain() {
    let error = new Error('root');
    for (let level = 0; level < 20_000; level++) error = new Error('link', { cause: error });
    return error;
  },
  function: () => () => {},
  symbol: () => Symbol('odd'),
};

exports.echo = (value) => value;
exports.threadId = () => threadId;
exports.makeFunction = () => () => {};
exports.nest = nest;
exports.describe = (value) => (Buffer.isBuffer(value) ? 'Buffer' : value.constructor.name);
exports.areSame = (a, b) => a === b;
exports.increment = (box) => ++box.count;

exports.throwValue = (value) => {
  throw value;
};

exports.throwKind = async (kind) => {
  throw throwables[kind]();
};

/** Calls back with a value that is too deep, and says so in `done` only once its result has been sent. */
exports.reportDeep = (callback, depth, done) => {
  callback(nest(depth));
  setImmediate(() => Atomics.store(done, 0, 1));
  return 'result';
};

exports.streamDeep = function* (depth, done) {
  yield 'before';
  yield nest(depth);
  yield 'after';
  setImmediate(() => Atomics.store(done, 0, 1));
};

exports.streamValues = function* (...values) {
  yield* values;
};

let lastSent;
exports.lastSentLength = () => lastSent.byteLength;
exports.double = ({ image }) => {
  lastSent = image.pixels.map((byte) => 2 * byte);
  return transfer({ image: { pixels: lastSent } }, [lastSent.buffer]);
};

exports.greetThrough = (port) => {
  port.postMessage('hello');
  port.close();
};

const storage = new (require('node:async_hooks').AsyncLocalStorage)();

/** Returns the store that it found. */
exports.enterStore = (store) => {
  const found = storage.getStore();
  storage.enterWith(store);
  return found;
};

const self = require('taskloom').threadModule(__filename);

exports.bytesIn = (...values) => values.flatMap((each) => (ArrayBuffer.isView(each) ? [...each] : []));

/** Posts four tasks whose first argument is the runner, and then one more that moves nothing. */
exports.postTransfers = async (runner) => {
  const moving = [1, 2, 3, 4].map((byte) => Uint8Array.of(byte));
  const handles = moving.map((bytes) => runner.postTask(self.bytesIn(runner, transfer(bytes, [bytes.buffer]))));
  return [...(await Promise.all(handles)), await runner.postTask(self.bytesIn(runner, Uint8Array.of(5)))];
};

exports.makePort = () => {
  const { port1, port2 } = new MessageChannel();
  exports.greetThrough(port1);
  return transfer(port2, [port2]);
};

exports.awaitPort = async (runner) => {
  const port = await runner.postTask(self.makePort());
  return new Promise((resolve) => port.once('message', resolve));
};

let keptCallback;
exports.keepCallback = (callback) => void (keptCallback = callback);
exports.callKept = (value) => keptCallback(value);
exports.callDeep = ({ hooks: [{ onDone }] }) => onDone('deep');
