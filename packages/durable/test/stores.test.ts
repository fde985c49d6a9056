// What operators do to a store while it is in use, and the ways in which they set one up.
import { execFileSync } from 'node:child_process';
import { chmodSync, chownSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { inspect } from 'node:util';
import { Queue, createPostgresBackend } from 'bullmq';
import { runMigrations as runOldestMigrations } from 'bullmq-oldest';
import { PASSWORD, startSentinel, startServer, unprivilegedUser, type Server } from './servers.js';
import {
  afterTest,
  describeOn,
  describeOnEachStore,
  eventually,
  journal,
  only,
  postgresAdmin,
  range,
  redisAdmin,
  testQueue,
  work,
} from './support.js';

/** Posts, works and operates through these options. */
async function expectToWork(url: string, options = {}, value = 'é語😀') {
  const queue = testQueue({ url }, options);
  const runner = queue.runner();
  await runner.pause();
  queue.worker();
  const echo = await runner.postTask(work.echo(value), { id: value, key: value });
  const failing = await runner.postTask(work.fail({ value }), { retry: { attempts: 2, backoffMs: 1 } });
  await runner.resume();
  expect(await echo.result()).toBe(value);
  await expect(failing.result()).rejects.toMatchObject({ value });
  expect(await runner.list({ status: 'completed' })).toMatchObject([{ id: value, key: value }]);
  expect(await runner.counts()).toEqual(only({ completed: 1, failed: 1 }));
  expect(queue.errors.map(String)).toEqual(['RangeError: out of stock']);
  return runner;
}

const refusalAt = (url: string, options = {}) =>
  testQueue({ url }, options)
    .runner()
    .postTask(work.echo(1))
    .catch((error) => error);

const withLogin = (url: string, login: string) => url.replace(/\/\/.*@/, `//${login}@`);

/** A certificate for 127.0.0.1 that is its own authority. */
function certify(folder: string) {
  const [cert, key] = [join(folder, 'cert.pem'), join(folder, 'key.pem')];
  const subject = ['-subj', '/CN=localhost', '-addext', 'subjectAltName=IP:127.0.0.1,DNS:localhost'];
  const kind = ['-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:prime256v1', '-nodes'];
  execFileSync('openssl', ['req', '-x509', ...kind, ...subject, '-keyout', key, '-out', cert], { stdio: 'pipe' });
  chmodSync(key, 0o600);
  const user = unprivilegedUser();
  if (user) chownSync(key, user.uid, user.gid);
  return { cert, key };
}
function tlsOnly(folder: string, port: number) {
  const { cert, key } = certify(folder);
  return { port: 0, 'tls-port': port, 'tls-cert-file': cert, 'tls-key-file': key, 'tls-auth-clients': 'no' };
}
const authorityOf = ({ folder }: Server) => readFileSync(join(folder, 'cert.pem'));

describeOnEachStore('a store in use', (server, kind) => {
  async function obliterate(lane: string) {
    const postgres = { connection: { connectionString: server.url, schema: 'taskloom_queues' } };
    const queue =
      kind === 'redis'
        ? new Queue(lane, { connection: { url: server.url }, prefix: 'taskloom' })
        : new Queue(lane, postgres as any, createPostgresBackend as any);
    await queue.obliterate({ force: true }).finally(() => queue.close());
  }

  test("a key's order, and the counts, outlast BullMQ's obliterate()", async () => {
    const queue = testQueue(server);
    const { log, lines } = journal();
    const runner = queue.runner();
    await Promise.all(range(2).map(() => queue.worker({ concurrency: 4 }).ready()));
    await (await runner.postTask(work.fail({}), { key: 'k' })).result().catch(() => {});
    await runner.postTask(work.echo(1), { delayMs: 1e9 });
    for (const tag of ['tasks', 'layout']) await obliterate(`${queue.name}#${tag}`);
    const handles = await Promise.all(
      range(20).map((index) => runner.postTask(work.slow(log, `${index}`, 5), { key: 'k' })),
    );
    await handles.at(-1)!.result();
    expect(lines()).toEqual(range(20).flatMap((index) => [`${index} start`, `${index} end`]));
    expect(await runner.counts()).toEqual(only({ completed: 20 }));
    expect(await runner.list()).toHaveLength(20);
  });

  test('emptied, then opened by a newcomer, it runs all in order', async () => {
    const queue = testQueue(server);
    const { log, lines } = journal();
    const veteran = queue.runner();
    const worker = await queue.workerProcess();
    await (await veteran.postTask(work.echo(1))).result();
    // The newcomer is to be first.
    worker.process.kill('SIGSTOP');
    if (kind === 'redis') await redisAdmin(server).flushall();
    else await (await postgresAdmin(server)).query('DROP SCHEMA taskloom_queues CASCADE');
    const newcomer = queue.runner();
    const handles = [];
    for (const index of range(40)) {
      const runner = index % 16 < 8 ? newcomer : veteran;
      handles.push(await runner.postTask(work.note(log, `${index}`), { key: `key ${index % 8}` }));
    }
    worker.process.kill('SIGCONT');
    await Promise.all(handles.map((handle) => handle.result()));
    for (const key of range(8)) {
      const ofKey = (index: number) => index % 8 === key;
      expect(lines().map(Number).filter(ofKey)).toEqual(range(40).filter(ofKey));
    }
  });

  test('posters that race with one id and different keys store one task', async () => {
    const queue = testQueue(server);
    const runners = range(3).map(() => queue.runner());
    await Promise.all(runners.map((runner) => runner.get('connect')));
    for (const round of range(20)) {
      const ids = range(5).map((index) => `${round} ${index}`);
      const postAll = (runner: (typeof runners)[0], at: number) =>
        (at % 2 ? ids : [...ids].reverse()).map((id) =>
          runner.postTask(work.echo(at), { id, key: at ? `${at} ${id}` : undefined }),
        );
      await Promise.all(runners.flatMap(postAll));
    }
    expect(await runners[0].counts()).toEqual(only({ scheduled: 100 }));
  });

  test('a password that is a function is asked for at each new connection, and shows nowhere', async () => {
    const admin = kind === 'redis' ? redisAdmin(server) : undefined;
    const sql = kind === 'postgres' ? await postgresAdmin(server) : undefined;
    await sql?.query('CREATE ROLE rotating LOGIN SUPERUSER');
    const rotate = async (password: string) => {
      await admin?.acl('SETUSER', 'rotating', 'on', 'resetpass', `>${password}`, '~*', '&*', '+@all');
      await admin?.client('KILL', 'USER', 'rotating');
      await sql?.query(`ALTER ROLE rotating PASSWORD '${password}'`);
      await sql?.query(`SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE usename = 'rotating'`);
    };
    let current = 'first-secret';
    await rotate(current);
    const url = withLogin(server.url, 'rotating');
    const runner = await expectToWork(url, { connection: { password: async () => current } });
    await rotate((current = 'second-secret'));
    expect(await (await runner.postTask(work.echo(2))).result()).toBe(2);
    await expectToWork(url, { connection: { password: current } });

    const password = () => Promise.reject(new Error('the vault is sealed'));
    expect((await refusalAt(url, { connection: { password }, storeTimeoutMs: 3000 })).message).toContain('is sealed');
    expect(inspect(runner, { depth: Infinity, showHidden: true })).not.toContain('-secret');
  });
});

describeOn('redis', 'setting up a store', (server) => {
  test('a worker that starts on a full server sweeps it, recovers what a dead worker held, and drains it', async () => {
    const admin = redisAdmin(server);
    const queue = testQueue(server);
    const { log, gate, open, reaches } = journal();
    const runner = queue.runner({ storeTimeoutMs: 6000 });
    const victim = await queue.workerProcess();
    for (let count = 0; count < 3; count++) await (await runner.postTask(work.text(1e6))).result();
    await runner.postTask(work.gated(log, 'a', gate), { key: 'k', id: 'a' });
    await runner.postTask(work.note(log, 'b'), { key: 'k' });
    await reaches('a start');
    await victim.kill();
    const lock = `taskloom:${queue.name}#tasks:task-a:lock`;
    await admin.del(lock);

    // So low that no sweep gets it under the limit.
    await admin.config('SET', 'maxmemory', 1);
    afterTest(() => admin.config('SET', 'maxmemory', 0));
    await expect(runner.postTask(work.echo(1))).rejects.toThrow('maxmemory');
    await runner.pause();
    await runner.resume();
    queue.worker({ retainMs: 0, lockMs: 12_000 });
    await reaches('a start', 'a start');
    const renewedEnd = Date.now() + 12_500;
    await eventually(async () => expect(Date.now() + (await admin.pttl(lock))).toBeGreaterThan(renewedEnd));
    open();
    await reaches('a start', 'a start', 'a end', 'b');
    await eventually(async () => expect(await runner.counts()).toEqual(only({})));
    expect(queue.errors).toEqual([]);
  });

  test('a database that exists is used, and one that does not is refused, with nothing written', async () => {
    const admin = redisAdmin(server);
    await admin.flushall();
    await expectToWork(`${server.url}/3`);
    const message = expect.stringContaining('DB index is out of range');
    expect(await refusalAt(`${server.url}/99`)).toMatchObject({ code: 'ERR_INVALID_STATE', message });
    expect(await admin.dbsize()).toBe(0);
  });

  test("a user with no INFO and only taskloom's keys works, and one without scripts is told so", async () => {
    const admin = redisAdmin(server);
    await admin.acl('SETUSER', 'app', 'on', '>word', '~taskloom:*', '&taskloom_*', '+@all', '-@dangerous');
    await expectToWork(withLogin(server.url, 'app:word'));
    await admin.acl('SETUSER', 'mute', 'on', '>word', '~*', '+@all', '-@scripting');
    const message = expect.stringMatching(/NOPERM.*eval/);
    expect(await refusalAt(withLogin(server.url, 'mute:word'))).toMatchObject({ code: 'ERR_INVALID_STATE', message });
  });

  test("a URL's parameters have their types", async () => {
    await expectToWork(`${server.url}?connectTimeout=5000&keepAlive=1000&family=4&noDelay=false&tls=false`);
  });

  test('TLS to a server without it is named as the cause', async () => {
    const error = await refusalAt(server.url.replace('redis:', 'rediss:'), { storeTimeoutMs: 1000 });
    expect(error.message).toContain('If the server does not speak TLS, use redis://');
  });

  test('through Sentinel, TLS is used with the sentinels and with the server', async () => {
    const secure = await startServer('redis', tlsOnly);
    afterTest(() => secure.remove());
    const sentinel = await startSentinel(secure, true);
    afterTest(() => sentinel.remove());
    const connection = { sentinels: [{ host: '127.0.0.1', port: sentinel.port }], name: 'main', password: PASSWORD };
    const tls = { ca: authorityOf(secure) };
    for (const url of ['redis://', 'rediss://']) await expectToWork(url, { connection: { ...connection, tls } });
    expect((await refusalAt('rediss://', { connection, storeTimeoutMs: 3000 })).message).toMatch(
      /TLS is used with the sentinels too/,
    );
  });

  test('a private authority is given beside the URL', async () => {
    const secure = await startServer('redis', tlsOnly);
    afterTest(() => secure.remove());
    const url = secure.url.replace('redis:', 'rediss:');
    await expectToWork(url, { connection: { tls: { ca: authorityOf(secure) } } });
    expect((await refusalAt(url, { storeTimeoutMs: 3000 })).message).toMatch(/self.signed certificate/);
  });
});

describeOn(
  'postgres',
  'setting up a store',
  (server) => {
    const inDatabase = (name: string) => server.url.replace(/postgres$/, name);

    test('a role may own the schema and create no other; once that is current, nobody alters it', async () => {
      await (await postgresAdmin(server)).query('CREATE DATABASE managed');
      const admin = await postgresAdmin({ url: inDatabase('managed') });
      await admin.query(`CREATE ROLE owner LOGIN PASSWORD 'word'; CREATE ROLE guest LOGIN PASSWORD 'word'`);
      const [owner, guest] = ['owner', 'guest'].map((role) => withLogin(inDatabase('managed'), `${role}:word`));
      const message = expect.stringContaining('permission denied for database managed');
      expect(await refusalAt(owner)).toMatchObject({ code: 'ERR_INVALID_STATE', message });
      await admin.query('CREATE SCHEMA taskloom_queues AUTHORIZATION owner');
      await expectToWork(owner);
      const indexes = `SELECT FROM pg_index WHERE indexrelid::regclass::text LIKE '%.taskloom_%' AND indisvalid`;
      await eventually(async () => expect((await admin.query(indexes)).rowCount).toBe(3));

      await admin.query(`
        GRANT USAGE ON SCHEMA taskloom_queues TO guest;
        GRANT SELECT, INSERT, UPDATE, DELETE ON ALL TABLES IN SCHEMA taskloom_queues TO guest;
        GRANT USAGE ON ALL SEQUENCES IN SCHEMA taskloom_queues TO guest;
        CREATE SEQUENCE alterations;
        CREATE FUNCTION note() RETURNS event_trigger SECURITY DEFINER LANGUAGE plpgsql
          AS $$ BEGIN PERFORM nextval('public.alterations'); END $$;
        CREATE EVENT TRIGGER noting ON ddl_command_start EXECUTE FUNCTION note()`);
      // The locks that pg_dump holds.
      await admin.query('BEGIN; LOCK taskloom_queues.migration, taskloom_queues.job IN ACCESS SHARE MODE');
      for (const url of [owner, guest]) await expectToWork(url);
      expect((await admin.query('SELECT is_called FROM alterations')).rows).toEqual([{ is_called: false }]);
    });

    test('a schema of the oldest BullMQ is used as it is, and one that lacks more says how to migrate it', async () => {
      await (await postgresAdmin(server)).query(`CREATE DATABASE older`);
      const admin = await postgresAdmin({ url: inDatabase('older') });
      await runOldestMigrations(admin as any, 'taskloom_queues');
      await admin.query(`
        CREATE ROLE visitor LOGIN PASSWORD 'word';
        GRANT USAGE ON SCHEMA taskloom_queues TO visitor;
        GRANT SELECT, INSERT, UPDATE, DELETE ON ALL TABLES IN SCHEMA taskloom_queues TO visitor;
        GRANT USAGE ON ALL SEQUENCES IN SCHEMA taskloom_queues TO visitor`);
      const visitor = withLogin(inDatabase('older'), 'visitor:word');
      for (const url of [visitor, inDatabase('older')]) await expectToWork(url);
      expect((await admin.query('SELECT max(version) FROM taskloom_queues.migration')).rows).toEqual([{ max: 11 }]);

      await admin.query('DELETE FROM taskloom_queues.migration WHERE version = 11');
      const message = expect.stringMatching(/version 10 of 11.*permission denied.*a role that owns the schema/);
      expect(await refusalAt(visitor)).toMatchObject({ code: 'ERR_INVALID_STATE', message });
    });

    test('an error of programming in the driver is no outage: a post rejects at once, and a worker ends', async () => {
      // What pg 8.7 does with a socket that it does not know.
      const connection = { stream: () => ({ once: () => ({}), destroy() {} }) };
      const queue = testQueue(server, { connection, storeTimeoutMs: 600_000 });
      const failure = { reason: 'driver-failed', message: expect.stringMatching(/is not a function.*pg 8.9/) };
      await expect(queue.runner().postTask(work.echo(1))).rejects.toMatchObject(failure);
      const worker = queue.worker();
      await eventually(() => expect(worker.ready()).rejects.toMatchObject({ code: 'ERR_RUNNER_CLOSED' }));
      expect(queue.errors).toMatchObject([failure]);
    });

    test.each(['LATIN1', 'SQL_ASCII'])('a %s database holds any text', async (encoding) => {
      const name = encoding.toLowerCase();
      await (await postgresAdmin(server)).query(`CREATE DATABASE ${name} ENCODING '${encoding}' TEMPLATE template0`);
      await expectToWork(inDatabase(name));
    });

    test('a URL may name a socket and no host', async () => {
      const login = `tester:${encodeURIComponent(PASSWORD)}`;
      await expectToWork(`postgres://${login}@/postgres?host=${server.folder}&port=${server.port}`);
    });

    test('a private authority is given beside the URL', async () => {
      const url = `${server.url}?sslmode=verify-full`;
      await expectToWork(url, { connection: { ssl: { ca: authorityOf(server) } } });
      expect((await refusalAt(url, { storeTimeoutMs: 3000 })).message).toMatch(/self.signed certificate/);
    });
  },
  (folder) => {
    const { cert, key } = certify(folder);
    return { unix_socket_directories: folder, ssl: 'on', ssl_cert_file: cert, ssl_key_file: key };
  },
);
