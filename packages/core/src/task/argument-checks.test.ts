import {
  bindPostTask,
  createTaskRunner,
  DelayManager,
  KeyedTaskRunner,
  ParallelTaskRunner,
  SequencedTaskRunner,
  shutdownGlobalThreadPool,
  SingleThreadTaskRunner,
  TaskScheduler,
  threadModule,
  ThreadPool,
} from 'taskloom';

const pool = new ThreadPool();
const runner: any = createTaskRunner({ pool });
const task = () => {};

/** For each option: a value of the wrong type, then values of the right type that are out of range. */
type Wrong = Record<string, unknown[]>;
const TRAITS: Wrong = {
  priority: [1, 'high'],
  mayBlock: ['yes'],
  category: [1],
  shutdownBehavior: [true, 'wait'],
  name: [1],
};
const RUN: Wrong = { ...TRAITS, timeoutMs: ['1', -1, NaN], signal: [new AbortController()], keepAlive: [0] };
const DELAYS = ['1', NaN, Infinity];
const LIMITS = ['1', 0, -1, 1.5, NaN];
const DURATIONS = [null, -1, NaN];
const TASK: Wrong = { ...RUN, delayMs: DELAYS };
const RUNNER: Wrong = {
  ...TRAITS,
  metadata: ['x'],
  pool: [{}],
  maxQueued: LIMITS,
  overflow: [1, 'drop'],
  rateLimit: [5],
};
const WAIT: Wrong = { signal: [true] };
const SHUTDOWN: Wrong = { drain: [1], timeoutMs: DURATIONS };

function expectRefusals(name: string, values: unknown[], call: (value: any) => unknown): void {
  values.forEach((value, index) => {
    expect(() => call(value)).toThrow(index === 0 ? TypeError : RangeError);
    const given = typeof value === 'string' ? `"${value}"` : Object(value) === value ? 'an? \\w+' : String(value);
    expect(() => call(value)).toThrow(new RegExp(`^${name} must be .+, but got ${given}$`));
  });
}

afterEach(() => expect(pool.stats()).toMatchObject({ queued: 0, delayed: 0, ended: { completed: 0, stopped: 0 } }));

test.each<[string, Wrong, (options: any) => unknown]>([
  ['postTask', TASK, (options) => runner.postTask(task, options)],
  ['pool.postTask', TASK, (options) => pool.postTask(task, options)],
  ['a keyed postTask', TASK, (options) => new KeyedTaskRunner({ pool }).postTask('key', task, options)],
  ['postDelayedTask', RUN, (options) => runner.postDelayedTask(task, 1, options)],
  ['postStream', TASK, (options) => runner.postStream(threadModule('node:os').cpus(), options)],
  [
    'postRepeatingTask',
    { ...RUN, initialDelayMs: DELAYS, mode: [1, 'fixed'] },
    (options) => runner.postRepeatingTask(task, 1, options),
  ],
  [
    'postTaskAndReply',
    { ...TASK, replyTraits: ['urgent'] },
    (options) => runner.postTaskAndReply(task, task, runner, options),
  ],
  ['postTaskAndReplyWithResult', TASK, (options) => runner.postTaskAndReplyWithResult(task, task, runner, options)],
  ['waitIdle', WAIT, (options) => runner.waitIdle(options)],
  ['waitForRoom', WAIT, (options) => runner.waitForRoom(options)],
  ['waitShutdown', WAIT, (options) => runner.waitShutdown(options)],
  ['SequencedTaskRunner', RUNNER, (options) => new SequencedTaskRunner(options)],
  ['SingleThreadTaskRunner', RUNNER, (options) => new SingleThreadTaskRunner(options)],
  ['ParallelTaskRunner', { ...RUNNER, maxConcurrency: LIMITS }, (options) => new ParallelTaskRunner(options)],
  ['KeyedTaskRunner', { ...RUNNER, maxConcurrency: LIMITS }, (options) => new KeyedTaskRunner(options)],
  ['pool.shutdown', SHUTDOWN, (options) => pool.shutdown(options)],
  ['shutdownGlobalThreadPool, with no pool', SHUTDOWN, (options) => shutdownGlobalThreadPool(options)],
  ['threadModule', { name: [1] }, (options) => threadModule('node:os', options)],
  ['TaskScheduler', { queue: [1, 'lifo'], starvationMs: DURATIONS, now: [0] }, (options) => new TaskScheduler(options)],
  ['DelayManager.add', { keepAlive: ['no'] }, (options) => new DelayManager().add(task, 0, options)],
  [
    'ThreadPool',
    {
      name: [1],
      workers: [...LIMITS, Infinity],
      maxBestEffortWorkers: LIMITS,
      maxBlockingWorkers: LIMITS,
      queue: [1, 'lifo'],
      starvationMs: DURATIONS,
      maxQueued: LIMITS,
      killAfterMs: DURATIONS,
      idleTimeoutMs: DURATIONS,
      resourceLimits: [64],
      propagateContext: [1],
      autoStart: [1],
      spawn: ['worker.js'],
      onError: [{}],
    },
    (options) => new ThreadPool(options),
  ],
])('G1 %s names a wrong option, what is allowed and what was given', (_, wrong, call) => {
  for (const options of [null, 5, []]) expectRefusals('options', [options], call);
  for (const [name, values] of Object.entries(wrong)) expectRefusals(name, values, (value) => call({ [name]: value }));
});

