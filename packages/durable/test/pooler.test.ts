// A queue and schedules beside an app's own queries, on one database.
import { Pool } from 'pg';
import { ScheduleStore } from 'taskloom/durable';
import { findPgBouncer, startPgBouncer } from './servers.js';
import { afterTest, describeOn, eventually, journal, only, postgresAdmin, range, testQueue, work } from './support.js';

const SESSION = `
  SELECT (SELECT json_object_agg(name, setting) FROM pg_settings WHERE source <> 'default') AS settings,
         (SELECT count(*) FROM pg_prepared_statements) AS prepared,
         (SELECT count(*) FROM pg_listening_channels()) AS channels,
         (SELECT count(*) FROM pg_locks WHERE locktype = 'advisory') AS locks`;

function appPool(url: string): Pool {
  const pool = new Pool({ connectionString: url, max: 3 }).on('error', () => {});
  afterTest(() => pool.end());
  return pool;
}

describeOn('postgres', 'beside an app', (server) => {
  async function newDatabase(name: string, defaults = 'RESET ALL') {
    const admin = await postgresAdmin(server);
    await admin.query(`CREATE DATABASE ${name}`);
    await admin.query(`ALTER DATABASE ${name} ${defaults}`);
    return (url: string) => url.replace(/postgres$/, name);
  }

  // In transaction mode the pooler has one connection to the server, so the app is sure to get the queue's.
  (findPgBouncer() || process.env.CI ? test : test.skip).each([
    ['transaction', 1],
    ['session', 30],
  ] as const)('through PgBouncer in %s mode all works, and leaves nothing on a session', async (mode, size) => {
    const inDatabase = await newDatabase(`pooled_${mode}`);
    const bouncer = await startPgBouncer(server, mode, size);
    afterTest(() => bouncer.remove());
    const url = inDatabase(bouncer.url);
    const app = appPool(url);
    await app.query('CREATE TABLE users (name text)');
    const before = (await app.query(SESSION)).rows;

    const queue = testQueue({ url });
    const { log, gate, lines } = journal();
    const [runner, worker] = [queue.runner(), queue.worker({ lockMs: 4000 })];
    await runner.pause();
    const handles = await Promise.all(
      range(6).map((index) => runner.postTask(work.echo(index), { key: `${index % 2}` })),
    );
    await runner.resume();
    expect(await Promise.all(handles.map((handle) => handle.result()))).toEqual(range(6));
    const running = await runner.postTask(work.gated(log, 'a', gate));
    await eventually(() => expect(lines()).toEqual(['a start']));
    await running.cancel();
    await eventually(() => expect(lines()).toEqual(['a start', 'a end']));
    expect(await runner.counts()).toEqual(only({ completed: 6, cancelled: 1 }));

    const schedules = await ScheduleStore.open(app);
    await schedules.create({ name: 'once', task: work.note(log, 'fired'), when: { at: new Date(0) } });
    const dispatcher = schedules.dispatch({ runner, modules: [work] });
    await eventually(() => expect(lines()).toContain('fired'));
    await dispatcher[Symbol.asyncDispose]();

    await app.query('SELECT * FROM users; CREATE TABLE orders (id int)');
    await Promise.all([runner.close(), worker.close()]);
    expect((await app.query(SESSION)).rows).toEqual(before);
    await app.query('SELECT FROM public.orders');
    const indexes = await app.query(`SELECT FROM pg_indexes WHERE tablename = 'job' AND indexname LIKE 'taskloom%'`);
    expect([indexes.rowCount, queue.errors]).toEqual([3, []]);
  });

  test.each(['serializable', 'repeatable read'])('where the default is %s, racing calls all succeed', async (level) => {
    const inDatabase = await newDatabase(level.replace(' ', '_'), `SET default_transaction_isolation = '${level}'`);
    const url = inDatabase(server.url);
    const stores = await Promise.all(range(3).map(() => ScheduleStore.open(appPool(url))));
    await stores[0].create({ name: 'one', task: work.now(), when: { everyMs: 1e9 } });
    await Promise.all(stores.flatMap((store) => range(10).map(() => store.fireNow('one'))));
    expect((await appPool(url).query('SELECT requested FROM taskloom_schedules')).rows).toEqual([{ requested: 30 }]);

    const queue = testQueue({ url });
    queue.worker();
    const posts = range(3).flatMap(() => {
      const runner = queue.runner();
      return range(10).map((index) => runner.postTask(work.echo(index), { id: `${index}`, key: 'k' }));
    });
    await Promise.all(posts.map(async (post) => (await post).result()));
    expect(queue.errors).toEqual([]);
  });
});
