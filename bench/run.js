import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { whyMissing } from '../scripts/released-builds.cjs';
import { compete } from './contest.js';
import { quantile, times } from './measure.js';
import { benchFolderFor } from './other-build.js';
import { describeMachine, describeRow, peerInDocs, toRow, writeDocs } from './report.js';
import { scenarios } from './scenarios/index.js';
import work from './threads/work.cjs';

const USAGE = `npm run bench -- [row…] [option…]

  --only PATTERN    of the other contestants, run only those whose names match, such as 'tinypool$|limit'
  --beside VERSION  also run a release, such as 0.2, or a git revision; may be given more than once
  --trials N        new processes for each contestant
  --rounds N        measured rounds in each process
  --quick           half the trials, and where the docs' table has the row, only the peer that it names
  --resume FILE     keep each row in FILE as it ends, and do not run those that it already holds
  --write           run every row in full, and rewrite the docs' tables and chart

Rows: ${Object.keys(scenarios).join(' ')}
A job's name alone, such as trees, means its first and warm rows.`;

function refuse(problem) {
  console.error(`${problem}\n\n${USAGE}`);
  process.exit(2);
}

function shortened(scenario) {
  const { peers, trials = 1 } = scenario;
  const best = peerInDocs(scenario);
  return { ...scenario, trials: Math.ceil(trials / 2), peers: peers.includes(best) ? [best] : peers };
}

function readCommand() {
  const text = { type: 'string' };
  const options = {
    only: text,
    beside: { ...text, multiple: true },
    trials: text,
    rounds: text,
    quick: { type: 'boolean' },
    resume: text,
    write: { type: 'boolean' },
  };
  const { values, positionals } = parseArgs({ allowPositionals: true, options });
  const { write, resume, quick, ...choices } = values;
  if (write && positionals.length > 0) throw new Error('--write runs every row.');
  if ((write || resume) && Object.keys(choices).length > 0) {
    throw new Error(`--write and --resume run rows in full, so they do not go with --${Object.keys(choices)[0]}.`);
  }

  const lengths = {};
  for (const key of ['trials', 'rounds'].filter((key) => key in choices)) {
    if (!/^[1-9]\d*$/.test(choices[key])) throw new Error(`--${key} must be a whole number above 0.`);
    lengths[key] = Number(choices[key]);
  }
  const { only = '', beside = [] } = choices;
  for (const version of beside) if (whyMissing(version)) throw new Error(whyMissing(version));

  const ids = positionals.flatMap((name) => {
    const found = [name, `${name}-first`, `${name}-warm`].filter((id) => Object.hasOwn(scenarios, id));
    if (found.length === 0) throw new Error(`There is no row "${name}".`);
    return found;
  });
  const chosen = (ids.length > 0 ? ids : Object.keys(scenarios)).map((id) => ({ ...scenarios[id], ...lengths }));
  return { chosen: quick ? chosen.map(shortened) : chosen, only: new RegExp(only), beside, resume, write };
}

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

function contestantsOf({ ours, peers, limit }, only, otherBuilds) {
  const benchFolder = fileURLToPath(new URL('.', import.meta.url));
  const here = (role) => (name) => ({ role, name, label: name, benchFolder });
  const others = [...peers.map(here('peer')), ...(limit ? [here('limit')(limit)] : [])];
  return [
    here('ours')(ours),
    ...otherBuilds.map(({ version, ...build }) => ({
      role: 'build',
      name: ours,
      label: `${ours} ${version}`,
      ...build,
    })),
    ...others.filter(({ name }) => only.test(name)),
  ];
}

async function main({ chosen, only, beside, resume, write }, scratchFolder) {
  const machine = { stepsPerMs: calibrate(), scratchFolder };
  const otherBuilds = beside.map((version) => ({ version, benchFolder: benchFolderFor(version, scratchFolder) }));
  const results = resume && existsSync(resume) ? JSON.parse(readFileSync(resume, 'utf8')) : {};

  console.log(`${describeMachine()}\n`);
  const rows = [];
  for (const scenario of chosen) {
    results[scenario.id] ??= await compete(scenario, contestantsOf(scenario, only, otherBuilds), machine);
    if (resume) writeFileSync(resume, JSON.stringify(results, undefined, 2));
    rows.push(toRow(scenario, results[scenario.id]));
    console.log(describeRow(rows.at(-1)));
  }
  if (write) await writeDocs(rows);
}

let command;
try {
  command = readCommand();
} catch (error) {
  refuse(error.message);
}
const scratchFolder = mkdtempSync(join(tmpdir(), 'taskloom-bench-'));
try {
  await main(command, scratchFolder);
} finally {
  rmSync(scratchFolder, { recursive: true });
}