test.each<[string, unknown[], (value: any) => unknown]>([
  ['task', [undefined], (value) => runner.postTask(value)],
  ['task', [Promise.resolve()], (value) => runner.postDelayedTask(value, 1)],
  ['task', [task], (value) => runner.postStream(value)],
  ['task', [undefined], (value) => new KeyedTaskRunner<unknown>({ pool }).postTask(task, value)],
  ['delayMs', DELAYS, (value) => runner.postDelayedTask(task, value)],
  ['intervalMs', [undefined, 0, -1, NaN, Infinity], (value) => runner.postRepeatingTask(task, value)],
  ['reply', [null], (value) => runner.postTaskAndReply(task, value, runner)],
  ['reply', [threadModule('node:os').cpus()], (value) => runner.postTaskAndReplyWithResult(task, value, runner)],
  ['replyRunner', [undefined], (value) => runner.postTaskAndReply(task, task, value)],
  ['replyRunner', [new KeyedTaskRunner()], (value) => runner.postTaskAndReplyWithResult(task, task, value)],
  [
    'replyTraits.priority',
    [1, 'high'],
    (priority) => runner.postTaskAndReply(task, task, runner, { replyTraits: { priority } }),
  ],
  ['callback', [undefined], (value) => runner.flushAsync(value)],
  ['callback', [1], (value) => bindPostTask(runner, value)],
  ['runner', [{}], (value) => bindPostTask(value, task)],
  ['priority', [undefined, 'high'], (value) => runner.updatePriority(value)],
  ['name', [1], (value) => (runner.name = value)],
  ['maxConcurrency', LIMITS, (value) => (new ParallelTaskRunner().maxConcurrency = value)],
  ['rateLimit.count', [...LIMITS, Infinity], (count) => createTaskRunner({ rateLimit: { count, perMs: 1 } })],
  ['rateLimit.perMs', [undefined, 0, Infinity], (perMs) => createTaskRunner({ rateLimit: { count: 1, perMs } })],
  ['resourceLimits.stackSizeMb', ['4', 0], (stackSizeMb) => new ThreadPool({ resourceLimits: { stackSizeMb } })],
  ['listener', [undefined], (value) => pool.observe(value)],
])('G1 a wrong %s is refused: %p', expectRefusals);

test('what was given is shown as text, and cut short', () => {
  expect(() => runner.updatePriority('a\n\u001b[2J')).toThrow('"a\\n\\u001b[2J"');
  expect(() => runner.updatePriority('x'.repeat(1e4))).toThrow(/got "x{80}…"$/);
});
