// Every options object in the package, each given a key that is wrong there.
import {
  createTaskRunner,
  DelayManager,
  KeyedTaskRunner,
  mapTasks,
  ParallelTaskRunner,
  SingleThreadTaskRunner,
  TaskScheduler,
  threadModule,
  ThreadPool,
} from 'taskloom';
import { DurableQueueAdapter } from 'taskloom/bull-board';
import { ScheduleStore } from 'taskloom/durable';
import { cron, every, JobScheduler, TaskTracker } from 'taskloom/jobs';
import { instrumentPool } from 'taskloom/otel';
import { exploreSchedules, TaskEnvironment } from 'taskloom/testing';
import { Thread } from 'taskloom/threading';
import { startTracing } from 'taskloom/tracing';
import { embeddedDatabase } from '../packages/durable/test/embedded-database.js';
import { describeOn, testPool, testQueue, work } from '../packages/durable/test/support.js';

/** What it is, the wrong key with a value, a part of the advice, and a call that passes the options. */
type Site = [string, object, string, (options: any) => unknown];

function eachWarnsOnce(sites: Site[]) {
  test.each(sites)('%s: %j, for %s', async (_what, options, advice, use) => {
    const warn = jest.spyOn(process, 'emitWarning').mockImplementation(() => {});
    for (const each of [{ customerId: 1 }, options, options]) await use({ ...each });
    const [key] = Object.keys(options);
    expect(warn.mock.calls).toEqual([[expect.stringMatching(`"${key}".* Use .*${advice}`), 'TaskloomWarning']]);
  });
}
afterEach(() => jest.restoreAllMocks());

const idle = () => {};
const runner = () => createTaskRunner({ pool: testPool() });
const schedule = (job) => new JobScheduler().schedule({ name: 'job', run: idle, ...job }, every(1000));
const reply = (options) => runner().postTaskAndReply(idle, idle, runner(), options).done;

describe('the core', () => {
  eachWarnsOnce([
    ['a post', { timeout: 1000 }, 'timeoutMs', (o) => runner().postTask(idle, o)],
    ['a delayed post', { prority: 1 }, 'priority', (o) => runner().postDelayedTask(idle, 1, o)],
    ['a keyed post', { delay: 1 }, 'delayMs', (o) => new KeyedTaskRunner({ pool: testPool() }).postTask('a', idle, o)],
    ["a pool's post", { attempts: 2 }, 'retry', (o) => testPool().postTask(idle, o)],
    ['a retry', { backoff: 1 }, 'backoffMs', (o) => runner().postTask(idle, { retry: { attempts: 2, ...o } })],
    ['a repeat', { delayMs: 1 }, 'initialDelayMs', (o) => runner().postRepeatingTask(idle, 1000, o).stop()],
    ['a reply', { replyTrait: {} }, 'replyTraits', reply],
    ["a reply's traits", { Priority: 1 }, 'priority', (o) => reply({ replyTraits: o })],
    ['waitIdle', { includelater: true }, 'includeLater', (o) => runner().waitIdle(o)],
    ['waitForRoom', { timeout: 1 }, 'signal', (o) => runner().waitForRoom(o)],
    ['a parallel runner', { concurrency: 2 }, 'maxConcurrency', (o) => new ParallelTaskRunner(o)],
    ['a keyed runner', { intervalCap: 2 }, 'rateLimit', (o) => new KeyedTaskRunner(o)],
    ['a sequence', { maxConcurrency: 2 }, 'ParallelTaskRunner', (o) => createTaskRunner(o)],
    ['a runner with a thread', { maxQueue: 2 }, 'maxQueued', (o) => new SingleThreadTaskRunner(o)],
    ['a rate', { duration: 1 }, 'perMs', (o) => createTaskRunner({ rateLimit: { count: 1, perMs: 1, ...o } })],
    [
      'mapTasks',
      { concurrency: 2 },
      'maxConcurrency',
      (o) => mapTasks([1], idle, { runner: runner(), ...o }).toArray(),
    ],
    ['mapTasks', { timeout: 1000 }, 'timeoutMs', (o) => mapTasks([1], idle, { runner: runner(), ...o }).toArray()],
    ['a pool', { maxQueue: 2 }, 'maxQueued', (o) => new ThreadPool(o)],
    ['a pool', { maxThreads: 2 }, 'workers', (o) => new ThreadPool(o)],
    ['a pool', { idleTimeout: 2 }, 'idleTimeoutMs', (o) => new ThreadPool(o)],
    ['a pool', { stdout: true }, 'output', (o) => new ThreadPool(o)],
    ['a pool', { workerData: {} }, 'setUpThread', (o) => new ThreadPool(o)],
    ['a pool', { forkOptions: {} }, 'env', (o) => new ThreadPool(o)],
    ['a pool', { trackUnmanagedFds: false }, 'no such setting', (o) => new ThreadPool(o)],
    ['a keyed runner', { concurrencyPerKey: 2 }, 'maxConcurrencyPerKey', (o) => new KeyedTaskRunner(o)],
    ['a parallel runner', { maxQueuedPerKey: 2 }, 'KeyedTaskRunner', (o) => new ParallelTaskRunner(o)],
    ['recycleAfter', { heapMB: 2 }, 'heapMb', (o) => new ThreadPool({ recycleAfter: o })],
    ['resourceLimits', { stackSize: 2 }, 'stackSizeMb', (o) => new ThreadPool({ resourceLimits: o })],
    ['a shutdown', { timeout: 1000 }, 'timeoutMs', (o) => new ThreadPool().shutdown(o)],
    ['threadModule', { Name: 'zlib' }, 'name', (o) => threadModule('node:zlib', o)],
    ['a TaskScheduler', { starvation: 1 }, 'starvationMs', (o) => new TaskScheduler(o)],
    ['a delay', { unref: true }, 'keepAlive', (o) => new DelayManager().add(idle, 1, o).cancel()],
  ]);
});

