import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { PassThrough } from 'node:stream';
import { currentTask } from 'taskloom';
import { TaskEnvironment } from 'taskloom/testing';
import { TaskLoop } from 'taskloom/threading';
import { invalidState } from '../test/support.js';

let time: TaskEnvironment;
let loop: TaskLoop;
let errors: any[];
let log: unknown[];
const onData = (chunk) => void log.push(chunk);
const onEnd = (...args) => void log.push(['end', ...args]);

beforeEach(() => {
  errors = [];
  log = [];
  time = new TaskEnvironment({ pool: { onError: (error) => void errors.push(error) } });
  loop = TaskLoop.create('io');
});
afterEach(() => (loop[Symbol.dispose](), time.dispose()));

async function* counting(upTo, error?) {
  for (let n = 1; n <= upTo; n++) yield n;
  if (error) throw error;
}

test('chunks become tasks of the loop, in order, and then the end does', async () => {
  loop.watch(counting(3), (n) => log.push(currentTask()!.runner === loop.taskRunner && n), onEnd);
  await time.runUntilIdle();
  expect(log).toEqual([]);
  void loop.run();
  await time.runUntilIdle();
  expect(log).toEqual([1, 2, 3, ['end']]);
});

test('a slow reader slows the source', async () => {
  async function* source() {
    for (let n = 1; ; n++) yield (log.push(`made ${n}`), n);
  }
  loop.watch(source(), (n) =>
    currentTask()!
      .sleep(10)
      .then(() => log.push(`read ${n}`)),
  );
  void loop.run();
  await time.fastForwardBy(25);
  expect(log).toEqual(['made 1', 'read 1', 'made 2', 'read 2', 'made 3']);
});

test("the source's error is delivered once, or else reported", async () => {
  const [heard, unheard] = [new Error('heard'), new Error('unheard')];
  loop.watch(counting(1, heard), onData, onEnd);
  loop.watch(counting(0, unheard), onData);
  void loop.run();
  await time.runUntilIdle();
  loop[Symbol.dispose]();
  await time.runUntilIdle();
  expect([log, errors]).toEqual([[1, ['end', heard]], [unheard]]);
});

test('a reader that throws is reported, and gets the next chunk', async () => {
  loop.watch(counting(2), (n) => (n === 1 ? JSON.parse('{') : onData(n)), onEnd);
  void loop.run();
  await time.runUntilIdle();
  expect([log, errors.length]).toEqual([[2, ['end']], 1]);
});

test('disposing the watch stops it at once, with a chunk queued or with none in sight', async () => {
  const streams = [new PassThrough(), new PassThrough()];
  streams[0].write('queued');
  const watches = streams.map((stream) => loop.watch(stream, onData, onEnd));
  await time.runUntilIdle();
  expect(loop.taskRunner.stats().queued).toBe(1);
  for (const watch of watches) watch[Symbol.dispose]();
  await loop.runUntilIdle();
  expect([log, errors, streams.map((stream) => stream.destroyed)]).toEqual([[], [], [true, true]]);
});

test('a loop that goes closes the source, and says so once', async () => {
  const stream = new PassThrough();
  stream.write('queued');
  loop.watch(stream, onData, onEnd);
  await time.runUntilIdle();
  loop[Symbol.dispose]();
  await time.runUntilIdle();
  expect(log).toEqual([['end', expect.objectContaining({ code: 'ERR_RUNNER_CLOSED' })]]);
  expect([errors, stream.destroyed]).toEqual([[], true]);
});

test('a real socket arrives whole', async () => {
  const sent = Buffer.from(Uint8Array.from({ length: 1_000_000 }, (_, index) => index % 251));
  const server = createServer((socket) => socket.end(sent)).listen(0, '127.0.0.1');
  await once(server, 'listening');
  loop.watch(connect((server.address() as any).port, '127.0.0.1'), onData, () => loop.quit());
  await loop.run();
  server.close();
  expect(log.length).toBeGreaterThan(1);
  expect(Buffer.concat(log as Buffer[]).equals(sent)).toBe(true);
});

test('a wrong loop or argument is refused', () => {
  expect(() => TaskLoop.createUnbound('worker').watch(counting(1), onData)).toThrow(invalidState("'io'"));
  expect(() => loop.watch('file.txt' as never, onData)).toThrow(/source must be a stream/);
  expect(() => loop.watch(counting(1), undefined as never)).toThrow(/onData must be a function/);
});
