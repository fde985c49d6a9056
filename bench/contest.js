// Runs the contestants of one scenario against each other.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { quantile } from './measure.js';

/** Lets the last contestant's collector finish before the next is timed. */
const SETTLE_MS = 30;

async function start({ file, id }, { name, label, benchFolder }, machine) {
  const child = fork(join(benchFolder, 'contestant.js'), [file, id, name, JSON.stringify(machine)], {
    env: { ...process.env, NODE_ENV: 'production' },
  });
  const exited = once(child, 'exit');
  const crash = () => exited.then(([code]) => Promise.reject(new Error(`${label} exited with code ${code} in ${id}`)));
  const answer = async () => (await Promise.race([once(child, 'message'), crash()]))[0];
  await answer();
  return { run: (round) => (child.send(round), answer()), stop: () => (child.disconnect(), exited) };
}

function summarize(samples) {
  const at = (key, fraction) => {
    const values = samples.map((sample) => sample[key]);
    return values.every(Number.isFinite) ? quantile(values, fraction) : undefined;
  };
  const [low, median, high] = [0.25, 0.5, 0.75].map((fraction) => at('value', fraction));
  return { median, low, high, cpu: at('cpu', 0.5), main: at('main', 0.5) };
}

/**
 * Rounds are interleaved, and their order rotates, so that a slow spell of the machine falls on everyone. Each trial
 * has new processes, since what the compiler makes of cold code differs much from one process to the next.
 */
export async function compete(scenario, contestants, machine) {
  const { trials = 1, warmUps, rounds } = scenario;
  const roundsInTrial = warmUps + rounds;
  const entries = contestants.map((contestant) => ({ contestant, samples: [], child: undefined }));
  for (let round = 0; round < trials * roundsInTrial; round++) {
    const inTrial = round % roundsInTrial;
    for (let turn = 0; turn < entries.length; turn++) {
      const entry = entries[(turn + round) % entries.length];
      entry.child ??= await start(scenario, entry.contestant, machine);
      await sleep(SETTLE_MS);
      const sample = await entry.child.run(round);
      if (inTrial >= warmUps) entry.samples.push(sample);
      if (inTrial === roundsInTrial - 1) entry.child = void (await entry.child.stop());
    }
  }
  return entries.map(({ contestant: { label, role }, samples }) => ({ name: label, role, ...summarize(samples) }));
}
