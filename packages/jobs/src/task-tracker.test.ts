import { join } from 'node:path';
import { createTaskRunner, ParallelTaskRunner, threadModule, ThreadPool } from 'taskloom';
import { TaskTracker } from 'taskloom/jobs';
import { gate, virtualTime } from '../test/virtual-time.js';

const withCode = (code) => expect.objectContaining({ code });

test('tasks run at once by default, and each report is a snapshot', async () => {
  const { time } = virtualTime();
  const tracker = new TaskTracker();
  const ids = [1, 2].map((n) => tracker.submit(({ sleep }) => sleep(100).then(() => n)));
  const first = tracker.status(ids[0]);
  await time.fastForwardBy(99);
  expect(ids.map((id) => tracker.status(id).status)).toEqual(['running', 'running']);
  await time.fastForwardBy(1);
  expect(tracker.status(ids[1])).toEqual({ id: ids[1], status: 'completed', isFinal: true, output: 2 });
  expect(first).toEqual({ id: ids[0], status: 'scheduled', isFinal: false });
});

test('ids are 128 bits, with nothing in common', () => {
  virtualTime();
  const tracker = new TaskTracker();
  const ids = Array.from({ length: 200 }, () => tracker.submit(() => {}));
  for (const id of ids) expect(id).toMatch(/^[0-9a-f]{32}$/);
  for (let digit = 0; digit < 32; digit++) expect(new Set(ids.map((id) => id[digit])).size).toBeGreaterThan(8);
});

test('changing an output changes no other report, and any output can be printed', async () => {
  const { time } = virtualTime();
  const tracker = new TaskTracker();
  const output: any = { list: [1n], call() {}, tags: new Set(['\u001b[2J']) };
  output.self = output;
  const id = tracker.submit(() => output, { name: 'odd' });
  await time.runUntilIdle();
  (tracker.status(id).output as any).list.push(2);
  expect(tracker.status(id).output).toEqual(output);
  expect(`${tracker.status(id)}`).toBe(`Task ${id}: completed`);
  expect(tracker.status(id).toDetailedString().split('\n').slice(1)).toEqual([
    '  name: "odd"',
    '  output: {"list":["1n"],"call":"[function]","tags":["\\u001b[2J"],"self":"[repeated]"}',
  ]);
});

test('a failure, a timeout and a refusal go into the report', async () => {
  const { time, errors } = virtualTime();
  const tracker = new TaskTracker({ runner: createTaskRunner({ maxQueued: 2 }) });
  const ids = [
    tracker.submit(() => Promise.reject(new Error('bad'))),
    tracker.submit(({ sleep }) => sleep(100), { timeoutMs: 10 }),
    tracker.submit(() => {}),
  ];
  await time.fastForwardBy(10);
  expect(ids.map((id) => tracker.status(id))).toMatchObject([
    { status: 'failed', isFinal: true, error: { message: 'bad' } },
    { status: 'timed-out', isFinal: true, error: { code: 'ERR_TASK_TIMEOUT' } },
    { status: 'stopped', isFinal: true, error: { code: 'ERR_QUEUE_FULL' } },
  ]);
  expect(tracker.status(ids[0]).toDetailedString()).toContain('error: "bad"');
  expect(errors).toEqual([]);
});

test('cancel and remove follow the state of the task', async () => {
  const { time } = virtualTime();
  const tracker = new TaskTracker();
  const done = tracker.submit(() => 1);
  const slow = tracker.submit(({ sleep }) => sleep(100));
  await time.runUntilIdle();
  expect(() => tracker.remove(slow)).toThrow(withCode('ERR_INVALID_STATE'));
  for (const id of [done, slow]) tracker.cancel(id);
  expect([done, slow].map((id) => tracker.status(id).status)).toEqual(['completed', 'cancelled']);
  tracker.remove(slow);
  for (const method of ['status', 'cancel', 'remove'] as const) {
    for (const id of [slow, '__proto__']) expect(() => tracker[method](id)).toThrow(withCode('ERR_NOT_FOUND'));
    expect(() => tracker[method](undefined as never)).toThrow(/id must be a string/);
  }
});

test('stop does not wait for a closure that ignores its signal', async () => {
  const { time } = virtualTime();
  const runner = createTaskRunner();
  const tracker = new TaskTracker({ runner });
  const { open, opened } = gate();
  const neverRuns = jest.fn();
  let signal;
  const ids = [
    tracker.submit(() => 1),
    tracker.submit((context) => ((signal = context.signal), opened)),
    tracker.submit(neverRuns),
    tracker.submit(neverRuns, { delayMs: 5 }),
  ];
  await time.runUntilIdle();
  await tracker.stop();
  expect([tracker.isStopped, signal.aborted, runner.isClosed]).toEqual([true, true, false]);
  expect(() => tracker.submit(neverRuns)).toThrow(withCode('ERR_INVALID_STATE'));
  open();
  await time.fastForwardBy(10);
  await tracker.stop();
  expect(ids.map((id) => tracker.status(id).status)).toEqual(['completed', 'stopped', 'stopped', 'stopped']);
  expect(neverRuns).not.toHaveBeenCalled();
});

test('retainMs counts from the end of the task', async () => {
  const { time } = virtualTime();
  const tracker = new TaskTracker({ retainMs: 1000 });
  const id = tracker.submit(({ sleep }) => sleep(5000));
  await time.fastForwardBy(5999);
  expect(tracker.status(id).status).toBe('completed');
  await time.fastForwardBy(1);
  expect(() => tracker.status(id)).toThrow(withCode('ERR_NOT_FOUND'));
});

test('a thread task runs on a real thread', async () => {
  await using pool = new ThreadPool();
  const runner = new ParallelTaskRunner({ pool });
  const tracker = new TaskTracker({ runner });
  const id = tracker.submit(threadModule(join(__dirname, '../test/work.cjs')).where());
  await runner.waitIdle();
  expect(tracker.status(id).output).toEqual({ isMainThread: false });
});

test('a wrong argument is refused by name', () => {
  expect(() => new TaskTracker({ retainMs: -1 })).toThrow(/retainMs/);
  expect(() => new TaskTracker({ runner: {} as never })).toThrow(/runner must be a task runner/);
  expect(() => new TaskTracker().submit(Promise.resolve() as never)).toThrow(/task must be a function/);
});
