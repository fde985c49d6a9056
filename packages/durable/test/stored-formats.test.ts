// Users' stores hold what earlier releases wrote. If a test here fails, change the code and not the sample.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { TaskloomError } from 'taskloom';
import { unsealOutcome } from '../src/formats/stored-outcome.js';
import { unsealTask } from '../src/formats/stored-task.js';
import { QueueConnection } from '../src/queue/queue-connection.js';
import { updateFormat } from '../src/queue/queue-format.js';
import { checkQueueOptions } from '../src/queue/queue-options.js';
import { lineOf, partitionOf } from '../src/stores/lines.js';
import { unseal } from '../src/formats/envelope.js';
import { openPostgresStore } from '../src/stores/postgres/postgres-store.js';
import { openRedisStore } from '../src/stores/redis/redis-store.js';
import { restoreQueue } from './queue-dumps.js';
import { afterTest, describeOnEachStore, eventually, only, testQueue, work } from './support.js';

const samples = JSON.parse(readFileSync(join(__dirname, 'formats/queue-v1.json'), 'utf8'));
const additions = JSON.parse(readFileSync(join(__dirname, 'formats/queue-v1-additions.json'), 'utf8'));
const outcome = (name: string): any => unsealOutcome(JSON.stringify(samples[name]), name);

const loop: any = {};
loop.self = loop;
const values = {
  date: new Date(1700000000123),
  map: new Map([['a', new Set([1n, 2n ** 70n])]]),
  buffer: Buffer.from('hi'),
  floats: new Float64Array([0.5]),
  slice: new Uint8Array([2, 3]),
  arrayBuffer: new Uint8Array([9]).buffer,
  pattern: /a+/gi,
  odd: [undefined, null, NaN, -0, Infinity],
  text: '\0\ud800é😀<',
  loop,
};

test('a task of version 1 opens', () => {
  expect(unsealTask(JSON.stringify(samples.task), 'It')).toEqual({
    module: 'work',
    export: 'echo',
    args: [values],
    priority: 'best-effort',
    timeoutMs: 60_000,
    retry: { attempts: 2, backoffMs: 10 },
  });
});

test('outcomes of version 1 open', () => {
  expect(outcome('completed')).toEqual({ status: 'completed', value: values });
  expect(outcome('cancelled')).toEqual({ status: 'cancelled' });

  const { error } = outcome('failed');
  expect(error).toBeInstanceOf(AggregateError);
  expect(error).toMatchObject({ message: 'declined', amount: 5n, stack: expect.stringContaining('billing.js') });
  expect([error.cause, ...error.errors].map(String)).toEqual(['RangeError: why', 'TypeError: inner']);

  const timedOut = outcome('timedOut');
  expect(timedOut.error).toBeInstanceOf(TaskloomError);
  expect(timedOut).toMatchObject({ status: 'timed-out', error: { name: 'TimeoutError', code: 'ERR_TASK_TIMEOUT' } });
});

test('a key stays in its partition', () => {
  expect(['', 'customer-7', 'é😀'].map((key) => [partitionOf(lineOf(key), 5), partitionOf(lineOf(key), 256)])).toEqual([
    [0, 66],
    [3, 254],
    [4, 246],
  ]);
});

test('a key keeps its line', () => {
  expect(['', 'customer-7'].map(lineOf)).toEqual(['382001261011023716862721258696', '289707775806399814803746990987']);
});

test("a task's key and progress of 0.2 open", () => {
  expect(unsealTask(JSON.stringify(additions.keyedTask), 'It')).toMatchObject({ args: ['語'], key: 'customer-7' });
  expect(unseal(JSON.stringify(additions.progress), 'It')).toEqual({ done: 5n });
});

