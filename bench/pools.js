// Every thread pool behind one interface: `run(name, input, transferables, priority)` gives something to await.
// Each takes the number of threads, which is one for each core unless a row says otherwise.
// A name is "library" or "library: setting". Each library is reported at its best setting for the row.
import { availableParallelism } from 'node:os';
import { fileURLToPath } from 'node:url';
import { Worker } from 'node:worker_threads';

export const THREADS = availableParallelism();
export const file = (name) => fileURLToPath(new URL(`threads/${name}.cjs`, import.meta.url));

const taskloom =
  (options, onOwnThread) =>
  async (threads = THREADS) => {
    const { SingleThreadTaskRunner, ThreadPool, threadModule, transfer } = await import('taskloom');
    const work = threadModule(file('work'));
    const pool = new ThreadPool({ workers: threads, ...options });
    const runner = onOwnThread ? new SingleThreadTaskRunner({ pool }) : pool;
    return (name, input, transferables, priority) =>
      runner.postTask(work[name](transferables ? transfer(input, transferables) : input), priority && { priority });
  };

const piscinaLike =
  (library, options) =>
  async (threads = THREADS) => {
    const { default: Pool } = await import(library);
    const pool = new Pool({ filename: file('work'), minThreads: threads, maxThreads: threads, ...options });
    return (name, input, transferList) => pool.run(input, { name, transferList });
  };

const poolifier =
  (options) =>
  async (threads = THREADS) => {
    const { FixedThreadPool } = await import('poolifier');
    const pool = new FixedThreadPool(threads, file('poolifier-worker'), { enableEvents: false, ...options });
    return (name, input, transferList) => pool.execute(input, name, undefined, transferList);
  };

export const pools = {
  taskloom: taskloom(),
  'taskloom, one worker': taskloom({ workers: 1 }),
  'taskloom, own thread': taskloom({}, true),
  'taskloom, no best-effort cap': taskloom({ maxBestEffortWorkers: THREADS }),

  piscina: piscinaLike('piscina', { recordTiming: false }),
  'piscina: 2 tasks a worker': piscinaLike('piscina', { recordTiming: false, concurrentTasksPerWorker: 2 }),
  'piscina: 256 tasks a worker': piscinaLike('piscina', { recordTiming: false, concurrentTasksPerWorker: 256 }),
  'piscina: one thread at first': piscinaLike('piscina', { recordTiming: false, minThreads: 1 }),
  tinypool: piscinaLike('tinypool'),
  'tinypool: one thread at first': piscinaLike('tinypool', { minThreads: 1 }),
  'tinypool: 2 tasks a worker': piscinaLike('tinypool', { concurrentTasksPerWorker: 2 }),
  'tinypool: 256 tasks a worker': piscinaLike('tinypool', { concurrentTasksPerWorker: 256 }),
  poolifier: poolifier(),
  'poolifier: round robin': poolifier({ workerChoiceStrategy: 'ROUND_ROBIN' }),
  'poolifier: queue': poolifier({ enableTasksQueue: true, tasksQueueOptions: { concurrency: 2, size: 1_000_000 } }),

  async comlink() {
    const { wrap } = await import('comlink');
    const { default: nodeEndpoint } = await import('comlink/dist/umd/node-adapter.js');
    const work = wrap(nodeEndpoint(new Worker(file('comlink-worker'))));
    return (name, input) => work[name](input);
  },

  /** One task at a time. */
  async 'bare Worker'() {
    const worker = new Worker(file('bare-worker'));
    return (name, input) => new Promise((resolve) => worker.once('message', resolve).postMessage([name, input]));
  },
};

export const PLAIN_PEERS = ['piscina', 'tinypool', 'poolifier'];
export const PEERS_FOR_TINY_TASKS = [
  ...PLAIN_PEERS,
  'piscina: 256 tasks a worker',
  'tinypool: 256 tasks a worker',
  'poolifier: round robin',
];
export const PEERS_FOR_LONG_TASKS = [
  ...PLAIN_PEERS,
  'piscina: 2 tasks a worker',
  'tinypool: 2 tasks a worker',
  'poolifier: queue',
];
export const PEERS_FOR_REAL_JOBS = [...PLAIN_PEERS, 'piscina: 256 tasks a worker', 'poolifier: round robin'];
