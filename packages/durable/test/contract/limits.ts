import { setTimeout as sleep } from 'node:timers/promises';
import { app, eventually, latch, only, range, testPool, testQueue, type Contract } from '../support.js';

export const limits: Contract = (server) => {
  test('maxConcurrency holds over all workers, with keys or without, and can be raised and lifted', async () => {
    const queue = testQueue(server);
    const runner = queue.runner();
    await queue.runner().setLimits({ maxConcurrency: 3 });
    const { open, opened } = latch();
    let started = 0;
    const pool = testPool();
    const services = { app: { hold: () => (started++, opened) } };
    await Promise.all(range(3).map(() => queue.worker({ pool, concurrency: 4, services }).ready()));
    await Promise.all(
      range(10).map((index) => runner.postTask(app.hold(), { key: index % 2 ? `${index}` : undefined })),
    );
    const settlesAt = async (count: number) => {
      await eventually(() => expect(started).toBeGreaterThanOrEqual(count));
      expect([started, await runner.counts()]).toEqual([count, only({ running: count, scheduled: 10 - count })]);
    };
    await settlesAt(3);
    expect(await runner.limits()).toEqual({ maxConcurrency: 3 });
    await runner.setLimits({ maxConcurrency: 5 });
    await settlesAt(5);
    await runner.setLimits({ maxConcurrency: undefined });
    await settlesAt(10);
    expect(await runner.limits()).toEqual({});
    open();
  });

  test('workers that race for places never pass maxConcurrency', async () => {
    const queue = testQueue(server);
    const runner = queue.runner();
    await runner.setLimits({ maxConcurrency: 2 });
    let [running, most] = [0, 0];
    const run = async () => {
      most = Math.max(most, ++running);
      await sleep(3);
      running--;
    };
    const handles = await Promise.all(range(60).map(() => runner.postTask(app.run())));
    const pool = testPool();
    for (let count = 0; count < 3; count++) queue.worker({ pool, concurrency: 4, services: { app: { run } } });
    await Promise.all(handles.map((handle) => handle.result()));
    expect(most).toBe(2);
  });

  test('a rate counts every attempt of every worker, and outlasts them', async () => {
    const queue = testQueue(server);
    const runner = queue.runner();
    await runner.setLimits({ rateLimit: { count: 5, perMs: 3_600_000 } });
    let started = 0;
    const options = {
      pool: testPool(),
      concurrency: 2,
      services: { app: { fail: () => (started++, Promise.reject(1)) } },
    };
    await Promise.all(range(4).map(() => runner.postTask(app.fail(), { retry: { attempts: 2, backoffMs: 0 } })));
    const first = range(2).map(() => queue.worker(options));
    await eventually(() => expect(started).toBeGreaterThanOrEqual(5));
    await Promise.all(first.map((worker) => worker.close()));
    expect(started).toBe(5);
    await runner.setLimits({ rateLimit: { count: 7, perMs: 3_600_000 } });
    const next = queue.worker(options);
    await eventually(() => expect(started).toBeGreaterThanOrEqual(7));
    await next.close();
    expect(started).toBe(7);
  });

  test('no window of perMs holds more than count starts', async () => {
    const queue = testQueue(server);
    const runner = queue.runner();
    const [count, perMs] = [4, 200];
    await runner.setLimits({ maxConcurrency: 3, rateLimit: { count, perMs } });
    const starts: number[] = [];
    const handles = await Promise.all(range(17).map((index) => runner.postTask(app.start(), { key: `${index % 6}` })));
    const [pool, from] = [testPool(), Date.now()];
    for (let each = 0; each < 2; each++)
      queue.worker({ pool, services: { app: { start: () => starts.push(Date.now()) } } });
    await Promise.all(handles.map((handle) => handle.result()));
    // A busy machine can make a start late, but never early.
    starts.forEach((time, at) => expect(time).toBeGreaterThanOrEqual(from + Math.floor(at / count) * perMs));
  });
};
