import {
  createTaskRunner,
  currentThreadRunner,
  getGlobalThreadPool,
  initGlobalThreadPool,
  postTask,
  shutdownGlobalThreadPool,
  type TaskHandle,
  ThreadPool,
} from 'taskloom';
import { codeOf } from '../../test/contract/waiting.js';
import { globalPool } from './global-pool.js';

beforeEach(() => {
  currentThreadRunner().shutdown();
  globalPool.slot = {};
});
afterEach(() => shutdownGlobalThreadPool());

test('the first post starts a default pool, and then it is too late to configure one', async () => {
  expect(await postTask(() => 'ran')).toBe('ran');
  expect(getGlobalThreadPool().stats().ended.completed).toBe(1);
  expect(() => initGlobalThreadPool(2)).toThrow(expect.objectContaining({ code: 'ERR_INVALID_STATE' }));
});

test('a runner that is only made, or asked about, starts none, and uses the one configured later', async () => {
  const runners = [createTaskRunner(), currentThreadRunner()];
  for (const runner of runners) {
    runner.pause();
    runner.resume();
    expect([runner.isClosed, runner.stats().queued]).toEqual([false, 0]);
  }
  const pool = initGlobalThreadPool(3);
  await Promise.all(runners.map((runner) => runner.postTask(() => {})));
  expect([pool.workers, pool.stats().ended.completed]).toEqual([3, 2]);
  expect([getGlobalThreadPool(), ...runners.map((runner) => runner.pool)].every((each) => each === pool)).toBe(true);
});

test('a file that configures it through getGlobalThreadPool can be loaded again', async () => {
  const load = (workers: number) => getGlobalThreadPool({ workers, onError() {} });
  const pool = load(3);
  await postTask(() => {});
  expect([load(3) === pool, load(5) === pool, pool.workers]).toEqual([true, true, 3]);
  expect(() => initGlobalThreadPool(3)).toThrow('getGlobalThreadPool(options)');
});

test('wrong options leave no pool behind', () => {
  expect(() => initGlobalThreadPool(0)).toThrow(/^workers must be/);
  expect(initGlobalThreadPool({ name: 'second try' }).name).toBe('second try');
});

test('after its shutdown a runner refuses posts, until there is a new pool', async () => {
  const runner = createTaskRunner();
  await runner.postTask(() => {});
  await shutdownGlobalThreadPool();
  await shutdownGlobalThreadPool();
  expect([runner.isClosed, await codeOf(runner.postTask(() => {}))]).toEqual([true, 'ERR_RUNNER_CLOSED']);
  initGlobalThreadPool();
  expect([runner.isClosed, await runner.postTask(() => 'again')]).toEqual([false, 'again']);
});

test.each<[string, () => TaskHandle<string>]>([
  ['postTask', () => postTask(() => 'again')],
  ['a new runner', () => createTaskRunner().postTask(() => 'again')],
  ['currentThreadRunner', () => currentThreadRunner().postTask(() => 'again')],
])('%s is refused during its shutdown, and starts a new pool after it', async (_, post) => {
  await post();
  const shutdown = shutdownGlobalThreadPool();
  expect(() => initGlobalThreadPool()).toThrow('already running');
  expect(await codeOf(post())).toBe('ERR_RUNNER_CLOSED');
  await shutdown;
  expect(await post()).toBe('again');
});

test('its shutdown leaves other pools alone', async () => {
  await using pool = new ThreadPool();
  const runner = createTaskRunner({ pool });
  await postTask(() => {});
  await shutdownGlobalThreadPool();
  expect(await runner.postTask(() => 'open')).toBe('open');
});

test('currentThreadRunner is one sequence, which is replaced if somebody closes it', async () => {
  const runner = currentThreadRunner();
  expect(await runner.postTask((context) => context.runner === currentThreadRunner())).toBe(true);
  runner.shutdown();
  expect(await currentThreadRunner().postTask(() => 'open')).toBe('open');
});
