// Users' stores hold what earlier releases wrote. If a test here fails, change the code and not the sample.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { TaskloomError } from 'taskloom';
import { unsealOutcome } from '../src/formats/stored-outcome.js';
import { unsealTask } from '../src/formats/stored-task.js';
import { QueueConnection } from '../src/queue/queue-connection.js';
import { partitionOf } from '../src/queue/queue-layout.js';
import { checkQueueOptions } from '../src/queue/queue-options.js';
import { afterTest, describeOnEachStore, postgresAdmin, redisAdmin, testQueue, work } from './support.js';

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
  expect(['', 'customer-7', 'é😀'].map((key) => [partitionOf(key, 5), partitionOf(key, 256)])).toEqual([
    [0, 66],
    [3, 254],
    [4, 246],
  ]);
});

describeOnEachStore('stored formats', (server, kind) => {
  test('a queue laid out by version 1 opens and runs', async () => {
    const queue = testQueue(server);
    const connection = new QueueConnection(checkQueueOptions('another', { url: server.url }));
    afterTest(() => connection.close());
    const { store, main } = await connection.request(async (layout) => layout);
    if (kind === 'redis') expect(main.backend.qualifiedName).toBe('taskloom:another#main');
    else expect(main.backend).toHaveProperty('schema', 'taskloom_queues');
    await store.add([
      { lane: store.lane(`${queue.name}#layout`), jobId: 'layout', data: samples.layout },
      { lane: store.lane(`${queue.name}#main`), jobId: 'task-a%3A1', data: samples.task, priority: 3 },
      { lane: store.lane(`${queue.name}#3`), jobId: 'task-b', data: samples.task },
      { lane: store.lane(`${queue.name}#3`), jobId: 'task-c', data: samples.task },
    ]);
    await store.lane(`${queue.name}#3`).backend.updateProgress('task-c', 'cancelled');

    const runner = queue.runner({ partitions: 5 });
    queue.worker();
    for (const id of ['a:1', 'b']) expect(await (await runner.get(id))!.result()).toMatchObject({ map: values.map });
    expect(await (await runner.get('c'))!.status()).toBe('cancelled');
  });

  test("a task's key and progress, and a worker's entry, are read from where they were put", async () => {
    const queue = testQueue(server);
    const connection = new QueueConnection(checkQueueOptions(queue.name, { url: server.url }));
    afterTest(() => connection.close());
    const { store } = await connection.request(async (layout) => layout);
    const lane = store.lane(`${queue.name}#3`);
    await store.add([{ lane, jobId: 'task-a', data: additions.keyedTask }]);
    await store.lane(`${queue.name}#workers`).backend.setQueueMeta({ other: JSON.stringify(additions.worker) });
    const report = JSON.stringify(additions.progress);
    if (kind === 'redis') await redisAdmin(server).hset(`taskloom:${lane.name}:task-a`, 'report', report);
    else {
      const statement = `UPDATE taskloom_queues.job SET opts = jsonb_build_object('report', $2::jsonb) WHERE queue = $1`;
      await (await postgresAdmin(server)).query(statement, [lane.name, report]);
    }

    const runner = queue.runner();
    expect(await runner.list()).toMatchObject([{ id: 'a', key: 'customer-7', progress: { done: 5n } }]);
    queue.worker();
    expect(await (await runner.get('a'))!.result()).toBe('語');
    const untried = await runner.postTask(work.untried());
    await expect((await runner.postTask(work.gone())).result()).rejects.toMatchObject({ code: 'ERR_NOT_FOUND' });
    expect((await runner.inventory.describe(untried.id))!.info.endedAt).toBeUndefined();
  });
});