describeOnEachStore('stored formats', (server, kind) => {
  const storeOf = (name: string) => {
    const connection = new QueueConnection(checkQueueOptions(name, { url: server.url }));
    afterTest(() => connection.close());
    return connection.request(async (store) => store);
  };

  /** formats/make-samples.ts says what a sample holds. */
  async function restore(version: string) {
    const queue = testQueue(server);
    await storeOf('makes-the-schema');
    const dump = readFileSync(join(__dirname, `formats/queue-${version}-${kind}.json`), 'utf8');
    await restoreQueue(kind, server.url, JSON.parse(dump.replaceAll('sample#', `${queue.name}#`)));
    return queue;
  }

  async function expectWhole(queue: ReturnType<typeof testQueue>, version: string) {
    const runner = queue.runner();
    const backsOff = version !== '0.1';
    expect(await runner.counts()).toEqual(
      only({ scheduled: backsOff ? 14 : 12, completed: 1, failed: 1, cancelled: 1 }),
    );
    expect(await runner.isPaused()).toBe(backsOff);
    expect(await (await runner.get('done: é'))!.result()).toBe('語');
    expect(await runner.list({ status: 'failed' })).toMatchObject([
      { id: 'failed', attempts: 1, error: { name: 'RangeError' } },
    ]);
    if (backsOff) expect((await runner.list({ key: 'b' })).map(({ id }) => id)).toEqual(['b1', 'b2', 'b3']);

    const ran: string[] = [];
    const note = (value: unknown) => void ran.push(typeof value === 'string' ? value : 'c1');
    await Promise.all(['a', 'b', 'c'].map((key) => runner.postTask(work.echo(`${key}9`), { key })));
    if (backsOff)
      expect(await runner.inventory.describe('c1')).toMatchObject({ shelf: 'delayed', info: { attempts: 1 } });
    await runner.inventory.reschedule('c1', 0);
    await runner.resume();
    queue.worker({ modules: [], services: { work: { echo: note, fail: note } }, concurrency: 1, retainMs: Infinity });
    await eventually(async () => expect((await runner.counts()).scheduled).toBe(2));
    const of = (prefix: string) => ran.filter((id) => id.startsWith(prefix));
    await eventually(() =>
      expect(['a', 'b', 'c', 'p'].map(of)).toEqual([
        ['a3', 'a1', 'a2', 'a4', 'a9'],
        ['b1', 'b2', 'b3', 'b9'],
        backsOff ? ['c1', 'c2', 'c9'] : ['c9'],
        ['p-urgent', 'p', 'p-idle'],
      ]),
    );
    expect(queue.errors).toEqual([]);
  }

  test.each(['0.1', '0.2', '0.3'])(
    'a queue that %s stored opens whole, and each key runs in order',
    async (version) => {
      await expectWhole(await restore(version), version);
    },
  );

  test.each(['0.1', '0.2'])(
    'so it does when, on the way from %s, two processes at a time die after each write',
    async (version) => {
      const queue = await restore(version);
      const lifetime = new AbortController();
      afterTest(() => lifetime.abort());
      const { address } = checkQueueOptions(queue.name, { url: server.url });
      const patiently = <T>(work: Promise<T>) => work;
      const settings = { queue: queue.name, address, timeoutMs: 30_000, signal: lifetime.signal, patiently };
      const store = await (kind === 'redis' ? openRedisStore : openPostgresStore)({
        ...settings,
        prepare: async () => {},
        onClosing() {},
      });
      for (const [owner, name] of [
        [store, 'settle'],
        ...['close', 'move', 'dropOriginal'].map((name) => [store.earlier, name]),
      ] as any) {
        const write = owner[name];
        // A repeated settle writes nothing.
        owner[name] = (...args: unknown[]) =>
          write(...args).then((refused: any) => (refused?.length ? refused : Promise.reject('dies')));
      }
      let deaths = 0;
      const update = () =>
        updateFormat(store, queue.name, patiently).then(
          () => false,
          (why) => (expect(why).toBe('dies'), ++deaths),
        );
      while ((await Promise.all([update(), update()])).some(Boolean));
      expect(deaths).toBeGreaterThan(5);
      await expectWhole(queue, version);
    },
  );

  test('what 0.3 stored of limits and debouncing holds', async () => {
    const runner = (await restore('0.3')).runner();
    expect(await runner.limits()).toEqual({ maxConcurrency: 5, rateLimit: { count: 1000, perMs: 1000 } });
    await runner.postTask(work.echo(1), { debounce: { key: 'later', ms: 1e9 } });
    expect((await runner.counts()).scheduled).toBe(14);
  });

  test('a queue in a later format is refused', async () => {
    const queue = testQueue(server);
    const store = await storeOf(queue.name);
    await store.writeLayout(await store.readLayout(), '{"version":3}');
    await expect(queue.runner().counts()).rejects.toMatchObject({ reason: 'newer-format' });
  });

  test("another worker's entry is read from where it was put", async () => {
    const queue = testQueue(server);
    await (await storeOf(queue.name)).writeSettings('roster', { other: JSON.stringify(additions.worker) });
    const runner = queue.runner();
    queue.worker();
    const untried = await runner.postTask(work.untried());
    await expect((await runner.postTask(work.gone())).result()).rejects.toMatchObject({ code: 'ERR_NOT_FOUND' });
    expect((await runner.inventory.describe(untried.id))!.info.endedAt).toBeUndefined();
  });
});
