// Work and values as apps send them. There is no warm-up: a job often is all that its process does.
import { isDeepStrictEqual } from 'node:util';
import { markdownFiles, markdownSnippets, scriptFiles } from '../inputs/files.js';
import { makeOrder } from '../inputs/orders.cjs';
import { check, timed, times } from '../measure.js';
import { PEERS_FOR_REAL_JOBS, pools } from '../pools.js';
import work from '../threads/work.cjs';

/** Of the results of a round, how many are compared with what the main thread makes of the same input. */
const CHECKED = 10;

/**
 * In one fixed order, a pool that deals tasks out in turn gives each thread the very same inputs every round, so the
 * compiler never meets a new case there. No real work repeats like that. BENCH_SAME_ORDER=1 shows the difference.
 */
function shuffled(items, seed) {
  const keyed = items.map((item) => [(seed = (seed * 48_271) % 2_147_483_647), item]);
  return keyed.sort(([a], [b]) => a - b).map(([, item]) => item);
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

function job(title, task, makeInputs, { unit = 'ms', post = allAtOnce } = {}) {
  return {
    title,
    unit,
    ours: 'taskloom',
    peers: PEERS_FOR_REAL_JOBS,
    trials: 3,
    rounds: 6,
    warmUps: 0,
    async prepare(name) {
      const all = makeInputs();
      const checked = times(CHECKED, (n) => all[Math.floor((n * (all.length - 1)) / (CHECKED - 1))]);
      const expected = checked.map((input) => structuredClone(work[task](input)));
      const run = await pools[name]();
      let round = 0;
      return async () => {
        const inputs = process.env.BENCH_SAME_ORDER ? all : shuffled(all, ++round);
        const scale = unit === 'ms' ? 1 : 1000 / inputs.length;
        const { result, ...figures } = await timed(scale, () => post(inputs, (input) => run(task, input)));
        const results = checked.map((input) => result[inputs.indexOf(input)]);
        check(isDeepStrictEqual(results, expected), task);
        return figures;
      };
    },
  };
}

const echo = (title, count, make, post) => job(title, 'echo', () => times(count, make), { unit: 'µs', post });

/** Through JSON, so that it is one flat string, as text from a file or a socket is. */
const text = (phrase, length) => (n) => JSON.parse(JSON.stringify(`${n} `.padEnd(length, phrase)));
const MIXED = 'Grüße aus München. Привет из Москвы. 東京からこんにちは。مرحبا من القاهرة. ';
const bytes = (length) => (n) => new Uint8Array(length).fill(n);

export default {
  markdown: job('Render 130 whole Markdown files with marked', 'render', () => markdownFiles(130)),
  snippets: job('Render 1,000 Markdown snippets under 1 kB', 'render', () => markdownSnippets(1000)),
  trees: job('Parse 150 JavaScript files with acorn, and return the trees', 'parse', () => scriptFiles(150)),
  reprice: job('Reprice 5,000 orders', 'reprice', () => times(5000, makeOrder)),
  order: echo('Echo an order, 5,000 at once', 5000, makeOrder),
  orders: echo('Echo an array of 100 orders, 200 at once', 200, (n) => times(100, (each) => makeOrder(n * 100 + each))),
  callers: echo('Echo an order, 32 callers each awaiting its own', 5000, makeOrder, byCallers(32)),
  'text-2k': echo('Echo 2,000 characters of mixed scripts, 5,000 at once', 5000, text(MIXED, 2000)),
  'bytes-4k': echo('Echo 4 kB of bytes, 5,000 at once', 5000, bytes(4096)),
  'text-100k': echo('Echo 100,000 characters of English, 500 at once', 500, text('Greetings from London. ', 100_000)),
  'mixed-100k': echo('Echo 100,000 characters of mixed scripts, 500 at once', 500, text(MIXED, 100_000)),
  'bytes-1m': echo('Echo 1 MB of bytes, 200 at once', 200, bytes(2 ** 20)),
};
