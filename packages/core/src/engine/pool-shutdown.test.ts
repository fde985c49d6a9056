import { createTaskRunner, ParallelTaskRunner, postTask } from 'taskloom';
import { follow, KINDS, range, rejection, taking, Timeline } from '../../test/timeline.js';

const block = { shutdownBehavior: 'block' } as const;

describe.each(KINDS)('G12 with a %s', (kind) => {
  test("'block' tasks keep their order and their limits, and may post more", async () => {
    await using time = new Timeline();
    const runner = createTaskRunner({ rateLimit: { count: 1, perMs: 100 } });
    for (const name of 'aBcD') runner.postTask(taking(kind, 10), { name, ...(name < 'a' && block) });
    runner.postTask(() => void runner.postTask(taking(kind, 10), { name: 'F', ...block }), { name: 'E', ...block });
    const endedAt = time.pool.shutdown().then(() => time.now);
    await time.finish();
    expect([time.starts, await endedAt]).toEqual([['B@0', 'D@100', 'E@200', 'F@300'], 310]);
  });

  test("a 'block' task runs behind a 'continue' one, once that has given way", async () => {
    await using time = new Timeline();
    const runner = createTaskRunner();
    const first = runner.postTask(taking(kind, 1000), { name: 'a', shutdownBehavior: 'continue' });
    runner.postTask(taking(kind, 10), { name: 'B', ...block });
    await time.pass(5);
    void time.pool.shutdown();
    await time.finish();
    expect([first.status, time.starts]).toEqual(['stopped', ['a@0', 'B@5']]);
  });

  test("a pool that never started still runs its 'block' tasks", async () => {
    await using time = new Timeline({ autoStart: false });
    const handles = [postTask(taking(kind, 10)), postTask(taking(kind, 10), block)];
    void time.pool.shutdown();
    await time.finish();
    expect(handles.map(({ status }) => status)).toEqual(['stopped', 'completed']);
  });

  test('disposing drains: replies run, and so does what the caller posts after each await', async () => {
    await using time = new Timeline();
    const runner = createTaskRunner();
    runner.postTaskAndReply(taking(kind, 10), taking(kind, 10), runner, { name: 'a' });
    const caller = (async () => {
      for (const name of 'xyz') await postTask(taking(kind, 15), { name });
    })();
    const disposed = time.pool[Symbol.asyncDispose]();
    await time.finish();
    await Promise.all([caller, disposed]);
    expect(time.starts).toEqual(['a@0', 'x@0', 'a (reply)@10', 'y@15', 'z@30']);
  });

  test('a second call can give up on draining', async () => {
    await using time = new Timeline();
    const runner = createTaskRunner();
    const handles = range(3).map(() => runner.postTask(taking(kind, 10)));
    const drain = follow(time.pool.shutdown({ drain: true }));
    await time.pass(15);
    void time.pool.shutdown();
    await time.pass();
    expect([drain.state, handles.map(({ status }) => status)]).toEqual([
      'resolved',
      ['completed', 'stopped', 'stopped'],
    ]);
  });

  test('the timeout is 30 s by default, ends queued tasks too, and names only a few', async () => {
    await using time = new Timeline();
    const runner = createTaskRunner({ name: 'saves', ...block });
    const handles = range(25).map((index) => runner.postTask(taking(kind, 1e6), { name: `save ${index}` }));
    const error = rejection(time.pool.shutdown());
    await time.pass(29_999);
    expect(handles[0].status).toBe('running');
    await time.pass(1);
    expect(new Set(handles.map(({ status }) => status))).toEqual(new Set(['stopped']));
    await time.finish();
    expect((await error).message).toMatch(/30000 ms.*"save 0" on "saves".*and 15 more$/);
    expect(await rejection(handles[24])).toBe(await error);
  });

  test('a second call can bring the deadline forward', async () => {
    await using time = new Timeline();
    postTask(taking(kind, 1e6), block);
    const calls = [Infinity, 50].map((timeoutMs) => follow(time.pool.shutdown({ timeoutMs })));
    await time.pass(200);
    expect(calls.map(({ state }) => state)).toEqual(['ERR_SHUTDOWN_TIMEOUT', 'ERR_SHUTDOWN_TIMEOUT']);
  });

  test("a running task's own timeout still fires", async () => {
    await using time = new Timeline();
    const late = follow(postTask(taking(kind, 1e6), { timeoutMs: 20, ...block }));
    const shutdown = follow(time.pool.shutdown());
    await time.pass(20);
    expect([late.state, shutdown.state]).toEqual(['ERR_TASK_TIMEOUT', 'resolved']);
  });
});

test('G12 a task can start the shutdown, which then waits for that task', async () => {
  await using time = new Timeline();
  const runner = new ParallelTaskRunner();
  const first = runner.postTask(({ signal }) => (void time.pool.shutdown(), signal.aborted));
  const second = runner.postTask(() => {});
  await time.pool.join();
  expect([await first, second.status]).toEqual([true, 'stopped']);
});

test('G12 a running closure may still hand over to a thread task', async () => {
  await using time = new Timeline();
  const handle = postTask(async ({ sleep }) => (await sleep(10), taking('thread task', 10, 'saved')), block);
  await time.pass(5);
  void time.pool.shutdown();
  await time.finish();
  expect(await handle).toBe('saved');
});

test('G9 a real failure during a shutdown is reported before it ends', async () => {
  await using time = new Timeline();
  postTask(({ sleep }) => sleep(100).catch(() => Promise.reject(new Error('bad clean-up'))), { name: 'job' });
  await time.pass(5);
  await time.pool.shutdown();
  expect(time.takeReports()).toEqual(['job: bad clean-up']);
});

describe.each(KINDS)('G12 a %s that is posted by a closure that the shutdown waits for', (kind) => {
  test.each(['before', 'after'])("runs, if a 'block' one posts it %s its first await, at any depth", async (when) => {
    await using time = new Timeline();
    const nest =
      (depth: number) =>
      async ({ sleep }: any): Promise<unknown> => {
        if (when === 'after') await sleep(10);
        return await postTask(depth === 0 ? taking(kind, 10, 'done') : nest(depth - 1));
      };
    const result = Promise.resolve(postTask(nest(3), block));
    if (when === 'after') await time.pass(5);
    void time.pool.shutdown();
    await time.finish();
    expect(await result).toBe('done');
  });

  test("runs if a running 'skip' one posts it, while an outsider's post is refused", async () => {
    await using time = new Timeline();
    let go!: () => void;
    const outer = postTask(async () => {
      await new Promise<void>((resolve) => (go = resolve));
      return await postTask(taking(kind, 10, 'done'));
    });
    await time.pass();
    void time.pool.shutdown();
    const outsider = rejection(postTask(taking(kind, 10)));
    go();
    await time.finish();
    expect([await outer, (await outsider).code]).toEqual(['done', 'ERR_RUNNER_CLOSED']);
  });
});

test('G12 a task that always posts its successor ends with the shutdown, and nothing is reported', async () => {
  await using time = new Timeline();
  let runs = 0;
  const again = () => {
    if (++runs === 3) void time.pool.shutdown();
    postTask(again);
  };
  postTask(again);
  await time.finish();
  expect(runs).toBe(4);
});
