const { threadId } = require('node:worker_threads');
const {
  bindPostTask,
  createTaskRunner,
  currentTask,
  initGlobalThreadPool,
  postTask,
  threadModule,
  ThreadPool,
} = require('taskloom');
const { waitAt } = require('./gate.cjs');

const self = threadModule(__filename);

/** Awaits at a Gate, and leaves the thread free meanwhile. */
async function awaitAt(gate) {
  Atomics.add(gate, 1, 1);
  while (Atomics.load(gate, 0) === 0) await new Promise((wake) => setTimeout(wake, 2));
}

exports.wait = async (gate) => (await awaitAt(gate), { threadId, name: currentTask().name });
exports.threadId = () => threadId;
exports.echo = async (value) => value;
exports.fail = async (message) => Promise.reject(new RangeError(message));
exports.exitAfter = async (gate) => (await awaitAt(gate), process.exit(3));
exports.giveFunction = async () => () => {};
exports.sleepForEver = (gate) => (Atomics.add(gate, 1, 1), currentTask().sleep(1e9));

/** Sleeps through a cancel, on a clock that a test may own. */
exports.sleepDeafly = (ms) => postTask(self.threadId(), { delayMs: ms });

exports.spinAfterAwait = async (gate, isPolite) => {
  await null;
  Atomics.add(gate, 1, 1);
  for (;;) if (isPolite) currentTask().throwIfAborted();
};

exports.postToOwnRunner = async (gate) => {
  await awaitAt(gate);
  currentTask().runner.postTask(self.threadId(), { name: `child of ${currentTask().name}` });
};

exports.count = async function* (limit) {
  for (let index = 0; index < limit; index++) yield `${currentTask().name} ${index}`;
};

exports.fib = async (n) =>
  n < 2 ? n : (await Promise.all([postTask(self.fib(n - 1)), postTask(self.fib(n - 2))])).reduce((a, b) => a + b);

exports.postAndForget = (name, ...args) => void postTask(self[name](...args));
exports.postAndAwait = (name, args, options) => postTask(self[name](...args), options);
exports.bump = (words) => Atomics.add(words, 0, 1);
exports.call = (callback) => callback('called');

exports.queueAndForget = (words, count) => {
  const runner = createTaskRunner();
  for (let index = 0; index < count; index++) runner.postTask(self.bump(words));
};

/** Cancels the first of a sequence, which goes on until its gate opens. */
exports.cancelFirstOfTwo = async (gate, words) => {
  const runner = createTaskRunner();
  const first = runner.postTask(self.wait(gate));
  const second = runner.postTask(self.bump(words));
  while (first.status !== 'running') await currentTask().sleep(1);
  first.cancel();
  Atomics.add(gate, 1, 1);
  await second;
  return first.status;
};

exports.useOwnPool = (isGlobal) =>
  (isGlobal ? initGlobalThreadPool(1) : new ThreadPool({ workers: 1 })).postTask(self.threadId());

exports.useWhatCannotBeForwarded = async () => {
  const runner = createTaskRunner();
  const heard = [];
  await postTask(self.call(bindPostTask(runner, (text) => heard.push(text))));
  for await (const item of runner.postStream(self.count(1))) heard.push(item);
  return heard;
};

/** Ways to hide a value in an argument, and to find it again. */
const HIDING_PLACES = {
  'a nested field': [(value) => ({ a: { b: value } }), (hidden) => hidden.a.b],
  'an array': [(value) => [0, [value]], (hidden) => hidden[1][0]],
  'a Map': [(value) => new Map([['a', value]]), (hidden) => hidden.get('a')],
  'a Set': [(value) => new Set([{ value }]), (hidden) => [...hidden][0].value],
  'an instance': [(value) => Object.assign(new (class {})(), { value }), (hidden) => hidden.value],
  'a cause': [(cause) => new Error('', { cause: { cause } }), (hidden) => hidden.cause.cause],
  'a cycle': [(value) => ((ring) => Object.assign(ring, { ring, last: { value } }))({}), (hidden) => hidden.last.value],
};

exports.useHidden = (place, callback, runner) => {
  const find = HIDING_PLACES[place][1];
  find(callback)('called');
  return find(runner).postTask(self.echo('posted'));
};

exports.hideCallbackAndRunner = async (place) => {
  const hide = HIDING_PLACES[place][0];
  const heard = [];
  const callback = bindPostTask(createTaskRunner(), (text) => heard.push(text));
  heard.push(await postTask(self.useHidden(place, hide(callback), hide(createTaskRunner()))));
  return heard;
};

exports.postRevokedProxy = () => {
  const { proxy, revoke } = Proxy.revocable({}, {});
  revoke();
  return postTask(self.echo({ proxy }, proxy));
};

exports.echoOn = (runner, value) => runner.postTask(self.echo(value));
exports.chain = (length) => (length === 1 ? 1 : currentTask().runner.postTask(self.chain(length - 1)));

/** A binary tree whose branches differ in priority. */
exports.forkUnevenly = async (depth) => {
  if (depth === 0) return (await currentTask().sleep(10), 1);
  const priorities = ['best-effort', 'user-visible', 'user-blocking'];
  const post = (side) => postTask(self.forkUnevenly(depth - 1), { priority: priorities[(depth + side) % 3] });
  const [left, right] = await Promise.all([post(0), post(1)]);
  return left + right;
};

/** Fails until its third run. */
exports.failTwice = (words) => {
  if (exports.bump(words) < 2) throw new Error('not yet');
};

/** Leaves three runs to come, none of them on its way yet. */
exports.leaveWork = (way, words) => {
  if (way === 'a backoff') return void postTask(self.failTwice(words), { retry: { attempts: 3, backoffMs: 20 } });
  const runner = createTaskRunner(
    way === 'a rate limit' ? { rateLimit: { count: 1, perMs: 20 } } : { shutdownBehavior: 'block' },
  );
  for (let index = 0; index < 3; index++) runner.postTask(self.bump(words));
};

exports.hangOnce = (words) => (exports.bump(words) === 0 ? new Promise(() => {}) : 'second');

exports.makeWarmPool = () => new ThreadPool({ minWorkers: 1 }).stats().threads;

/** Holds its thread at a Gate, if it is given one. */
exports.blockAt = (gate) => void (gate && waitAt(gate));

/** Never yields, and keeps a thousand lines ahead of their reader. `words` count the lines written and read. */
exports.outrunReader = async (words, lines) => {
  await null;
  for (; lines > 0; lines--) {
    process.stdout.write('\n');
    const written = Atomics.add(words, 0, 1);
    while (written - Atomics.load(words, 1) > 1000);
  }
};
