// Work and values as apps send them. A job often is all that its process does, so the first round has a row of its own.
import { isDeepStrictEqual } from 'node:util';
import { markdownFiles, markdownSnippets, scriptFiles } from '../inputs/files.js';
import { makeOrder } from '../inputs/orders.cjs';
import { LIMIT, prepareLimit } from '../limit.js';
import { check, timed, times } from '../measure.js';
import { PEERS_FOR_REAL_JOBS, pools, THREADS } from '../pools.js';
import work from '../threads/work.cjs';

/** Of the results of a round, how many are compared with what the main thread makes of the same input. */
const CHECKED = 10;

/**
 * In one fixed order, a pool that deals tasks out in turn gives each thread the very same inputs every round, so the
 * compiler never meets a new case there. No real work repeats like that.
 */
function shuffledIndexes(count, seed) {
  const keys = times(count, () => (seed = (seed * 48_271) % 2_147_483_647));
  return times(count, (index) => index).sort((a, b) => keys[a] - keys[b]);
}

const allAtOnce = (inputs, run) => Promise.all(inputs.map(run));

const byCallers = (count) => async (inputs, run) => {
  const results = [];
  let next = 0;
  const caller = async () => {
    for (let index; (index = next++) < inputs.length;) results[index] = await run(inputs[index]);
  };
  await Promise.all(times(count, caller));
  return results;
};

/** The pool is imported and started inside its first round. */
function preparePool(name, { task, inputs, threads, post, scale }) {
  const checked = times(CHECKED, (n) => Math.floor((n * (inputs.length - 1)) / (CHECKED - 1)));
  let run, expected;
  return async (order) => {
    const ordered = order.map((index) => inputs[index]);
    const { result, ...figures } = await timed(scale, async () => {
      run ??= await pools[name](threads);
      return post(ordered, (input) => run(task, input));
    });
    expected ??= checked.map((index) => structuredClone(work[task](inputs[index])));
    const results = checked.map((index) => result[order.indexOf(index)]);
    check(result.length === inputs.length && isDeepStrictEqual(results, expected), task);
    return figures;
  };
}

/** `makeInputs(count)` gives the argument of each call of `task`. A figure in µs is for one task. */
function job(task, count, makeInputs, { unit = 'ms', threads = THREADS, post = allAtOnce } = {}) {
  return {
    unit,
    ours: 'taskloom',
    peers: PEERS_FOR_REAL_JOBS,
    prepare(name) {
      const settings = { task, inputs: makeInputs(count), threads, post, scale: unit === 'ms' ? 1 : 1000 / count };
      const runInOrder = name === LIMIT ? prepareLimit(settings) : preparePool(name, settings);
      return (round) => runInOrder(shuffledIndexes(count, round + 1));
    },
  };
}

const FIRST = { trials: 9, rounds: 1, warmUps: 0 };
const WARM = { trials: 2, rounds: 8, warmUps: 8 };

function firstAndWarm(id, title, task, count, makeInputs) {
  const common = { ...job(task, count, makeInputs), limit: LIMIT };
  return {
    [`${id}-first`]: { ...common, ...FIRST, title: `${title}: first` },
    [`${id}-warm`]: { ...common, ...WARM, title: `${title}: warm`, feeds: { title, tasks: count } },
  };
}

const makeOrders = (count) => times(count, makeOrder);

const echo = (title, count, make, post) => ({
  ...job('echo', count, () => times(count, make), { unit: 'µs', post }),
  title,
  trials: 3,
  rounds: 6,
  warmUps: 0,
});

/** Through JSON, so that it is one flat string, as text from a file or a socket is. */
const text = (phrase, length) => (n) => JSON.parse(JSON.stringify(`${n} `.padEnd(length, phrase)));
const MIXED = 'Grüße aus München. Привет из Москвы. 東京からこんにちは。مرحبا من القاهرة. ';
const bytes = (length) => (n) => new Uint8Array(length).fill(n);

export default {
  ...firstAndWarm('markdown', 'Render 130 whole Markdown files with marked', 'render', 130, markdownFiles),
  ...firstAndWarm('snippets', 'Render 1,000 Markdown snippets under 1 kB', 'render', 1000, markdownSnippets),
  ...firstAndWarm('trees', 'Parse 150 JavaScript files with acorn, and return the trees', 'parse', 150, scriptFiles),
  ...firstAndWarm('reprice', 'Reprice 5,000 orders', 'reprice', 5000, makeOrders),
  sleepers: {
    ...job('echoAfterSleep', 5000, makeOrders, { unit: 'µs', threads: 32 }),
    ...WARM,
    title: '32 workers, each echoing an order after a sleep of 1 ms',
    limit: LIMIT,
    trials: 1,
  },
  order: echo('Echo an order, 5,000 at once', 5000, makeOrder),
  orders: echo('Echo an array of 100 orders, 200 at once', 200, (n) => times(100, (each) => makeOrder(n * 100 + each))),
  callers: echo('Echo an order, 32 callers each awaiting its own', 5000, makeOrder, byCallers(32)),
  'text-2k': echo('Echo 2,000 characters of mixed scripts, 5,000 at once', 5000, text(MIXED, 2000)),
  'bytes-4k': echo('Echo 4 kB of bytes, 5,000 at once', 5000, bytes(4096)),
  'text-100k': echo('Echo 100,000 characters of English, 500 at once', 500, text('Greetings from London. ', 100_000)),
  'mixed-100k': echo('Echo 100,000 characters of mixed scripts, 500 at once', 500, text(MIXED, 100_000)),
  'bytes-1m': echo('Echo 1 MB of bytes, 200 at once', 200, bytes(2 ** 20)),
};
