import { join } from 'node:path';
import { createTaskRunner, type Outcome, threadModule, ThreadPool } from 'taskloom';
import { failing, follow, KINDS, rejection, taking, Timeline } from '../../test/timeline.js';

describe.each(KINDS)('the reply of a %s', (kind) => {
  let time: Timeline;
  let replies: unknown[];
  const reply = () => void replies.push('replied');
  const record = (outcome: Outcome<any>) =>
    void replies.push(outcome.ok ? outcome.value : ((outcome.error as any).code ?? (outcome.error as Error).message));

  beforeEach(() => {
    time = new Timeline();
    replies = [];
  });
  afterEach(() => time[Symbol.asyncDispose]());

  test('comes when the task has completed, with `delayMs` for the task alone', async () => {
    const runner = createTaskRunner();
    const handle = runner.postTaskAndReply(taking(kind, 5), taking(kind, 5), runner, { name: 'job', delayMs: 10 });
    const done = follow(handle.done);
    await time.pass(19);
    expect(done.state).toBe('pending');
    await time.pass(1);
    expect([time.starts, done.state]).toEqual([['job@10', 'job (reply)@15'], 'resolved']);
  });

  test('does not come after a failure, which `done` or else onError hears of', async () => {
    const runner = createTaskRunner();
    const done = follow(runner.postTaskAndReply(failing(kind, 'heard'), reply, runner).done);
    runner.postTaskAndReply(failing(kind, 'ignored'), reply, runner, { name: 'job' });
    await time.finish();
    expect([replies, done.state, time.takeReports()]).toEqual([[], 'Error: heard', ['job: ignored']]);
  });

  test('with a result, is told of a value, a failure, a timeout and a full queue in place of onError', async () => {
    const [runner, ui] = [createTaskRunner({ maxQueued: 3 }), createTaskRunner()];
    const tasks = [taking(kind, 1, 'value'), failing(kind, 'failure'), taking(kind, 100), taking(kind, 0)];
    const handles = tasks.map((task) => runner.postTaskAndReplyWithResult(task, record, ui, { timeoutMs: 10 }));
    await time.finish();
    expect(replies).toEqual(['ERR_QUEUE_FULL', 'value', 'failure', 'ERR_TASK_TIMEOUT']);
    await Promise.all(handles.map((handle) => handle.done));
  });

  test('does not come after a cancel or a shutdown, and `done` says why', async () => {
    const [runner, ui] = [createTaskRunner(), createTaskRunner()];
    const controller = new AbortController();
    const post = (options = {}) => runner.postTaskAndReplyWithResult(taking(kind, 10), record, ui, options);
    const [running, signalled, queued, dropped] = [post(), post({ signal: controller.signal }), post(), post()];
    await time.pass(1);
    expect([running.cancel(), queued.cancel('my reason'), queued.cancel()]).toEqual([true, true, false]);
    controller.abort('the signal');
    runner.shutdown();
    await time.finish();
    const reasons = await Promise.all([running, signalled, queued, dropped].map(({ done }) => rejection(done)));
    expect(reasons.map((reason) => reason.code ?? reason)).toEqual([
      'ERR_TASK_CANCELLED',
      'the signal',
      'my reason',
      'ERR_RUNNER_CLOSED',
    ]);
    expect([replies, time.now]).toEqual([[], 1]);
  });

  test('can be cancelled while it waits on its runner, but not once it has begun', async () => {
    const [runner, ui] = [createTaskRunner(), createTaskRunner()];
    const controller = new AbortController();
    const begun = runner.postTaskAndReply(taking(kind, 0), taking(kind, 10), ui);
    const waiting = runner.postTaskAndReply(taking(kind, 0), reply, ui);
    runner.postTaskAndReply(taking(kind, 0), reply, ui, { signal: controller.signal });
    await time.pass(1);
    expect([ui.stats().queued, begun.cancel(), waiting.cancel()]).toEqual([2, false, true]);
    controller.abort();
    await time.finish();
    await begun.done;
    expect([replies, begun.cancel()]).toEqual([[], false]);
  });

  test('G9 leaves a failure to onError if it cannot run, and its own failure too', async () => {
    const [runner, closed] = [createTaskRunner(), createTaskRunner()];
    closed.shutdown();
    runner.postTaskAndReplyWithResult(failing(kind, 'unheard'), record, closed, { name: 'first' });
    runner.postTaskAndReply(taking(kind, 1), failing(kind, 'bad reply'), runner, { name: 'second' });
    await time.finish();
    expect(time.takeReports().sort()).toEqual([
      'first (reply): ERR_RUNNER_CLOSED',
      'first: unheard',
      'second (reply): bad reply',
    ]);
  });

  test("has its runner's traits under `replyTraits`, not the task's, unless that is 'block'", async () => {
    const [runner, ui] = [createTaskRunner(), createTaskRunner({ category: 'ui', priority: 'user-blocking' })];
    const post = (options: object) =>
      runner.postTaskAndReplyWithResult(taking(kind, 0), (_, { traits }) => replies.push(traits), ui, options);
    post({ priority: 'best-effort', category: 'work', shutdownBehavior: 'continue' });
    post({ shutdownBehavior: 'block', replyTraits: { priority: 'best-effort', shutdownBehavior: 'skip' } });
    await time.finish();
    expect(replies).toEqual([
      { priority: 'user-blocking', category: 'ui', mayBlock: false, shutdownBehavior: 'skip' },
      { priority: 'best-effort', category: 'ui', mayBlock: false, shutdownBehavior: 'block' },
    ]);
  });

  test('is not waited for by a closure that returns its handle', async () => {
    const runner = createTaskRunner();
    const outer = runner.postTask(async () => runner.postTaskAndReply(taking(kind, 1), reply, runner));
    await time.finish();
    expect([outer.status, replies]).toEqual(['completed', ['replied']]);
  });
});

test("a reply that is a thread module's function gets the outcome alone", async () => {
  await using pool = new ThreadPool({ workers: 1 });
  const runner = createTaskRunner({ pool });
  const talk: any = threadModule(join(__dirname, '../../test/threads/talk.cjs'));
  await expect(runner.postTaskAndReplyWithResult(() => 1, talk.echo, runner).done).resolves.toBeUndefined();
});
