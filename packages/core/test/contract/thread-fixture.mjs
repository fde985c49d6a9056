// The thread module of the contract suite. It runs on Node's threads and in Web Workers alike.
import { currentTask, registerClass } from 'taskloom';
import { defineClasses } from '../value-classes.cjs';

defineClasses(registerClass);

export function throwBack(value) {
  throw value;
}

/** Uses what it is given, which an echo would not show to be possible. */
export function use({ vector, sealed, url, error }) {
  error.callback('called');
  return [vector.sum, sealed.reveal(), url.searchParams.get('q'), error.code];
}

/** A line to a Stage. `tell` resolves once the stage has logged the entry and lets the task go on. */
function callStage(name) {
  const channel = new BroadcastChannel(name);
  const waiting = new Map();
  channel.onmessage = ({ data }) => waiting.get(data.pass)?.();
  return {
    tell: (entry) =>
      new Promise((resolve) => {
        waiting.set(entry, resolve);
        channel.postMessage({ entry });
      }),
    close: () => channel.close(),
  };
}

/** The thread's half of Stage.task. */
export async function play(stageName, label, ending) {
  const { signal } = currentTask();
  const stage = callStage(stageName);
  const started = stage.tell(`${label} start`);
  const aborted = new Promise((resolve) => {
    const report = () => resolve(stage.tell(`${label} signal`));
    if (signal.aborted) report();
    else signal.addEventListener('abort', report);
  });
  try {
    await (ending === 'gives way' ? Promise.race([started, aborted]) : started);
    if (signal.aborted) await aborted;
    await stage.tell(`${label} end`);
  } finally {
    stage.close();
  }
  if (ending === 'gives way') signal.throwIfAborted();
  if (ending === 'throws') throw new Error(`${label} failed`);
  return label;
}

/** Without a stage it returns at once, which teaches the pool to send its calls in batches. */
export const quick = (stageName, label, ending) => (stageName === undefined ? label : play(stageName, label, ending));

export const echo = (value) => value;
export const echoAll = (...values) => values;
export const makeFunction = () => () => {};
export const isBuffer = (value) => globalThis.Buffer.isBuffer(value);

export function mutate(value) {
  value.items.push('from the thread');
  return value;
}

export function throwValue(value) {
  throw value;
}

export function throwDetailed() {
  const error = new RangeError('out of range', { cause: new TypeError('the cause') });
  throw Object.assign(error, { code: 'E_DETAILED', details: { at: 3 }, retry() {} });
}

const identity = Math.random();
export const threadIdentity = () => identity;

export function describeTask() {
  const { id, name, traits } = currentTask();
  return { id, name, traits };
}

/** Never yields. `cells[0]` says that it has started. */
export function spinUntilAborted(cells) {
  Atomics.store(cells, 0, 1);
  for (;;) currentTask().throwIfAborted();
}

export function spinForEver() {
  for (;;);
}

export const countStart = (cells, index) => void Atomics.add(cells, index, 1);

export function* count(limit) {
  for (let number = 0; number < limit; number++) yield number;
}

let inside = 0;

/** How many tasks this thread had under way, at most, while this one was. */
export async function overlap() {
  let most = ++inside;
  await new Promise((resolve) => setTimeout(resolve));
  most = Math.max(most, inside--);
  return most;
}

export function tellLater(stageName, entry) {
  setTimeout(() => {
    const stage = callStage(stageName);
    stage.tell(entry).then(stage.close);
  }, 5);
}

/** Makes each call at once, and gives what became of each. */
export const callEach = ({ call }, ...values) =>
  Promise.all(values.map((value) => call(value).catch((error) => ({ code: error.code, message: error.message }))));

export const callWithFunction = (call) => call(() => {}).catch((error) => error.code);

export async function callTwice(call, notify = () => {}) {
  const first = await call(1);
  notify(first);
  return [first, await call(2)];
}

export async function callAndSpin(call) {
  void call();
  for (;;);
}

export async function readItems(source, limit = Infinity, onItem = () => {}) {
  const items = [];
  if (limit === 0) return items;
  for await (const item of source.deep ?? source) {
    await onItem(item);
    if (items.push(item) === limit) break;
  }
  return items;
}

/** Takes one item, and neither finishes with the source nor closes it. */
export async function readOneAnd(source, ending) {
  await source[Symbol.asyncIterator]().next();
  if (ending === 'throws') throw new Error('unfinished');
  while (ending === 'spins');
}

export async function* doubleItems(source) {
  for await (const item of source) yield 2 * item;
}
