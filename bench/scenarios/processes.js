import { fileURLToPath } from 'node:url';
import { check, timed, times } from '../measure.js';
import { THREADS } from '../pools.js';

const FILE = fileURLToPath(new URL('../threads/work.cjs', import.meta.url));

const tinypool = (options) => async () => {
  const { default: Pool } = await import('tinypool');
  const pool = new Pool({
    filename: FILE,
    runtime: 'child_process',
    minThreads: THREADS,
    maxThreads: THREADS,
    ...options,
  });
  return (name, input) => pool.run(input, { name });
};

const pools = {
  async taskloom() {
    const { ThreadPool, threadModule } = await import('taskloom');
    const [pool, work] = [new ThreadPool({ workers: THREADS, isolation: 'process' }), threadModule(FILE)];
    return (name, input) => pool.postTask(work[name](input));
  },
  tinypool: tinypool(),
  'tinypool: 2 tasks a worker': tinypool({ concurrentTasksPerWorker: 2 }),
  'tinypool: 256 tasks a worker': tinypool({ concurrentTasksPerWorker: 256 }),
};

const COUNT = 3000;

/** The CPU time of the children cannot be read from here, so only the main thread's is given. */
const tiny = (drive) => async (name) => {
  const run = await pools[name]();
  return async () => {
    const { value, main, result } = await timed(1000 / COUNT, () => drive((n) => run('double', n)));
    check(result.length === COUNT && result.every((each, n) => each === n * 2), 'double');
    return { value, main };
  };
};

const common = { unit: 'µs', ours: 'taskloom', rounds: 9, warmUps: 2 };

export default {
  processes: {
    ...common,
    title: '3,000 tiny tasks at once in child processes',
    peers: Object.keys(pools).slice(1),
    prepare: tiny((double) => Promise.all(times(COUNT, double))),
  },

  'process-round-trip': {
    ...common,
    title: 'The same, one at a time',
    peers: ['tinypool'],
    prepare: tiny(async (double) => {
      const results = [];
      for (let n = 0; n < COUNT; n++) results.push(await double(n));
      return results;
    }),
  },
};
