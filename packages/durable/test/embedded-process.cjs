// An app on an embedded store, in a process of its own. It tells its parent what it has done.
const { writeSync } = require('node:fs');
const { threadModule } = require('taskloom');
const { DurableTaskRunner, DurableWorker, ScheduleStore } = require('taskloom/durable');

const { url, act } = JSON.parse(process.argv[2]);
const work = threadModule(require.resolve('./work.cjs'), { name: 'work' });

const acts = {
  async postForEver() {
    const runner = new DurableTaskRunner('queue', { url });
    process.send('ready');
    for (let index = 0; ; index++) {
      await runner.postTask(work.echo(index), { id: `${index}`, key: 'k' });
      writeSync(1, `${index}\n`);
    }
  },

  async useOwnDatabase() {
    const { PGlite } = require('@electric-sql/pglite');
    const database = new PGlite();
    const options = { url, connection: database };
    const runner = new DurableTaskRunner('queue', options);
    const order = (name, isUndone) =>
      database.transaction(async (transaction) => {
        await transaction.query('CREATE TABLE IF NOT EXISTS orders (name text)');
        await transaction.query('INSERT INTO orders VALUES ($1)', [name]);
        const handle = await runner.postTask(work.echo(name), { key: 'k', transaction });
        if (isUndone) await transaction.rollback();
        return handle;
      });
    const handles = [await order('undone', true), await order('kept', false)];
    const worker = new DurableWorker('queue', { ...options, modules: [work] });
    const results = await Promise.all(handles.map((handle) => handle.result().catch((error) => error.code)));
    await ScheduleStore.open(database);
    await Promise.all([runner.close(), worker.close()]);
    console.log(JSON.stringify([results, (await database.query('SELECT * FROM orders')).rows]));
    await database.close();
    process.send('ready', () => process.disconnect());
  },
};

acts[act]();
