import { randomUUID } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Pool } from 'pg';
import { ParallelTaskRunner, threadModule } from 'taskloom';
import { ScheduleStore, type DispatchOptions, type ScheduleDatabase } from 'taskloom/durable';
import { describeRelease } from '../../../test/support/releases.js';
import { embeddedDatabase } from './embedded-database.js';
import type { Server } from './servers.js';
import { afterTest, describeOn, eventually, journal, startChild, testPool, testQueue, work } from './support.js';

const HOUR = 3_600_000;
const never = { everyMs: 1000 * HOUR };

function dispatch(store: ScheduleStore, options: Partial<DispatchOptions> = {}) {
  const errors: any[] = [];
  const runner = options.runner ?? new ParallelTaskRunner({ pool: testPool() });
  const onError = (error: unknown) => errors.push(error);
  const dispatcher = store.dispatch({ runner, modules: [work], pollMs: 20, onError, ...options });
  const stop = () => dispatcher[Symbol.asyncDispose]();
  afterTest(stop);
  return { errors, stop };
}

const lastStatus = (store: ScheduleStore, name: string, status: string) =>
  eventually(async () => expect((await store.get(name))!.lastRun?.status).toBe(status));

/** Waits until a dispatcher has taken every request, or with `column` 'waiting', started every firing too. */
const settled = (database: ScheduleDatabase, column = 'requested') =>
  eventually(async () => {
    const { rows } = await database.query(`SELECT name FROM taskloom_schedules WHERE requested + ${column} > 0`);
    expect(rows).toEqual([]);
  });

/** Makes a schedule as old as if nobody had dispatched it for a day. */
const ageByADay = (database: ScheduleDatabase) =>
  database.query(`UPDATE taskloom_schedules SET next_run_ms = next_run_ms - $1`, [24 * HOUR]);

/** Each policy, with two dispatchers and three firings during a run. */
function overlapSuite(setUp: () => Promise<{ database: ScheduleDatabase; options(): Partial<DispatchOptions> }>) {
  test.each([
    ['skip', 1],
    ['queue', 2],
    ['queue-all', 4],
  ] as const)("under '%s', three firings during a run make %d runs in all", async (overlap, runs) => {
    const { database, options } = await setUp();
    const { log, gate, open, lines, reaches } = journal();
    const stores = [await ScheduleStore.open(database), await ScheduleStore.open(database)];
    for (const store of stores) dispatch(store, options());
    afterTest(open);
    await stores[0].create({ name: 's', task: work.gated(log, 'run', gate), when: { at: new Date(0) }, overlap });
    await reaches('run start');
    for (const index of [1, 0, 1]) await stores[index].fireNow('s');
    await settled(database);
    expect(lines()).toEqual(['run start']);
    open();
    await settled(database, 'waiting');
    await lastStatus(stores[0], 's', 'completed');
    expect(lines()).toEqual(Array(runs).fill(['run start', 'run end']).flat());
  });

  test("under 'replace', a firing aborts the run and starts once its code has returned", async () => {
    const { database, options } = await setUp();
    const { log, gate, open, reaches } = journal();
    const stores = [await ScheduleStore.open(database), await ScheduleStore.open(database)];
    dispatch(stores[0], options());
    afterTest(open);
    await stores[0].create({
      name: 's',
      task: work.gated(log, 'a', gate),
      when: { at: new Date(0) },
      overlap: 'replace',
    });
    await reaches('a start');
    dispatch(stores[1], options());
    await stores[1].update('s', { task: work.note(log, 'b') });
    await stores[1].fireNow('s');
    await reaches('a start', 'a end', 'b');
  });
}

