import { fileURLToPath } from 'node:url';
import { check, timed, times } from '../measure.js';

const fileOf = (name) => fileURLToPath(new URL(`../threads/${name}`, import.meta.url));

/** Each gives a synchronous function that has a thread run an async one. */
const libraries = {
  async taskloom() {
    const [{ threadModule }, { runSync }] = await Promise.all([import('taskloom'), import('taskloom/sync')]);
    const work = threadModule(fileOf('async-work.cjs'));
    return (n) => runSync(work.doubleLater(n));
  },
  async synckit() {
    const { createSyncFn } = await import('synckit');
    return createSyncFn(fileOf('synckit-worker.cjs'));
  },
};

const COUNT = 5000;
const common = { ours: 'taskloom', peers: ['synckit'] };

export default {
  'sync-round-trip': {
    ...common,
    title: 'A synchronous call of an async function on a thread',
    unit: 'µs',
    trials: 3,
    rounds: 5,
    warmUps: 1,
    async prepare(name) {
      const double = await libraries[name]();
      return async () => {
        const { result, ...figures } = await timed(1000 / COUNT, () => times(COUNT, double));
        check(
          result.every((each, n) => each === n * 2),
          'double',
        );
        return figures;
      };
    },
  },

  'sync-start': {
    ...common,
    title: 'From the import to the first such result',
    unit: 'ms',
    trials: 15,
    rounds: 1,
    warmUps: 0,
    prepare: (name) => () => timed(1, async () => check((await libraries[name]())(21) === 42, 'double')),
  },
};
