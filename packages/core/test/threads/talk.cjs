const { threadId } = require('node:worker_threads');
const { currentTask, threadModule, transfer } = require('taskloom');
const { waitAt } = require('./gate.cjs');
const { nest } = require('./values.cjs');

const self = threadModule(__filename);

exports.echo = (value) => value;
exports.threadId = () => threadId;
exports.exit = () => process.exit(3);
exports.hold = waitAt;
exports.fail = (message) => Promise.reject(new RangeError(message));

exports.collectGarbage = () => {
  require('node:v8').setFlagsFromString('--expose-gc');
  require('node:vm').runInNewContext('gc')();
};

// Bound callbacks

exports.count = (to, report) => {
  for (let count = 0; count < to; count++) report(count);
  return 'done';
};

exports.countWithOptions = ({ to, onProgress }) => exports.count(to, onProgress);

exports.reportThenExit = (report) => {
  report('last words');
  process.exit(3);
};

exports.reportFunction = (report) => report(() => {});

exports.reportBytes = (report) => {
  const bytes = Uint8Array.of(1, 2);
  report(transfer(bytes, [bytes.buffer]));
  return bytes.byteLength;
};

let kept;
exports.keep = (value) => void (kept = value);
exports.callKept = (...args) => kept(...args);

// Runners

exports.postAll = (runner, count) =>
  Promise.all(Array.from({ length: count }, () => runner.postTask(self.incrementCounter())));

exports.descend = async (depth) =>
  depth === 0 ? 0 : 1 + (await currentTask().runner.postTask(self.descend(depth - 1)));

exports.fib = async (n) => {
  if (n < 2) return n;
  const { runner } = currentTask();
  const [a, b] = await Promise.all([runner.postTask(self.fib(n - 1)), runner.postTask(self.fib(n - 2))]);
  return a + b;
};

/** Posts one of this module's exports, and tells how that ended. `awaiting` is set once the pool has been told. */
exports.tryPost = async (runner, name, args, options, awaiting) => {
  const handle = runner.postTask(self[name](...args), options);
  const outcome = handle.then(
    (value) => ({ value }),
    (error) => ({ name: error.name, code: error.code }),
  );
  if (awaiting) Atomics.store(awaiting, 0, 1);
  return { ...(await outcome), status: handle.status };
};

/** Awaits its post in the same turn, but only once the gate is open. */
exports.awaitLate = (runner, words) => {
  const handle = runner.postTask(self.fail('heard'));
  waitAt(words);
  return handle.catch((error) => error.name);
};

exports.postDeep = (runner, depth) => exports.tryPost(runner, 'echo', [nest(depth)]);
exports.postAndForget = (name, ...args) => void currentTask().runner.postTask(self[name](...args));
exports.postClosure = () => currentTask().runner.postTask(() => {});

exports.postAndCancel = async (runner) => {
  const handle = runner.postTask(self.incrementCounter());
  return [handle.cancel('changed my mind'), handle.cancel(), await handle.catch((reason) => reason)];
};

exports.lendPort = async (runner, port) => runner.postTask(self.greetThrough(transfer(port, [port])));
exports.greetThrough = require('./values.cjs').greetThrough;

// Streams. `progress` counts the items made, and then the runs of `finally`.

exports.numbers = function* (count, progress) {
  try {
    for (let number = 0; number < count; number++) {
      Atomics.add(progress, 0, 1);
      yield number;
    }
  } finally {
    Atomics.add(progress, 1, 1);
  }
};

exports.twoThen = async function* (name, ...args) {
  yield 1;
  yield 2;
  await exports[name](...args);
};

exports.returnWhenAborted = (gate) => {
  Atomics.add(gate, 1, 1);
  return new Promise((resolve) => currentTask().signal.addEventListener('abort', resolve));
};

exports.yieldFunction = function* () {
  yield 1;
  yield () => {};
};

// Objects

let counter = 0;
exports.incrementCounter = () => ++counter;

exports.Ledger = class Ledger {
  #entries = [];

  constructor(owner, onDispose) {
    if (owner === '') throw new RangeError('no owner');
    this.onDispose = onDispose;
  }

  async add(entry) {
    await null;
    return this.#entries.push(entry);
  }

  entries() {
    return this.#entries;
  }

  call(name, ...args) {
    return exports[name](...args);
  }

  [Symbol.dispose]() {
    this.onDispose?.(this.#entries);
  }
};
