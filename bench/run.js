// npm run bench -- [scenario…] [--write]
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { buildSync } from 'esbuild';
import { quantile, times } from './measure.js';
import { describeMachine, describeRow, writeDocs } from './report.js';
import { scenarios } from './scenarios/index.js';
import work from './threads/work.cjs';

/** Lets the last contestant's collector finish before the next is timed. */
const SETTLE_MS = 30;

/** How much of the arithmetic takes a millisecond here. Every contestant is given the same amount. */
function calibrate() {
  const steps = 5_000_000;
  const lengths = times(15, () => {
    const start = performance.now();
    work.compute(steps);
    return performance.now() - start;
  });
  return steps / quantile(lengths, 0.25);
}

async function start(id, name, machine) {
  const child = fork(new URL('contestant.js', import.meta.url), [id, name, JSON.stringify(machine)], {
    execArgv: ['--expose-gc'],
    env: { ...process.env, NODE_ENV: 'production' },
  });
  const exited = once(child, 'exit');
  const crash = () => exited.then(([code]) => Promise.reject(new Error(`${name} exited with code ${code} in ${id}`)));
  const answer = async () => (await Promise.race([once(child, 'message'), crash()]))[0];
  await answer();
  return { round: () => (child.send('round'), answer()), stop: () => (child.kill(), exited) };
}

/** Rounds are interleaved, and their order rotates, so that a slow spell of the machine falls on everyone. */
async function runTrial(id, contestants, machine) {
  const { rounds, warmUps, isFreshEachRound } = scenarios[id];
  for (let round = -warmUps; round < rounds; round++) {
    for (let turn = 0; turn < contestants.length; turn++) {
      const contestant = contestants[(turn + round + warmUps) % contestants.length];
      contestant.process ??= await start(id, contestant.name, machine);
      await sleep(SETTLE_MS);
      const sample = await contestant.process.round();
      if (round >= 0) contestant.samples.push(sample);
      if (isFreshEachRound || round === rounds - 1) contestant.process = void (await contestant.process.stop());
    }
  }
}

/** Each trial has new processes. What the compiler makes of cold code differs much from one process to the next. */
async function compete(id, machine) {
  const { ours, peers, trials = 1 } = scenarios[id];
  const contestants = [ours, ...peers].map((name) => ({ name, samples: [], process: undefined }));
  for (let trial = 0; trial < trials; trial++) await runTrial(id, contestants, machine);
  return contestants.map(({ name, samples }) => {
    const values = samples.map((sample) => sample.value);
    const cpu =
      samples[0].cpu === undefined
        ? undefined
        : quantile(
            samples.map((sample) => sample.cpu),
            0.5,
          );
    return { name, median: quantile(values, 0.5), low: quantile(values, 0.25), high: quantile(values, 0.75), cpu };
  });
}

const { values: flags, positionals } = parseArgs({ allowPositionals: true, options: { write: { type: 'boolean' } } });
const unknown = positionals.find((id) => !Object.hasOwn(scenarios, id));
if (unknown !== undefined || (flags.write && positionals.length > 0)) {
  console.error(`Give --write, which runs every scenario, or any of: ${Object.keys(scenarios).join(' ')}`);
  process.exit(2);
}

const folder = mkdtempSync(join(tmpdir(), 'taskloom-bench-'));
try {
  // The peers cannot load TypeScript, so everyone gets the indexer's thread module compiled.
  const machine = { stepsPerMs: calibrate(), indexerBuild: join(folder, 'digest.cjs') };
  const entry = fileURLToPath(new URL('../examples/indexer/digest.ts', import.meta.url));
  const ids = positionals.length > 0 ? positionals : Object.keys(scenarios);
  if (ids.includes('files'))
    buildSync({
      entryPoints: [entry],
      outfile: machine.indexerBuild,
      bundle: true,
      platform: 'node',
      packages: 'external',
    });

  console.log(`${describeMachine()}\n`);
  const rows = [];
  for (const id of ids) {
    const [ours, ...peers] = await compete(id, machine);
    rows.push({
      ...scenarios[id],
      id,
      ours,
      peers: peers.sort((a, b) => (a.median - b.median) * (scenarios[id].isMoreBetter ? -1 : 1)),
    });
    console.log(describeRow(rows.at(-1)));
  }
  if (flags.write) await writeDocs(rows);
} finally {
  rmSync(folder, { recursive: true });
}
