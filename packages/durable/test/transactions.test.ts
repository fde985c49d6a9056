import { afterTest, describeOn, eventually, journal, only, postgresAdmin, range, testQueue, work } from './support.js';

const SESSION = `
  SELECT (SELECT json_object_agg(name, setting) FROM pg_settings WHERE source <> 'default') AS settings,
         (SELECT count(*) FROM pg_prepared_statements) AS prepared,
         (SELECT count(*) FROM pg_locks WHERE locktype = 'advisory' AND pid = pg_backend_pid()) AS locks`;

describeOn('postgres', 'a post in a transaction', (server) => {
  async function begin(level = 'READ COMMITTED', url = server.url) {
    const client = await postgresAdmin({ url });
    await client.query(`BEGIN ISOLATION LEVEL ${level}; SET LOCAL search_path = ''`);
    afterTest(() => client.query('ROLLBACK'));
    return client;
  }

  describe.each([
    {},
    { key: 'k' },
    { key: 'k', id: 'mine' },
    { key: 'k', delayMs: 1 },
    { debounce: { key: 'd', ms: 1 } },
  ])('with %j', (options) => {
    test('exists if and only if that commits, and leaves the session as it was', async () => {
      const queue = testQueue(server);
      const runner = queue.runner();
      queue.worker();
      for (const ending of ['ROLLBACK', 'COMMIT']) {
        const transaction = await begin('SERIALIZABLE');
        const before = (await transaction.query(SESSION)).rows;
        const handle = await runner.postTask(work.echo(`é '$1 $v$`), { ...options, transaction });
        const result = handle.result().catch((error) => error.code);
        expect((await transaction.query(SESSION)).rows).toEqual(before);
        expect(await runner.counts()).toEqual(only({}));
        await transaction.query(ending);
        expect(await result).toBe(ending === 'COMMIT' ? `é '$1 $v$` : 'ERR_NOT_FOUND');
      }
      expect([await runner.counts(), queue.errors]).toEqual([only({ completed: 1 }), []]);
    });
  });

  test('keeps the order of a key with the posts before and after it, with a snapshot from before them all', async () => {
    const queue = testQueue(server);
    const { log, reaches } = journal();
    const runner = queue.runner();
    const transaction = await begin('REPEATABLE READ');
    await transaction.query('SELECT 1');
    await runner.postTask(work.note(log, 'a'), { key: 'k' });
    for (const line of ['b', 'c']) await runner.postTask(work.note(log, line), { key: 'k', transaction });
    await transaction.query('COMMIT');
    await runner.postTask(work.note(log, 'd'), { key: 'k' });
    expect(await runner.inventory.counts()).toMatchObject({ waiting: 4 });
    queue.worker();
    await reaches('a', 'b', 'c', 'd');
  });

  test('while it is open it holds up no key, not even its own', async () => {
    const queue = testQueue(server);
    const { log, reaches } = journal();
    const runner = queue.runner();
    queue.worker();
    const transaction = await begin();
    for (const index of range(70)) await runner.postTask(work.echo(1), { key: `${index}`, transaction });
    await runner.postTask(work.note(log, 'inside'), { key: 'k', transaction });
    const others = await Promise.all(range(70).map((index) => runner.postTask(work.echo(1), { key: `${index}` })));
    await Promise.all(others.map((handle) => handle.result()));
    await runner.postTask(work.note(log, 'outside'), { key: 'k' });
    await reaches('outside');
    await transaction.query('COMMIT');
    await reaches('outside', 'inside');
    await eventually(async () => expect(await runner.counts()).toEqual(only({ completed: 142 })));
  });

  test.each([{ id: 'same' }, { debounce: { key: 'same', ms: 0 } }])(
    'a post with its %j waits for it, and no other key does',
    async (options) => {
      const queue = testQueue(server);
      const { log, lines } = journal();
      const runner = queue.runner();
      queue.worker();
      const transaction = await begin();
      await runner.postTask(work.note(log, 'inside'), { ...options, transaction });
      const waiting = runner.postTask(work.note(log, 'repeat'), { ...options, key: 'k' });
      const others = await Promise.all(range(5).map((index) => runner.postTask(work.echo(1), { key: `${index}` })));
      await Promise.all(others.map((handle) => handle.result()));
      await (await runner.postTask(work.echo(1), { key: 'later' })).result();
      await transaction.query('ROLLBACK');
      await (await waiting).result();
      expect(lines()).toEqual(['repeat']);
    },
  );

  test('a debounced post replaces the waiting task only if it commits', async () => {
    const queue = testQueue(server);
    const runner = queue.runner();
    const first = await runner.postTask(work.echo('first'), { debounce: { key: 'd', ms: 1e9 } });
    for (const ending of ['COMMIT', 'ROLLBACK']) {
      const client = await begin();
      // As Prisma's raw query does, it gives the rows alone.
      const transaction = {
        query: async (text: string, values?: unknown[]) => (await client.query(text, values)).rows,
      };
      expect((await runner.postTask(work.echo(ending), { debounce: { key: 'd', ms: 0 }, transaction })).id).toBe(
        first.id,
      );
      await client.query(ending);
    }
    queue.worker();
    expect(await first.result()).toBe('COMMIT');
  });

  test('one on another database is refused, whether that has queues or not', async () => {
    await (await postgresAdmin(server)).query('CREATE DATABASE elsewhere');
    const url = server.url.replace(/postgres$/, 'elsewhere');
    const runner = testQueue(server).runner();
    const post = async () => runner.postTask(work.echo(1), { transaction: await begin(undefined, url) });
    await expect(post()).rejects.toThrow(/must be on the queue's database, "postgres", but its own has no schema/);
    await testQueue({ url }).runner().counts();
    await expect(post()).rejects.toThrow(/but it is on "elsewhere"/);
  });
});
