import { threadHost } from '#thread-host';
import { threadModule, ThreadPool } from 'taskloom';
import '../../internal.js';

const os = threadModule<any>('node:os') as any;

test.each<[object, string]>([
  [{ minWorkers: -1 }, 'minWorkers must be'],
  [{ minWorkers: 1.5 }, 'minWorkers must be'],
  [{ minWorkers: 3, workers: 2 }, 'minWorkers must be a whole number from 0 to `workers` (2), but got 3'],
  [{ tasksPerThread: 0 }, 'tasksPerThread must be'],
  [{ setUpThread: () => {} }, 'setUpThread must be a thread task'],
  [{ tearDownThread: 'close' }, 'tearDownThread must be a thread task'],
  [{ recycleAfter: 100 }, 'recycleAfter must be an object'],
  [{ recycleAfter: { tasks: 0 } }, 'recycleAfter.tasks must be'],
  [{ recycleAfter: { heapMb: NaN } }, 'recycleAfter.heapMb must be'],
  [{ env: ['A=1'] }, 'env must be an object'],
  [{ env: { PORT: 80 } }, 'env["PORT"] must be a string, but got 80'],
  [{ env: { 'A=B': '' } }, 'Each key of env must be'],
  [{ env: { A: 'a\0b' } }, 'env["A"] must not hold a null character'],
  [{ isolation: 'child_process' }, 'isolation must be one of "thread", "process"'],
  [{ isolation: 'process', spawn: () => ({}) }, 'spawn makes a Worker'],
])('G1 a pool refuses %j by name', (options, message) => {
  expect(() => new ThreadPool(options)).toThrow(message);
});

test('`workers` and postToEachThread refuse what is wrong, and change nothing', () => {
  const pool = new ThreadPool({ workers: 2 });
  expect(() => (pool.workers = 0)).toThrow('workers must be a whole number of at least 1');
  expect(() => pool.postToEachThread((() => {}) as never)).toThrow('task must be a thread task');
  expect(() => pool.postToEachThread(os.arch(), { timeoutMs: -1 })).toThrow('timeoutMs must be');
  expect(pool.workers).toBe(2);
});

test('the default of `workers` is at least `minWorkers`', () => {
  expect(new ThreadPool({ minWorkers: 999, autoStart: false }).workers).toBe(999);
});

test.each([{ isolation: 'process' }, { env: {} }, { recycleAfter: { heapMb: 1 } }] as const)(
  'a platform without processes says that %j cannot work there',
  (options) => {
    const { forIsolation } = threadHost;
    threadHost.forIsolation = undefined;
    try {
      expect(() => new ThreadPool(options)).toThrow(new RegExp(`^${Object.keys(options)}.* works only in Node`));
    } finally {
      threadHost.forIsolation = forIsolation;
    }
  },
);
