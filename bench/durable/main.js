// Prints the table of docs/durable-stores.md. Usage: npm run bench:durable -- [redis|postgres] [--rounds=5] [--only=TITLE]
import { fork } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { availableParallelism, cpus } from 'node:os';
import { parseArgs } from 'node:util';
import { startServer } from '../../packages/durable/test/servers.ts';
import { contenders } from './contenders.js';

const options = { rounds: { type: 'string' }, only: { type: 'string', default: '' } };
const { values, positionals } = parseArgs({ options, allowPositionals: true });
const rounds = Number(values.rounds ?? 5);
const kinds = positionals.length > 0 ? positionals : ['redis', 'postgres'];
if (!Number.isInteger(rounds) || rounds < 1 || kinds.some((kind) => kind !== 'redis' && kind !== 'postgres')) {
  throw new Error('Usage: npm run bench:durable -- [redis|postgres] [--rounds=N] [--only=TITLE]');
}

// An exit stops the servers, which a signal alone would leave running.
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));

const EMPTY_TASKS = { redis: 20_000, postgres: 4000 };

async function postAll(poster, { task, count, keys, concurrency }) {
  const handles = [];
  let next = 0;
  const postInTurn = async () => {
    while (next < count) {
      const index = next++;
      handles[index] = await poster.post(task, index, keys && `key ${index % keys}`);
    }
  };
  await Promise.all(Array.from({ length: concurrency }, postInTurn));
  return handles;
}

/** Tasks a second: posting them, or with `workers`, emptying a queue that already holds them. */
async function measure(contender, url, work) {
  const { task, count, workers, keys, concurrency } = work;
  const name = `bench-${randomUUID()}`;
  const poster = await contenders[contender].poster(name, url);
  const settings = JSON.stringify({ contender, name, url, concurrency, task, warmUps: count / 4 });
  const script = new URL('./worker-process.js', import.meta.url);
  const children = Array.from({ length: workers }, () => fork(script, [settings], { execArgv: [] }));
  try {
    await Promise.all(children.map((child) => once(child, 'message')));
    let startedAt = performance.now();
    const handles = await postAll(poster, work);
    if (workers > 0) {
      startedAt = performance.now();
      for (const child of children) child.send('start');
      for (const handle of handles.slice(-(keys ?? 2 * concurrency)).reverse()) await poster.untilDone(handle);
    }
    return count / ((performance.now() - startedAt) / 1000);
  } finally {
    for (const child of children) child.kill();
    await poster.close();
  }
}

const median = (numbers) => numbers.toSorted((a, b) => a - b)[Math.floor(numbers.length / 2)];
const whole = (number) => Math.round(number).toLocaleString('en');

console.log(`Node ${process.version}, ${availableParallelism()} cores (${cpus()[0]?.model}), median of ${rounds}\n`);
console.log('| Store | Tasks a second | BullMQ | graphile-worker | taskloom |\n| --- | --- | --: | --: | --: |');
for (const kind of kinds) {
  const empty = { task: 'echo', count: EMPTY_TASKS[kind] };
  const heavy = { task: 'compute', count: 200, concurrency: 4 };
  const cases = {
    'Posting, 16 at a time': { ...empty, workers: 0, concurrency: 16 },
    'Posting, 128 at a time': { ...empty, workers: 0, concurrency: 128 },
    'Empty tasks, 16 at a time': { ...empty, workers: 1, concurrency: 16 },
    '6,000 empty tasks, 64 at a time': { ...empty, count: 6000, workers: 1, concurrency: 64 },
    '20,000 empty tasks, 500 at a time': { ...empty, count: 20_000, workers: 1, concurrency: 500 },
    'Empty tasks, 128 at a time': { ...empty, workers: 1, concurrency: 128 },
    'The same, 2 workers': { ...empty, workers: 2, concurrency: 128 },
    'Empty tasks on 64 keys': { ...empty, workers: 1, concurrency: 16, keys: 64 },
    'Empty tasks on one key': { ...empty, count: 1000, workers: 1, concurrency: 16, keys: 1 },
    'Computing tasks, 4 at a time': { ...heavy, workers: 1 },
    'Computing tasks, 2 workers': { ...heavy, workers: 2 },
  };
  for (const [title, work] of Object.entries(cases)) {
    if (!title.includes(values.only)) continue;
    const server = await startServer(kind);
    try {
      const rates = { bullmq: [], graphile: [], taskloom: [] };
      for (let round = 0; round < rounds; round++) {
        // On PostgreSQL, BullMQ would take half a minute for each round of the longest case.
        const isTooLong = kind === 'postgres' && work.count > 10_000;
        if (!work.keys && !isTooLong) rates.bullmq.push(await measure('bullmq', server.url, work));
        if (!work.keys && kind === 'postgres') rates.graphile.push(await measure('graphile', server.url, work));
        rates.taskloom.push(await measure('taskloom', server.url, work));
      }
      const cells = Object.values(rates).map((each) => (each.length > 0 ? whole(median(each)) : ''));
      console.log(`| ${kind === 'redis' ? 'Redis' : 'PostgreSQL'} | ${title} | ${cells.join(' | ')} |`);
    } finally {
      await server.remove();
    }
  }
}
