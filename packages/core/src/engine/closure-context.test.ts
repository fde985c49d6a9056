import { createTaskRunner, currentTask, postTask, type TaskRunner } from 'taskloom';
import { codeOf, follow, rejection, Timeline } from '../../test/timeline.js';

test('a closure is told of its task, which is also the current one up to its first await', async () => {
  await using time = new Timeline();
  const runner = createTaskRunner();
  const handle = runner.postTask(
    async (context) => {
      const before = currentTask();
      await context.yield();
      return [context.id, context.name, context.runner === runner, before === context, currentTask()];
    },
    { name: 'job' },
  );
  await time.finish();
  expect([await handle, currentTask()]).toEqual([[handle.id, 'job', true, true, undefined], undefined]);
});

test('a closure that throws leaves no current task', async () => {
  await using time = new Timeline();
  await rejection(time.pool.postTask(() => JSON.parse('{')));
  expect(currentTask()).toBeUndefined();
});

test('a closure that yields keeps its turn', async () => {
  await using time = new Timeline();
  const [runner, log] = [createTaskRunner(), [] as string[]];
  runner.postTask(async ({ yield: giveWay }) => log.push(await giveWay().then(() => 'first')));
  runner.postTask(() => log.push('second'), { priority: 'user-blocking' });
  await time.finish();
  expect(log).toEqual(['first', 'second']);
});

test('after a cancel, the signal, sleep and throwIfAborted all give its reason, however late they are asked', async () => {
  await using time = new Timeline();
  const reasons: unknown[] = [];
  const handle = postTask(async (context) => {
    const { sleep, throwIfAborted } = context;
    throwIfAborted();
    reasons.push(await rejection(sleep(1000)), await rejection(sleep(0)), context.signal.reason);
    reasons.push(await rejection(Promise.resolve().then(throwIfAborted)));
  });
  await time.pass(5);
  handle.cancel();
  await time.finish();
  const reason = await rejection(handle);
  expect([reasons.map((each) => each === reason), time.now]).toEqual([[true, true, true, true], 5]);
});

test('the signal does not fire when a task ends by itself, nor for a cancel after that', async () => {
  await using time = new Timeline();
  const handle = postTask(({ signal }) => signal, { timeoutMs: 10 });
  const signal = await handle;
  handle.cancel();
  await time.pass(100);
  expect(signal.aborted).toBe(false);
});

test('a closure that computes past its timeout learns of it from throwIfAborted, or else keeps its result', async () => {
  await using time = new Timeline();
  const compute = () => time.environment.host.spend(20);
  const checking = postTask(({ throwIfAborted }) => (compute(), throwIfAborted()), { timeoutMs: 10 });
  const unaware = follow(postTask(compute, { timeoutMs: 10 }));
  expect(await codeOf(checking)).toBe('ERR_TASK_TIMEOUT');
  await time.finish();
  expect([checking.status, unaware.state]).toEqual(['timed-out', 'resolved']);
});

test.each([
  ['an urgent task behind it', (runner: TaskRunner) => runner.postTask(() => {}, { priority: 'user-blocking' })],
  ['a new default', (runner: TaskRunner) => runner.updatePriority('user-blocking')],
])('G3 a closure that has yielded goes on at the priority of %s', async (_, raise) => {
  await using time = new Timeline();
  const [runner, log] = [createTaskRunner({ priority: 'best-effort' }), [] as string[]];
  runner.postTask(async (context) => {
    postTask(() => void raise(runner));
    postTask(() => log.push('rival'));
    await context.yield();
    log.push('resumed');
  });
  await time.finish();
  expect(log).toEqual(['resumed', 'rival']);
});