function storeSuite(createDatabase: () => Promise<ScheduleDatabase>) {
  const setUp = async () => {
    const database = await createDatabase();
    return { database, store: await ScheduleStore.open(database), ...journal() };
  };

  test('create, get, update and delete', async () => {
    const { store } = await setUp();
    const name = `it's "nightly"; DROP TABLE taskloom_schedules; --`;
    const when = { cron: '30 2 * * *', timeZone: 'Asia/Kolkata' };
    const created = await store.create({ name, task: work.echo(new Map([[1n, '\0']])), when });
    expect(created).toMatchObject({ name, when, overlap: 'skip', paused: false });
    expect(created.nextRunAt!.toISOString()).toMatch(/T21:00:00.000Z$/);
    expect(await store.get(name)).toEqual(created);
    expect((created.task as any).args).toEqual([new Map([[1n, '\0']])]);
    await expect(store.create({ name, task: work.now(), when })).rejects.toMatchObject({ code: 'ERR_INVALID_STATE' });

    const at = new Date('2999-01-01');
    const updated = await store.update(name, { when: { at }, overlap: 'queue' });
    expect(updated).toMatchObject({ when: { at }, nextRunAt: at, overlap: 'queue', task: created.task });
    expect(await store.get(name)).toEqual(updated);

    await store.delete(name);
    expect(await store.get(name)).toBeUndefined();
    for (const method of ['update', 'pause', 'resume', 'delete', 'fireNow'] as const) {
      await expect(store[method](name, {})).rejects.toMatchObject({ code: 'ERR_NOT_FOUND' });
    }
  });

  test('an update with the same interval does not put the next run off', async () => {
    const { store } = await setUp();
    const { nextRunAt } = await store.create({ name: 's', task: work.now(), when: never });
    await sleep(5);
    expect(await store.update('s', { when: { ...never } })).toMatchObject({ nextRunAt });
  });

  test('list pages by name', async () => {
    const { store } = await setUp();
    for (const name of ['b', 'é', 'a', 'Z', 'c']) await store.create({ name, task: work.now(), when: never });
    const names = async (options?: object) => (await store.list(options)).map(({ name }) => name);
    expect(await names()).toEqual(['Z', 'a', 'b', 'c', 'é']);
    expect(await names({ limit: 2 })).toEqual(['Z', 'a']);
    expect(await names({ limit: 2, after: 'a' })).toEqual(['b', 'c']);
    expect(await names({ after: 'é' })).toEqual([]);
  });

  test('a wrong argument is named, and nothing is stored', async () => {
    const { store } = await setUp();
    const cases: [object, RegExp][] = [
      [{ name: '' }, /name must be 1 to 200/],
      [{ name: 'a\0' }, /without NUL/],
      [{ task: () => 1 }, /closure cannot leave/],
      [{ overlap: 'never' }, /overlap must be one of/],
      [{ when: {} }, /one of everyMs, cron and at/],
      [{ when: { everyMs: 1, cron: '* * * * *' } }, /one of everyMs, cron and at/],
      [{ when: { everyMs: 0 } }, /when.everyMs must be/],
      [{ when: { at: new Date(NaN) } }, /when.at must be a valid Date/],
      [{ when: { cron: '0 0 30 2 *' } }, /0 0 30 2/],
      [{ when: { cron: '* * * * *', timeZone: 'Mars/Olympus' } }, /Mars\/Olympus/],
    ];
    for (const [wrong, message] of cases) {
      await expect(store.create({ name: 's', task: work.now(), when: never, ...wrong })).rejects.toThrow(message);
    }
    expect(await store.list()).toEqual([]);
    await expect(store.list({ limit: 0 })).rejects.toThrow(/limit must be/);
    expect(() => store.dispatch({ runner: {} as any, modules: [work] })).toThrow(/runner must be/);
  });

  test('a task that was read back can be stored again, but imports nothing by its name', async () => {
    const { store, log, lines, reaches } = await setUp();
    const fs = threadModule('node:fs', { name: 'node:fs' });
    const { task } = await store.create({ name: 'fs', task: fs.appendFileSync(log, 'ran\n'), when: never });
    await expect(testPool().postTask(task)).rejects.toMatchObject({ code: 'ERR_MODULE_LOAD' });
    expect(lines()).toEqual([]);
    await store.create({ name: 'copy', task, when: { at: new Date(0) } });
    dispatch(store, { modules: [fs] });
    await reaches('ran');
  });

  test('an interval fires again and again, through failures', async () => {
    const { store, log, lines } = await setUp();
    const { errors } = dispatch(store);
    await store.create({ name: 's', task: work.flaky(log, 'run', 2), when: { everyMs: 50 } });
    await eventually(() => expect(lines().length).toBeGreaterThan(3));
    expect(errors.map((error) => error.message)).toEqual(['run failed on run 1', 'run failed on run 2']);
  });

  test('a one-time schedule fires once, and not early', async () => {
    const { store, log, lines } = await setUp();
    dispatch(store);
    const at = new Date(Date.now() + 300);
    await store.create({ name: 's', task: work.note(log, 'run'), when: { at } });
    await lastStatus(store, 's', 'completed');
    const schedule = (await store.get('s'))!;
    expect(schedule.lastRun!.at.getTime()).toBeGreaterThanOrEqual(at.getTime());
    expect(schedule.nextRunAt).toBeUndefined();
    expect(lines()).toEqual(['run']);
  });

  test('a day of downtime gives one catch-up run, and the grid stays', async () => {
    const { database, store, log, lines } = await setUp();
    const spec = { name: 's', task: work.note(log, 'run'), when: { everyMs: HOUR }, overlap: 'queue-all' as const };
    const { nextRunAt } = await store.create(spec);
    await ageByADay(database);
    dispatch(store);
    await lastStatus(store, 's', 'completed');
    expect(await store.get('s')).toMatchObject({ nextRunAt });
    expect(lines()).toEqual(['run']);
  });

  test('a paused schedule fires only by fireNow, and resuming makes nothing up', async () => {
    const { database, store, log, lines } = await setUp();
    const { nextRunAt } = await store.create({
      name: 's',
      task: work.note(log, 'run'),
      when: { everyMs: HOUR },
      overlap: 'queue-all',
    });
    await store.pause('s');
    await ageByADay(database);
    dispatch(store);
    await store.fireNow('s');
    await lastStatus(store, 's', 'completed');
    expect(await store.get('s')).not.toHaveProperty('nextRunAt');
    await store.resume('s');
    expect(await store.get('s')).toMatchObject({ paused: false, nextRunAt });
    expect(lines()).toEqual(['run']);
  });

  test('more schedules than a page all fire, once each', async () => {
    const { store, log, lines } = await setUp();
    const names = Array.from({ length: 120 }, (_, index) => `s${index}`);
    for (const name of names) await store.create({ name, task: work.note(log, name), when: { at: new Date(0) } });
    const dispatchers = [dispatch(store), dispatch(store)];
    await eventually(() => expect(new Set(lines()).size).toBe(120));
    for (const { stop } of dispatchers) await stop();
    expect(lines().sort()).toEqual(names.sort());
  });

  test('a schedule that cannot run here is reported once, keeps its slot, and holds up no other', async () => {
    const { database, store, log, reaches } = await setUp();
    const other = threadModule<any>(join(__dirname, 'work.cjs'), { name: 'other' }) as any;
    const tasks = { foreign: other.note(log, 'foreign'), future: work.now(), plain: work.note(log, 'plain') };
    for (const [name, task] of Object.entries(tasks)) await store.create({ name, task, when: { at: new Date(0) } });
    await database.query(`UPDATE taskloom_schedules SET task = '{"version":99}' WHERE name = 'future'`);
    const { errors } = dispatch(store);
    await lastStatus(store, 'plain', 'completed');
    expect(errors.map((error) => error.code).sort()).toEqual(['ERR_INVALID_STATE', 'ERR_NOT_FOUND']);
    const [, future] = await store.list();
    expect(() => future.task).toThrow(/format version 99/);
    dispatch(store, { modules: [other] });
    await reaches('plain', 'foreign');
  });

  test('disposing waits for the run and records it; a closed runner uses up no slot', async () => {
    const { store, log, gate, open, reaches } = await setUp();
    const runner = new ParallelTaskRunner({ pool: testPool() });
    runner.shutdown();
    await store.create({ name: 's', task: work.gated(log, 'run', gate), when: { at: new Date(0) } });
    const { errors } = dispatch(store, { runner });
    await eventually(() => expect(errors).toMatchObject([{ code: 'ERR_RUNNER_CLOSED' }]));
    const { stop } = dispatch(store);
    await reaches('run start');
    const stopped = stop();
    open();
    await stopped;
    expect((await store.get('s'))!.lastRun!.status).toBe('completed');
  });

  test('a dispatcher that loses its database aborts its run with the lease, and carries on afterwards', async () => {
    const { database, store, log, gate, open, reaches } = await setUp();
    let isDown = false;
    const query = (sql: string, values?: unknown[]) =>
      isDown ? Promise.reject(new Error('down')) : database.query(sql, values);
    const { errors } = dispatch(await ScheduleStore.open({ query }), { leaseMs: 3000 });
    afterTest(open);
    await store.create({ name: 's', task: work.gated(log, 'run', gate), when: { at: new Date(0) } });
    await reaches('run start');
    isDown = true;
    await reaches('run start', 'run end');
    isDown = false;
    await lastStatus(store, 's', 'cancelled');
    expect(errors.map(String)).toEqual(['Error: down']);
  });

  overlapSuite(async () => ({ database: await createDatabase(), options: () => ({}) }));

  test('tables of version 1 open, list and fire', async () => {
    const database = await createDatabase();
    const dump = readFileSync(join(__dirname, 'formats/schedules-v1.sql'), 'utf8');
    for (const statement of dump.split(/;\n/).filter((text) => text.trim())) await database.query(statement);
    const store = await ScheduleStore.open(database);
    expect(await store.list()).toMatchObject([
      { name: 'cron', when: { cron: '30 2 * * *', timeZone: 'America/New_York' }, paused: true, overlap: 'queue' },
      { name: 'interval', when: { everyMs: HOUR }, lastRun: { at: new Date(1700000000000), status: 'running' } },
      { name: 'once', when: { at: new Date(1700000000000) }, lastRun: { status: 'failed' } },
    ]);
    dispatch(store);
    for (const name of ['interval', 'once']) await lastStatus(store, name, 'completed');
  });

  test.each([
    [{ cron: '0 18 * * *', timezone: 'Asia/Tokyo' }],
    [{ cron: '"0 18 * * *" # evenings', tz: '"Asia/Tokyo"' }],
    [{ cron: 'CRON_TZ=Asia/Tokyo 0 18 * * *' }],
  ])('%j is stored with its zone', async (when) => {
    const { store } = await setUp();
    const created = await store.create({ name: 's', task: work.now(), when });
    expect(created.when).toEqual({ cron: when.cron, timeZone: 'Asia/Tokyo' });
    expect(created.nextRunAt!.toISOString()).toMatch(/T09:00:00.000Z$/);
  });

  test('a time may be given as text', async () => {
    const { store } = await setUp();
    const { when } = await store.create({ name: 's', task: work.now(), when: { at: '2999-01-04T09:00Z' as never } });
    expect(when).toEqual({ at: new Date('2999-01-04T09:00Z') });
  });

  describeRelease('0.1', 'after', ({ folder }) => {
    test('what it stored and is now refused still fires as it did, and is reported once', async () => {
      const { database, store } = await setUp();
      const released = require(join(folder, 'dist/node/durable.cjs'));
      const task = require(join(folder, 'dist/node/index.cjs'))
        .threadModule(join(__dirname, 'work.cjs'), { name: 'work' })
        .now();
      const oldStore = await released.ScheduleStore.open(database);
      const whens = {
        aws: { cron: '0 12 * 1 ? 1#1', timeZone: 'UTC' },
        long: { cron: `${'1,'.repeat(6000)}1 0 1 1 *`, timeZone: 'UTC' },
        zone: { cron: '0 9 1 1 *', timeZone: 'BST' },
      };
      const stored: any[] = [];
      for (const [name, when] of Object.entries(whens)) {
        await expect(store.create({ name, task: work.now(), when })).rejects.toThrow(RangeError);
        stored.push(await oldStore.create({ name, task, when }));
      }
      const timesOf = (schedules) => schedules.map(({ when, nextRunAt }) => [when, nextRunAt.getTime()]);
      expect(timesOf(await store.list())).toEqual(timesOf(stored));

      const { errors } = dispatch(store);
      await eventually(async () => expect(errors).toHaveLength(3));
      await database.query('UPDATE taskloom_schedules SET next_run_ms = 0');
      for (const name of Object.keys(whens)) await lastStatus(store, name, 'completed');
      await store.update('zone', { when: whens.zone, overlap: 'queue' });
      expect(timesOf(await store.list()).slice(1)).toEqual(timesOf(stored).slice(1));
      expect((await store.get('aws'))!.nextRunAt!.toISOString()).toMatch(/T\d\d:12:00/);
      expect(errors.map((error) => error.message)).toEqual([
        expect.stringMatching(/^Schedule "aws" goes on firing as it did.*AWS's form/),
        expect.stringMatching(/^Schedule "long" .*too long/),
        expect.stringMatching(/^Schedule "zone" .*Europe\/London/),
      ]);
    });
  });

  test('tables from a later release are refused', async () => {
    const { database } = await setUp();
    await database.query('INSERT INTO taskloom_migrations VALUES (1000)');
    await expect(ScheduleStore.open(database)).rejects.toThrow(/at version 1000.*Upgrade/);
  });
}

describe('stored schedules, in PGlite', () => {
  let database: ReturnType<typeof embeddedDatabase>;
  beforeAll(() => void (database = embeddedDatabase()));
  afterAll(() => database.close());
  storeSuite(async () => {
    await database.query('DROP TABLE IF EXISTS taskloom_schedules, taskloom_migrations');
    return database;
  });
});

/** A pool on a schema of its own. */
async function emptyDatabase(server: Server) {
  const schema = `s${randomUUID().replaceAll('-', '')}`;
  const url = `${server.url}?options=-c%20search_path%3D${schema}`;
  const pool = new Pool({ connectionString: url });
  afterTest(() => pool.end());
  await pool.query(`CREATE SCHEMA ${schema}`);
  return Object.assign(pool, { url });
}

describeOn('postgres', 'stored schedules', (server) => {
  storeSuite(() => emptyDatabase(server));

  test('processes that start together migrate once', async () => {
    for (let round = 0; round < 5; round++) {
      const database = await emptyDatabase(server);
      await Promise.all(Array.from({ length: 8 }, () => database.query('SELECT pg_sleep(0.01)')));
      await Promise.all(Array.from({ length: 8 }, () => ScheduleStore.open(database)));
      expect((await database.query('SELECT * FROM taskloom_migrations')).rows).toEqual([{ version: 1 }]);
    }
  });

  test('two processes dispatch one schedule: one run a slot', async () => {
    const database = await emptyDatabase(server);
    const { log, lines } = journal();
    const store = await ScheduleStore.open(database);
    // The database itself notes each slot that is used up.
    await database.query(`
      CREATE TABLE slots (due bigint);
      CREATE FUNCTION note_slot() RETURNS trigger LANGUAGE plpgsql AS
        $$ BEGIN INSERT INTO slots VALUES (OLD.next_run_ms); RETURN NEW; END $$;
      CREATE TRIGGER note_slot AFTER UPDATE ON taskloom_schedules FOR EACH ROW
        WHEN (OLD.next_run_ms <> NEW.next_run_ms AND NEW.overlap = 'queue-all') EXECUTE FUNCTION note_slot()`);
    await Promise.all([0, 1].map(() => startChild('dispatcher-process.cjs', { databaseUrl: database.url })));
    await store.create({ name: 's', task: work.note(log, 'run'), when: { everyMs: 100 }, overlap: 'queue-all' });
    await eventually(() => expect(lines().length).toBeGreaterThan(15));
    await store.update('s', { when: never, overlap: 'skip' });
    await settled(database, 'waiting');
    await lastStatus(store, 's', 'completed');
    const { rows } = await database.query(
      'SELECT count(*)::int AS all, count(DISTINCT due)::int AS different FROM slots',
    );
    expect(rows).toEqual([{ all: lines().length, different: lines().length }]);
  });

  test('a run outlasts its lease while its process lives, and does not leave the schedule stuck when it dies', async () => {
    const database = await emptyDatabase(server);
    const { log, gate, open, reaches } = journal();
    const store = await ScheduleStore.open(database);
    const victim = await startChild('dispatcher-process.cjs', { databaseUrl: database.url, leaseMs: HOUR });
    await store.create({ name: 's', task: work.gated(log, 'run', gate), when: { at: new Date(0) } });
    await reaches('run start');
    dispatch(store);
    // Time passes for the lease by a write, so no machine is too slow to renew it.
    const ageLease = (ms: number) =>
      database.query(
        `UPDATE taskloom_schedules SET revision = md5(revision),
         run = jsonb_set(run, '{leaseEndMs}', to_jsonb((run->>'leaseEndMs')::bigint - $1))`,
        [ms],
      );
    for (let half = 0; half < 3; half++) {
      await ageLease(HOUR / 2);
      await eventually(async () => {
        const { rows } = await database.query(`SELECT run->'leaseEndMs' AS end_ms FROM taskloom_schedules`);
        expect(rows[0].end_ms).toBeGreaterThan(Date.now() + 0.75 * HOUR);
      });
    }
    expect((await store.get('s'))!.lastRun!.status).toBe('running');
    await victim.kill();
    await ageLease(2 * HOUR);
    await lastStatus(store, 's', 'stopped');
    open();
    await store.fireNow('s');
    await reaches('run start', 'run start', 'run end');
  });

  for (const kind of ['redis', 'postgres'] as const) {
    describeOn(kind, 'with a durable runner', (queueServer) => {
      overlapSuite(async () => {
        const queue = testQueue(queueServer);
        queue.worker();
        return { database: await emptyDatabase(server), options: () => ({ runner: queue.runner() }) };
      });

      test('a dispatcher for other modules leaves a run in the queue alone, past its lease too', async () => {
        const queue = testQueue(queueServer);
        const store = await ScheduleStore.open(await emptyDatabase(server));
        const { log, gate, open, reaches } = journal();
        queue.worker();
        afterTest(open);
        await store.create({ name: 's', task: work.gated(log, 'run', gate), when: { at: new Date(0) } });
        const owner = dispatch(store, { runner: queue.runner(), leaseMs: 100 });
        await reaches('run start');
        await owner.stop();

        const other = threadModule<any>(join(__dirname, 'work.cjs'), { name: 'other' }) as any;
        dispatch(store, { modules: [other] });
        await store.create({ name: 'later', task: other.now(), when: { at: new Date(Date.now() + 300) } });
        await lastStatus(store, 'later', 'completed');
        expect((await store.get('s'))!.lastRun!.status).toBe('running');
      });

      test('a dispatcher killed before or after any write neither loses nor doubles the slot', async () => {
        const database = await emptyDatabase(server);
        const queue = testQueue(queueServer);
        const { log, lines } = journal();
        const store = await ScheduleStore.open(database);
        queue.worker();
        // Taking the slot, posting, noting the post and noting the end: two steps each.
        const steps = ['1', '2', '3', '4', '5', '6', '7', '8'];
        for (const name of steps) {
          await store.create({ name, task: work.note(log, name), when: { at: new Date(0) } });
          const options = { databaseUrl: database.url, queue: queue.name, url: queueServer.url, dieAt: Number(name) };
          expect(await (await startChild('dispatcher-process.cjs', options)).exited).toBe('SIGKILL');
          const { stop } = dispatch(store, { runner: queue.runner() });
          await lastStatus(store, name, 'completed');
          await stop();
        }
        expect(lines()).toEqual(steps);
      }, 180_000);
    });
  }
});
