// The same three acts through taskloom, BullMQ's own Queue and Worker, and graphile-worker.
// The first two keep finished jobs and their results. graphile-worker deletes a job that succeeds.
import { setTimeout as sleep } from 'node:timers/promises';
import { Queue, Worker, createPostgresBackend } from 'bullmq';
import { Logger, makeWorkerUtils, run } from 'graphile-worker';
import { ThreadPool, threadModule } from 'taskloom';
import { DurableTaskRunner, DurableWorker } from 'taskloom/durable';
import functions from './tasks.cjs';

const tasks = threadModule(new URL('./tasks.cjs', import.meta.url), { name: 'tasks' });

const taskloom = {
  async poster(name, url) {
    const runner = new DurableTaskRunner(name, { url, storeTimeoutMs: 60_000 });
    await runner.get('connect');
    return {
      post: (task, value, key) => runner.postTask(tasks[task](value), { key }),
      untilDone: (handle) => handle.result(),
      counts: () => runner.counts(),
      close: () => runner.close(),
    };
  },
  async prepareWorker(url, concurrency) {
    const pool = new ThreadPool({ workers: 1 });
    await pool.postTask(tasks.echo(0));
    return (name) => new DurableWorker(name, { url, modules: [tasks], pool, concurrency });
  },
};

function bullArguments(url, options) {
  if (url.startsWith('redis')) return [{ ...options, connection: { url } }];
  return [{ ...options, connection: { connectionString: url, migrate: true } }, createPostgresBackend];
}

const bullmq = {
  async poster(name, url) {
    const queue = new Queue(name, ...bullArguments(url));
    await queue.waitUntilReady();
    return {
      post: (task, value) => queue.add(task, { value }),
      async untilDone(job) {
        while (!(await job.isCompleted())) await sleep(20);
      },
      close: () => queue.close(),
    };
  },
  /** Its jobs run on the worker's main thread, which is BullMQ at its fastest. */
  async prepareWorker(url, concurrency) {
    const runJob = async (job) => functions[job.name](job.data.value);
    return (name) => new Worker(name, runJob, ...bullArguments(url, { concurrency }));
  },
};

const logger = new Logger(() => () => {});

/** It has no named queues of this kind, so a queue's name goes before each task's. */
const graphile = {
  async poster(name, url) {
    const utils = await makeWorkerUtils({ connectionString: url, logger });
    await utils.migrate();
    const find = 'SELECT FROM graphile_worker._private_jobs WHERE id = $1';
    return {
      post: (task, value) => utils.addJob(`${name}-${task}`, { value }),
      async untilDone({ id }) {
        while ((await utils.withPgClient((client) => client.query(find, [id]))).rowCount > 0) await sleep(20);
      },
      close: () => utils.release(),
    };
  },
  /** At its fastest: it locks 500 jobs ahead into a local queue, and completes them in batches. */
  async prepareWorker(url, held) {
    // It holds those 500 however many it runs at once.
    const concurrency = Math.min(held, 64);
    const worker = { localQueue: { size: 500 }, completeJobBatchDelay: 0, failJobBatchDelay: 0 };
    return (name) => {
      const tasks = Object.entries(functions).map(([task, call]) => [`${name}-${task}`, (job) => void call(job.value)]);
      const options = { connectionString: url, concurrency, logger, noHandleSignals: true, preset: { worker } };
      const running = run({ ...options, taskList: Object.fromEntries(tasks) });
      return { close: async () => (await running).stop() };
    };
  },
};

export const contenders = { bullmq, graphile, taskloom };