describe('jobs', () => {
  const stop = (options) => {
    const scheduler = new JobScheduler({ pool: testPool() });
    scheduler.start();
    return scheduler.stop(options);
  };
  eachWarnsOnce([
    ['a scheduler', { timeZone: 'UTC' }, 'cron\\(text, { timeZone }\\)', (o) => new JobScheduler(o)],
    ['a stop', { forced: true }, 'force', stop],
    ['a job', { overlap: 'queue' }, 'third argument of schedule', schedule],
    ["a job's options", { timeout: 1 }, 'timeoutMs', (options) => schedule({ options })],
    ['cron', { utcOffset: 60 }, 'timeZone', (o) => cron('@daily', o)],
    ['every', { runOnInit: true }, 'initialDelayMs', (o) => every(1, o)],
    ['a tracker', { retain: 1 }, 'retainMs', (o) => new TaskTracker(o)],
    ['a submit', { abortSignal: 1 }, 'signal', (o) => new TaskTracker({ runner: runner() }).submit(idle, o)],
  ]);
});

describe('threading, tracing and testing', () => {
  eachWarnsOnce([
    ['a Thread', { tpye: 'io' }, 'type', (o) => new Thread(o)],
    ['tracing', { maxEvent: 1 }, 'maxEvents', (o) => startTracing(testPool(), o).stop()],
    ['metrics', { span: true }, 'spans', (o) => instrumentPool(testPool(), o)[Symbol.dispose]()],
    ['an environment', { patience: 1 }, 'patienceMs', (o) => new TaskEnvironment(o).dispose()],
    ["an environment's pool", { starvation: 1 }, 'starvationMs', (pool) => new TaskEnvironment({ pool }).dispose()],
    ['exploring', { maxTurn: 1 }, 'maxTurns', (o) => exploreSchedules(async () => {}, { runs: 2, ...o })],
  ]);
});

describeOn('redis', 'durable tasks', (server) => {
  const durable = () => testQueue(server).runner();
  const result = async (options) => {
    const queue = testQueue(server);
    queue.worker();
    await (await queue.runner().postTask(work.now())).result(options);
  };
  eachWarnsOnce([
    ['a runner', { partition: 1 }, 'partitions', (o) => testQueue(server).runner(o)],
    ['a worker', { lockDuration: 1 }, 'lockMs', (o) => testQueue(server).worker(o)],
    ['a close', { timeout: 1 }, 'timeoutMs', (o) => testQueue(server).worker().close(o)],
    ['a post', { jobId: 'a' }, 'id', (o) => durable().postTask(work.now(), o)],
    ['a retry', { delay: 1 }, 'backoffMs', (o) => durable().postTask(work.now(), { retry: { attempts: 2, ...o } })],
    ['a result', { timeout: 1 }, 'signal', result],
    ['a list', { state: 'failed' }, 'status', (o) => durable().list(o)],
    ['a purge', { state: 'failed' }, 'status', (o) => durable().purge({ status: 'failed', ...o })],
    ['a dashboard', { readOnly: true }, 'readOnlyMode', (o) => new DurableQueueAdapter(durable(), o)],
  ]);
});

describe('stored schedules', () => {
  let database: ReturnType<typeof embeddedDatabase>;
  let store: ScheduleStore;
  let count = 0;
  const when = { everyMs: 1e9 };
  beforeAll(async () => {
    store = await ScheduleStore.open((database = embeddedDatabase()));
    await store.create({ name: 's', task: work.now(), when });
  });
  afterAll(() => database.close());
  const dispatch = (options) =>
    store.dispatch({ runner: runner(), modules: [work], ...options })[Symbol.asyncDispose]();
  eachWarnsOnce([
    ['create', { timeZone: 'UTC' }, 'when', (o) => store.create({ name: `${count++}`, task: work.now(), when, ...o })],
    ['update', { cron: '@daily' }, 'when', (o) => store.update('s', o)],
    ['when', { immediately: true }, 'fireNow', (o) => store.update('s', { when: { ...when, ...o } })],
    ['list', { offset: 1 }, 'after', (o) => store.list(o)],
    ['dispatch', { pollInterval: 1 }, 'pollMs', dispatch],
  ]);
});
