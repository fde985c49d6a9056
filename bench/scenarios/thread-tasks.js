import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { filesBelow } from '../../scripts/output-folder.js';
import { check, timed, times } from '../measure.js';
import { PEERS_FOR_LONG_TASKS, PEERS_FOR_TINY_TASKS, PLAIN_PEERS, pools, THREADS } from '../pools.js';

const BURST = 20_000;

const burst = (task, isRight) => async (name) => {
  const run = await pools[name]();
  return async () => {
    const { result, ...figures } = await timed(1000 / BURST, () => Promise.all(times(BURST, (n) => run(task, n))));
    check(result.every(isRight), task);
    return figures;
  };
};

const sha256 = (data) => createHash('sha256').update(data).digest('hex');
const isDouble = (value, n) => value === n * 2;

const computing =
  (lengthsMs) =>
  async (name, { stepsPerMs }) => {
    const run = await pools[name]();
    const steps = lengthsMs.map((ms) => Math.round(ms * stepsPerMs));
    return async () => {
      const { result, ...figures } = await timed(1, () => Promise.all(steps.map((each) => run('compute', each))));
      check(
        result.every((value, index) => value === steps[index]),
        'compute',
      );
      return figures;
    };
  };

const long = { unit: 'ms', ours: 'taskloom', peers: PEERS_FOR_LONG_TASKS, rounds: 7, warmUps: 1 };
const tiny = { unit: 'µs', ours: 'taskloom', peers: PEERS_FOR_TINY_TASKS, rounds: 9, warmUps: 3 };

export default {
  burst: {
    ...tiny,
    title: '20,000 tiny thread tasks at once, number results',
    prepare: burst('double', isDouble),
  },

  objects: {
    ...tiny,
    title: 'The same, small object results',
    prepare: burst(
      'describe',
      (value, n) => value.id === n && value.name === `item ${n}` && value.isEven === (n % 2 === 0),
    ),
  },

  'own-thread': {
    ...tiny,
    title: 'The same numbers through one SingleThreadTaskRunner',
    ours: 'taskloom, own thread',
    peers: ['comlink'],
    prepare: burst('double', isDouble),
  },

  'round-trip': {
    ...tiny,
    title: 'One thread task at a time, round trip',
    peers: [...PLAIN_PEERS, 'poolifier: round robin'],
    async prepare(name) {
      const run = await pools[name]();
      const count = 3000;
      return () =>
        timed(1000 / count, async () => {
          for (let n = 0; n < count; n++) check(isDouble(await run('double', n), n), 'double');
        });
    },
  },

  '5-ms': { ...long, title: '120 tasks of 5 ms', prepare: computing(times(120, () => 5)) },

  cores: {
    ...long,
    title: `The same, ${THREADS} workers against 1`,
    peers: ['taskloom, one worker'],
    prepare: computing(times(120, () => 5)),
  },

  uneven: {
    ...long,
    title: '31 uneven tasks of 0 to 50 ms',
    prepare: computing(times(31, (n) => (((n * 17) % 31) * 50) / 30)),
  },

  files: {
    ...long,
    title: "The indexer's work on the installed TypeScript",
    rounds: 21,
    async prepare(name, { scratchFolder }) {
      // The peers cannot load TypeScript, so everyone gets the indexer's thread module compiled.
      const indexerBuild = join(scratchFolder, 'digest.cjs');
      const entryPoints = [fileURLToPath(new URL('../../examples/indexer/digest.ts', import.meta.url))];
      const { buildSync } = await import('esbuild');
      buildSync({ entryPoints, outfile: indexerBuild, bundle: true, platform: 'node', packages: 'external' });
      const run = await pools[name]();
      const paths = filesBelow(fileURLToPath(new URL('../../node_modules/typescript', import.meta.url)));
      const digests = new Map(paths.map((path) => [path, sha256(readFileSync(path))]));
      let round = 0;
      return async () => {
        // Two files are most of the work, so one fixed order would measure where a pool happens to put them.
        round++;
        const keys = new Map(paths.map((path) => [path, sha256(`${round} ${digests.get(path)}`)]));
        paths.sort((a, b) => keys.get(a).localeCompare(keys.get(b)));
        const { result, ...figures } = await timed(1, () =>
          Promise.all(paths.map((path) => run('index', { build: indexerBuild, path }))),
        );
        check(
          result.every((file, index) => file.sha256 === digests.get(paths[index])),
          'digests',
        );
        return figures;
      };
    },
  },

  transfer: {
    ...long,
    title: '40 buffers of 8 MB, transferred and read',
    rounds: 15,
    async prepare(name) {
      const run = await pools[name]();
      const size = 8 * 2 ** 20;
      return async () => {
        const buffers = times(40, () => new Uint8Array(size).fill(1));
        const { result, ...figures } = await timed(1, () =>
          Promise.all(buffers.map((bytes) => run('sumBytes', bytes, [bytes.buffer]))),
        );
        check(result.every((sum) => sum === size / 64) && buffers.every((bytes) => bytes.length === 0), 'moved bytes');
        return figures;
      };
    },
  },
};
