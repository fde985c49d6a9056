import { fileURLToPath } from 'node:url';
import { check, timed, times } from '../measure.js';

const COUNT = 100_000;
const ITEMS = times(COUNT, (n) => n);

/** `loop` doubles every item, and resolves to the results. */
const round = (scale, loop) => async () => {
  const { result, ...figures } = await timed(scale / COUNT, loop);
  check(result.length === COUNT && result.every((value, n) => value === n * 2), 'doubles');
  return figures;
};

const common = { ours: 'taskloom', rounds: 11, warmUps: 3 };

export default {
  'map-threads': {
    ...common,
    title: '`mapTasks` over 100,000 tiny thread tasks',
    unit: 'µs',
    peers: ['taskloom, posted at once'],
    async prepare(name) {
      const { mapTasks, postTask, threadModule } = await import('taskloom');
      const work = threadModule(fileURLToPath(new URL('../threads/work.cjs', import.meta.url)));
      return name === 'taskloom'
        ? round(1000, () => mapTasks(ITEMS, (n) => work.double(n)).toArray())
        : round(1000, () => Promise.all(ITEMS.map((n) => postTask(work.double(n)))));
    },
  },

  'map-closures': {
    ...common,
    title: '`mapTasks` over 100,000 async closures',
    unit: 'ns',
    peers: ['p-map', 'p-map: 16 at a time'],
    async prepare(name) {
      const double = async (n) => n * 2;
      if (name === 'taskloom') {
        const { mapTasks } = await import('taskloom');
        return round(1e6, () => mapTasks(ITEMS, double).toArray());
      }
      const { default: pMap } = await import('p-map');
      return round(1e6, () => pMap(ITEMS, double, { concurrency: name === 'p-map' ? Infinity : 16 }));
    },
  },
};
