// The long runs of the model test and the chaos test, against the build.
//
//   npm run soak [-- --seed N] [--scale X]
//
// The seed is random unless it is given. A scale of 0.1 makes every part ten times shorter.
import assert from 'node:assert';
import { randomInt } from 'node:crypto';
import { parseArgs } from 'node:util';
import { runCallbacks } from '../packages/core/test/proof/callback-memory.cjs';
import { runChaos } from '../packages/core/test/proof/chaos.cjs';
import { runLifetimes } from '../packages/core/test/proof/lifetimes.cjs';
import { checkModel } from '../packages/core/test/proof/model.cjs';
import { runProcessChaos } from '../packages/core/test/proof/process-chaos.cjs';
import { checkQuestions } from '../packages/core/test/proof/questions.cjs';
import { runRecursion } from '../packages/core/test/proof/recursion.cjs';
import { checkThreadPosts } from '../packages/core/test/proof/thread-posts.cjs';

/** Over the second half of a million tasks, these are 2 and 100 bytes a task. */
const MAX_HEAP_GROWTH_MB = 1;
const MAX_RESIDENT_GROWTH_MB = 50;
const MAX_HELD_BY_CALLBACKS_MB = 200;

const { values } = parseArgs({ options: { seed: { type: 'string' }, scale: { type: 'string', default: '1' } } });
const [seed, scale] = [Number(values.seed ?? randomInt(2 ** 31)), Number(values.scale)];
if (!Number.isInteger(seed)) throw new RangeError(`--seed must be a whole number, but got ${values.seed}`);
if (!(scale >= 0.1 && scale < Infinity)) throw new RangeError(`--scale must be at least 0.1, but got ${values.scale}`);

async function part(name, run) {
  const startedAt = performance.now();
  const summary = await run();
  const text = typeof summary === 'string' ? summary : JSON.stringify(summary);
  console.log(`${name}: ${text} (${((performance.now() - startedAt) / 1000).toFixed(0)} s)`);
}

async function model(host, runs) {
  return `${runs} programs, ${await checkModel({ host, seed, runs })} tasks`;
}

/** The least over a tenth of the run, since threads come and go. */
function floorMb(samples, field, tenth) {
  const window = samples.slice(
    Math.floor((samples.length * tenth) / 10),
    Math.ceil((samples.length * (tenth + 1)) / 10),
  );
  return Math.min(...window.map((sample) => sample[field])) / 2 ** 20;
}

async function chaos(tasks) {
  const samples = [];
  const afterWave = () => {
    globalThis.gc();
    samples.push(process.memoryUsage());
  };
  const totals = await runChaos({ seed, tasks, afterWave });
  assert(totals.batched > totals.tasks / 10, `Few batches formed: ${JSON.stringify(totals)}`);
  assert(totals.wraps > 0, `No ring came round: ${JSON.stringify(totals)}`);
  const memory = Object.entries({ heapUsed: MAX_HEAP_GROWTH_MB, rss: MAX_RESIDENT_GROWTH_MB }).map(([field, max]) => {
    const [middle, end] = [4, 9].map((tenth) => floorMb(samples, field, tenth));
    const summary = `${field} ${middle.toFixed(1)} MB halfway and ${end.toFixed(1)} MB at the end`;
    assert(end - middle < max, `Memory is not flat: ${summary}`);
    return summary;
  });
  return `${JSON.stringify(totals)}; ${memory.join('; ')}`;
}

async function callbacks(tasks) {
  const peakMb = await runCallbacks({ tasks });
  assert(peakMb < MAX_HELD_BY_CALLBACKS_MB, `Callbacks held ${peakMb} MB`);
  return `${tasks} tasks, at most ${peakMb} MB alive`;
}

console.log(`Seed ${seed}`);
await part('Chaos on real threads', () => chaos(1_000_000 * scale));
await part('Chaos in child processes', () => runProcessChaos({ seed, tasks: 40_000 * scale }));
await part('Posts from threads', () => checkThreadPosts({ seed, runs: Math.ceil(300 * scale) }));
await part('Recursion', () => runRecursion({ depth: scale < 1 ? 6 : 9, leafMs: 100 }));
for (const isolation of ['thread', 'process']) {
  const rounds = Math.ceil(30 * scale);
  await part(`Lifetimes (${isolation})`, () => runLifetimes({ seed, isolation, rounds }));
  await part(`Questions (${isolation})`, () => checkQuestions({ seed, isolation, runs: rounds }));
}
await part('Callbacks and streams', () => callbacks(20_000 * scale));
await part('Model on the virtual host', () => model('virtual', Math.ceil(3000 * scale)));
await part('Model on real threads', () => model('real', Math.ceil(150 * scale)));
