import { app, eventually, latch, only, range, testQueue, work, type Contract } from '../support.js';

export const timing: Contract = (server) => {
  test('runAt holds a task until its time, and a time in the past does not', async () => {
    const queue = testQueue(server);
    const runner = queue.runner();
    queue.worker();
    const [distant, soon] = [new Date(Date.now() + 1e10), new Date(Date.now() + 400)];
    const { id } = await runner.postTask(work.now(), { runAt: distant });
    expect(await (await runner.postTask(work.now(), { runAt: soon, key: 'k' })).result()).toBeGreaterThanOrEqual(+soon);
    await (await runner.postTask(work.now(), { runAt: new Date(0) })).result();
    expect(await runner.list({ status: 'scheduled' })).toMatchObject([{ id, dueAt: distant }]);
  });

  test.each([undefined, 'k'])(
    'with key %s, debounced posts are one task, with the last arguments and wait',
    async (key) => {
      const queue = testQueue(server);
      const runners = [queue.runner(), queue.runner()];
      const post = (value: unknown, ms: number, at = 0) =>
        runners[at % 2].postTask(work.echo(value), { key, debounce: { key: 'doc', ms } });
      queue.worker();
      const handles = await Promise.all(range(8).map((index) => post(index, 1e9, index)));
      await runners[0].postTask(work.echo('other'), { debounce: { key: 'other', ms: 1e9 } });
      const postedAt = Date.now();
      handles.push(await post('later', 2e9));
      expect(+(await runners[0].inventory.describe(handles[0].id))!.info.dueAt!).toBeGreaterThanOrEqual(postedAt + 2e9);
      handles.push(...(await Promise.all([post('last but one', 1e9), post('last', 1)])));
      expect(new Set(await Promise.all(handles.map((handle) => handle.result())))).toEqual(new Set(['last']));
      expect(await runners[0].counts()).toEqual(only({ completed: 1, scheduled: 1 }));
    },
  );

  test('a debounced task is replaced until it starts, also behind its key, and never after', async () => {
    const queue = testQueue(server);
    const runner = queue.runner();
    const { open, opened } = latch();
    const ran: string[] = [];
    queue.worker({ concurrency: 4, services: { app: { save: (text: string) => (ran.push(text), opened) } } });
    const post = (text: string) => runner.postTask(app.save(text), { key: 'k', debounce: { key: 'k', ms: 0 } });
    const first = await post('a');
    await eventually(() => expect(ran).toEqual(['a']));
    const second = await post('b');
    await eventually(async () => expect((await runner.inventory.describe(second.id))!.shelf).toBe('waiting'));
    const third = await post('c');
    expect([second.id === first.id, third.id === second.id]).toEqual([false, true]);
    open();
    await second.result();
    expect(ran).toEqual(['a', 'c']);
  });

  test.each(['cancel', 'remove'] as const)('after a %s, a debounced post is a new task', async (verb) => {
    const runner = testQueue(server).runner();
    const post = () => runner.postTask(work.now(), { debounce: { key: 'doc', ms: 1e9 } });
    const first = await post();
    await first[verb]();
    const second = await post();
    expect([second.id === first.id, (await post()).id === second.id]).toEqual([false, true]);
  });

  test('attempts may be endless, and each wait is capped and spread over its upper half', async () => {
    const queue = testQueue(server);
    const runner = queue.runner();
    queue.worker({ concurrency: 20 });
    const endless = await runner.postTask(work.whoAmI(5), {
      retry: { attempts: Infinity, backoffMs: 1e9, maxBackoffMs: 1 },
    });
    expect(await endless.result()).toMatchObject({ attempt: 5, attempts: Infinity });

    const from = Date.now();
    const retry = { attempts: 2, backoffMs: 2e9, maxBackoffMs: 1e9, jitter: true };
    await Promise.all(range(20).map(() => runner.postTask(work.fail({}), { retry })));
    const waits = await eventually(async () => {
      const rows = await runner.list({ status: 'scheduled' });
      expect(rows.filter(({ dueAt }) => dueAt)).toHaveLength(20);
      return rows.map(({ dueAt }) => +dueAt! - from);
    });
    expect(Math.min(...waits)).toBeGreaterThanOrEqual(5e8);
    expect(Math.max(...waits)).toBeLessThanOrEqual(1e9 + Date.now() - from);
    expect(Math.max(...waits) - Math.min(...waits)).toBeGreaterThan(1e8);
  });
};
