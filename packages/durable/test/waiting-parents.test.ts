import { app, describeOn, eventually, testPool, testQueue, work } from './support.js';

describeOn('redis', 'tasks that await results', (server) => {
  // Each case takes the warning's five seconds, so they wait together.
  test('are named in one warning if they keep the awaited ones from starting, and in none if not', async () => {
    const queues = {
      threads: testQueue(server),
      pool: testQueue(server),
      limit: testQueue(server),
      ownKey: testQueue(server),
      delayed: testQueue(server),
    };
    for (const [name, queue] of Object.entries(queues)) {
      const runner = queue.runner();
      if (name === 'threads' || name === 'pool') {
        await runner.postTask(work.parent(queue.name, server.url), { id: 'parent' });
        queue.worker({ pool: testPool({ workers: 1 }), concurrency: name === 'pool' ? 5 : 1 });
        continue;
      }
      if (name === 'limit') await runner.setLimits({ maxConcurrency: 1 });
      const child = { key: name === 'ownKey' ? 'k' : undefined, delayMs: name === 'delayed' ? 1e9 : 0 };
      const parent = async () => (await runner.postTask(work.echo(1), child)).result();
      await runner.postTask(app.parent(), { id: 'parent', key: 'k' });
      queue.worker({ services: { app: { parent } }, concurrency: name === 'delayed' ? 1 : 5 });
    }
    const warning = (text: RegExp) => [{ reason: 'deadlock', message: expect.stringMatching(text) }];
    await eventually(() =>
      expect(Object.fromEntries(Object.entries(queues).map(([name, { errors }]) => [name, errors]))).toMatchObject({
        threads: warning(/"parent" \(.*parent\) await .* hold every place/),
        pool: warning(/"parent" .* hold every place/),
        limit: warning(/"parent" \(app.parent\) .* hold every place/),
        ownKey: warning(/"parent" .* of their own key/),
        delayed: [],
      }),
    );
  });
});
