// What the contract suite cannot ask of a page: Node's streams, a server's upload, crashes, and posts from a worker.
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { createReadStream } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { PassThrough, Readable, Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { createTaskRunner, streamed } from 'taskloom';
import { createPool, fixture, letReportsArrive, rejectionOf, until } from '../../test/threads/rig.js';

const asks = fixture('asks');

test.each([undefined, null, 5, {}, () => {}])('G1 streamed(%p) says what it takes', (source) => {
  expect(() => streamed(source as never)).toThrow('source must be an iterable, an async iterable or a stream');
});

test('a closure reads a source as a thread task does', async () => {
  const items: number[] = [];
  for await (const item of streamed(streamed(new Set([1, 2])))) items.push(item);
  expect(items).toEqual([1, 2]);
});

describe.each(['thread', 'process'] as const)('with isolation %j', (isolation) => {
  test('an error at any place in a pipeline reaches the others', async () => {
    const { pool, reports } = createPool({ isolation });
    const runner = createTaskRunner({ pool });
    async function run(feed: (source: PassThrough) => unknown, write = (done: (error?: Error) => void) => done()) {
      const source = new PassThrough();
      let text = '';
      const sink = new Writable({ write: (chunk, _, done) => ((text += chunk), write(done)) });
      const running = pipeline(source, (chunks) => runner.postStream<Buffer>(asks.upperCase(streamed(chunks))), sink);
      const outcome = running.catch((error) => error.message);
      source.write('first ');
      await until(() => text !== '');
      feed(source);
      const result = (await outcome) ?? text;
      await until(() => source.destroyed && sink.destroyed && pool.stats().active === 0);
      return result;
    }
    expect(await run((source) => source.end('second'))).toBe('FIRST SECOND');
    expect(await run((source) => source.destroy(new Error('the source broke')))).toBe('the source broke');
    expect(await run((source) => source.write('bad'))).toBe('a bad chunk');
    const refuse = (done: (error: Error) => void) => done(new Error('the disk is full'));
    expect(await run(() => {}, refuse)).toBe('the disk is full');
    await letReportsArrive();
    expect(reports).toEqual([]);
  });

  test('G17 a crash closes the source', async () => {
    const source = Readable.from(['a', 'b', 'c']);
    const error = await rejectionOf(createPool({ isolation }).pool.postTask(asks.readAndExit(streamed(source))));
    expect(error.code).toBe('ERR_THREAD_CRASHED');
    await until(() => source.destroyed);
  });
});

test('a stream that fails before its task starts fails that task, and not the process', async () => {
  const { pool } = createPool({ autoStart: false });
  const absent = createReadStream(`${__filename}.absent`);
  const handle = pool.postTask(asks.read(streamed(absent)));
  await until(() => absent.closed);
  pool.start();
  expect((await rejectionOf(handle)).code).toBe('ENOENT');
});

test('a server can still answer an upload that its task has refused', async () => {
  const { pool } = createPool();
  const server = createServer(async (request, response) =>
    response.end(await pool.postTask<string>(asks.hash(streamed(request))).catch((error: any) => error.message)),
  );
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const upload = async (body: string) =>
    (await fetch(`http://127.0.0.1:${(server.address() as AddressInfo).port}`, { method: 'POST', body })).text();
  try {
    const body = 'x'.repeat(500_000);
    expect(await upload(body)).toBe(createHash('sha1').update(body).digest('hex'));
    expect(await upload(`bad${body}`)).toBe('a bad upload');
  } finally {
    server.close().closeAllConnections();
  }
});

test('G9 a source that fails as it is closed is reported', async () => {
  const { pool, reports } = createPool();
  const iterator = { next: () => ({ value: 1 }), return: () => JSON.parse('{') };
  await pool.postTask(asks.double(1, streamed({ [Symbol.iterator]: () => iterator })));
  await until(() => reports.length > 0);
  expect(reports).toMatchObject([{ error: { name: 'SyntaxError' }, task: { name: 'double' } }]);
});

test('tasks that share a worker each have their own source', async () => {
  const { pool } = createPool({ tasksPerThread: 4 });
  const lists = [[1], [1, 2, 3, 4, 5, 6], [], [7, 8, 9]];
  expect(await Promise.all(lists.map((list) => pool.postTask(asks.read(streamed(list)))))).toEqual(lists);
});

test('a task can pass its source on, and stream one of its own through the imported postTask', async () => {
  const { pool } = createPool();
  expect(await pool.postTask(asks.passOn(streamed('ab')))).toEqual(['a', 'b']);
  expect(await pool.postTask(asks.readOwn())).toEqual([1, 2]);
  expect((await rejectionOf(pool.postTask(asks.sendOwn()))).message).toContain('A streamed() source can go only from');
});
