import { once } from 'node:events';
import { connect, createServer, type AddressInfo, type Socket } from 'node:net';
import { PASSWORD, startSentinel, startServer, type Server } from './servers.js';
import { afterTest, describeOn, eventually, journal, postgresAdmin, redisAdmin, testQueue, work } from './support.js';

/** An address that can be led to another server, as a name in DNS can. Connections that are open stay where they are. */
async function movableAddress(server: Server) {
  let { port } = server;
  const sockets: Socket[] = [];
  const proxy = createServer((client) => {
    const upstream = connect(port, '127.0.0.1');
    sockets.push(client, upstream);
    client.on('error', () => upstream.destroy()).pipe(upstream);
    upstream.on('error', () => client.destroy()).pipe(client);
  }).listen(0, '127.0.0.1');
  await once(proxy, 'listening');
  afterTest(() => (proxy.close(), sockets.forEach((socket) => socket.destroy())));
  const url = server.url.replace(`:${port}`, `:${(proxy.address() as AddressInfo).port}`);
  return { url, leadTo: (next: Server) => void (port = next.port) };
}

async function replicatedPair() {
  const settings = () => ({ masterauth: PASSWORD, 'repl-diskless-sync-delay': 0 });
  const [primary, replica] = await Promise.all([startServer('redis', settings), startServer('redis', settings)]);
  afterTest(() => Promise.all([primary.remove(), replica.remove()]));
  const [oldAdmin, newAdmin] = [redisAdmin(primary), redisAdmin(replica)];
  await newAdmin.replicaof('127.0.0.1', primary.port);
  /** Resolves once the replica has all that the primary has now. */
  const caughtUp = async () => {
    const mark = String(Math.random());
    await oldAdmin.set('mark', mark);
    await eventually(async () => expect(await newAdmin.get('mark')).toBe(mark));
  };
  await caughtUp();
  return { primary, replica, oldAdmin, newAdmin, caughtUp };
}

describeOn('redis', 'a failover', () => {
  test('when the primary is demoted and its address leads to the new one, posts, work and waits go on', async () => {
    const { primary, replica, oldAdmin, newAdmin, caughtUp } = await replicatedPair();
    const address = await movableAddress(primary);
    const queue = testQueue(address);
    const { log, gate, open, reaches } = journal();
    const runner = queue.runner();
    queue.worker();
    const { id } = await runner.postTask(work.gated(log, 'a', gate), { key: 'k' });
    const onlooker = (await queue.runner().get(id))!.result();
    await reaches('a start');
    await caughtUp();

    await newAdmin.replicaof('NO', 'ONE');
    // It follows nobody, so what it holds goes stale.
    await oldAdmin.config('SET', 'masterauth', 'wrong');
    await oldAdmin.replicaof('127.0.0.1', replica.port);
    address.leadTo(replica);
    open();
    await (await runner.postTask(work.note(log, 'b'), { key: 'k' })).result();
    await onlooker;
    await reaches('a start', 'a end', 'b');
  });

  test('through Sentinel, tasks flow on when the primary dies, and none that was replicated is lost', async () => {
    const { primary, replica, caughtUp } = await replicatedPair();
    const sentinel = await startSentinel(primary);
    afterTest(() => sentinel.remove());
    const watcher = redisAdmin(sentinel);
    await eventually(async () => expect(await watcher.call('SENTINEL', 'REPLICAS', 'main')).toHaveLength(1));
    const connection = { sentinels: [{ host: '127.0.0.1', port: sentinel.port }], name: 'main', password: PASSWORD };
    const queue = testQueue({ url: 'redis://' }, { connection, storeTimeoutMs: 60_000 });
    const { log, lines } = journal();
    const runner = queue.runner();
    for (let count = 0; count < 2; count++) queue.worker({ lockMs: 3000 });

    let [posted, isOver] = [0, false];
    const posting = (async () => {
      while (!isOver) {
        const handle = await runner.postTask(work.slow(log, `${posted}`, 2), { key: 'k', id: `${posted}` });
        if (++posted % 10 === 0) await handle.result().catch(() => {});
      }
    })();
    afterTest(() => ((isOver = true), posting));
    await eventually(() => expect(posted).toBeGreaterThan(30));
    const replicated = posted;
    await caughtUp();
    await primary.crash();
    const inDoubt = posted + 1;
    await eventually(() => expect(posted).toBeGreaterThan(inDoubt + 30));
    isOver = true;
    await posting;

    await (await runner.get(`${posted - 1}`))!.result();
    expect(await watcher.call('SENTINEL', 'GET-MASTER-ADDR-BY-NAME', 'main')).toEqual(['127.0.0.1', `${replica.port}`]);
    const done = lines().flatMap((line) => (line.endsWith('end') ? [parseInt(line)] : []));
    const isSure = (index: number) => index < replicated || index >= inDoubt;
    expect([...new Set(done)].filter(isSure)).toEqual([...Array(posted).keys()].filter(isSure));
  }, 120_000);
});

describeOn('postgres', 'a failover', (server) => {
  test('sessions that have turned read-only are replaced', async () => {
    const admin = await postgresAdmin(server);
    const queue = testQueue(server);
    const runner = queue.runner();
    queue.worker();
    await (await runner.postTask(work.echo(1))).result();
    await admin.query('SET default_transaction_read_only = off');
    const setReadOnly = async (value: string) => {
      await admin.query(`ALTER SYSTEM SET default_transaction_read_only = ${value}`);
      await admin.query('SELECT pg_reload_conf()');
    };
    await setReadOnly('on');
    await eventually(() => expect(String(queue.errors[0])).toContain('read-only'));
    const posting = runner.postTask(work.echo(2));
    await setReadOnly('off');
    expect(await (await posting).result()).toBe(2);
  });
});
