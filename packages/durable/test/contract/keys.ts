import fc from 'fast-check';
import type { DurableTaskHandle } from 'taskloom/durable';
import { app, eventually, latch, only, range, testPool, testQueue, type Contract } from '../support.js';

export const keys: Contract = (server) => {
  test('with ten keys in a backoff, none of a thousand others waits', async () => {
    const queue = testQueue(server);
    const runner = queue.runner();
    queue.worker({
      concurrency: 100,
      services: { app: { fail: () => Promise.reject(new Error('later')), pass() {} } },
    });
    for (const index of range(10)) {
      await runner.postTask(app.fail(), { key: `stuck ${index}`, retry: { attempts: 2, backoffMs: 1e9 } });
      await runner.postTask(app.pass(), { key: `stuck ${index}` });
    }
    await Promise.all(range(1000).map((index) => runner.postTask(app.pass(), { key: `${index}` })));
    await eventually(async () => expect(await runner.counts()).toEqual(only({ completed: 1000, scheduled: 20 })));
  });

  test('any number of keys run at once, so a keyed task can await one of any other key', async () => {
    const queue = testQueue(server, { partitions: 1 });
    const runner = queue.runner();
    const descend = async (depth: number): Promise<number> =>
      depth === 0
        ? 0
        : 1 + (await (await runner.postTask<number>(app.descend(depth - 1), { key: `${depth}` })).result());
    queue.worker({ concurrency: 30, services: { app: { descend } } });
    expect(await descend(18)).toBe(18);
  });

  test('keys take turns, whatever their backlogs', async () => {
    const queue = testQueue(server);
    const runner = queue.runner();
    const order: string[] = [];
    const handles = await Promise.all([...'aaaabbc'].map((key) => runner.postTask(app.note(key), { key })));
    queue.worker({ concurrency: 1, services: { app: { note: (key: string) => order.push(key) } } });
    await Promise.all(handles.map((handle) => handle.result()));
    expect(order.join('')).toBe('abcabaa');
  });

  test.each([undefined, 'k'])('a steady flow of urgent tasks starves none with key %s (G5)', async (key) => {
    const queue = testQueue(server);
    const runner = queue.runner();
    let isOver = false;
    // Each posts the next before it ends, so an urgent task is ready at every claim.
    const urge = async () => void (isOver || (await runner.postTask(app.urge(), { priority: 'user-blocking' })));
    await urge();
    const lower = await Promise.all(
      (['user-visible', 'best-effort'] as const).map((priority) => runner.postTask(app.pass(), { priority, key })),
    );
    queue.worker({ concurrency: 1, pool: testPool({ starvationMs: 50 }), services: { app: { urge, pass() {} } } });
    await Promise.all(lower.map((handle) => handle.result()));
    isOver = true;
  });

  test('whatever is cancelled, removed, delayed or retried, each key runs what is left in order', async () => {
    const step = fc.record({
      verb: fc.constantFrom('post', 'post', 'post', 'delay', 'cancel', 'remove', 'retry'),
      pick: fc.nat(30),
      priority: fc.constantFrom('user-blocking' as const, 'best-effort' as const),
    });
    const pool = testPool();
    const property = fc.asyncProperty(fc.array(step, { minLength: 20, maxLength: 40 }), async (steps) => {
      const queue = testQueue(server);
      const runner = queue.runner();
      const lines: number[][] = [[], [], []];
      const tasks: { handle: DurableTaskHandle<unknown>; key: number; state: 'waits' | 'cancelled' | 'gone' }[] = [];
      for (const { verb, pick, priority } of steps) {
        const [at, key] = [pick % tasks.length, pick % 3];
        const task = tasks[at];
        if (verb === 'post' || verb === 'delay') {
          const options = { key: `${key}`, priority, delayMs: verb === 'delay' ? 1e9 : 0 };
          if (verb === 'post') lines[key].push(tasks.length);
          tasks.push({ handle: await runner.postTask(app.note(key, tasks.length), options), key, state: 'waits' });
        } else if (verb === 'retry' && task?.state === 'cancelled') {
          await task.handle.retry();
          lines[task.key].push(at);
          task.state = 'waits';
        } else if (verb !== 'retry' && task && task.state !== 'gone') {
          await task.handle[verb]();
          lines[task.key] = lines[task.key].filter((other) => other !== at);
          task.state = verb === 'cancel' ? 'cancelled' : 'gone';
        }
      }
      const ran: number[][] = [[], [], []];
      const note = (key: number, index: number) => ran[key].push(index);
      const worker = queue.worker({ pool, concurrency: 4, services: { app: { note } } });
      await eventually(async () => expect((await runner.counts()).completed).toBe(lines.flat().length));
      await Promise.all([worker.close(), runner.close()]);
      expect(ran).toEqual(lines);
    });
    await fc.assert(property, { seed: 26, numRuns: 6, endOnFailure: true });
  });

  test('posters and workers that race on one key neither overlap nor strand a task', async () => {
    const queue = testQueue(server);
    const ran: number[][] = [[], [], []];
    let [running, most] = [0, 0];
    const note = async (poster: number, index: number) => {
      most = Math.max(most, ++running);
      await new Promise(setImmediate);
      ran[poster].push(index);
      running--;
    };
    const pool = testPool();
    for (let count = 0; count < 2; count++) queue.worker({ pool, services: { app: { note } } });
    const postAll = async (poster: number) => {
      const runner = queue.runner();
      for (const index of range(30)) await runner.postTask(app.note(poster, index), { key: 'k' });
    };
    await Promise.all(range(3).map(postAll));
    await eventually(() => expect(ran).toEqual(range(3).map(() => range(30))));
    expect(most).toBe(1);
  });

  test('a delayed task that comes due waits for its key', async () => {
    const queue = testQueue(server);
    const runner = queue.runner();
    const { open, opened } = latch();
    queue.worker({ concurrency: 4, services: { app: { hold: () => opened, pass() {} } } });
    await runner.postTask(app.hold(), { key: 'k' });
    const late = await runner.postTask(app.pass(), { key: 'k', delayMs: 1 });
    await (await runner.postTask(app.pass(), { key: 'other', delayMs: 50 })).result();
    expect(await late.status()).toBe('scheduled');
    open();
    await late.result();
  });
};
