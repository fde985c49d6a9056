// The same three acts through taskloom and through BullMQ's own Queue and Worker. Both keep finished jobs.
import { setTimeout as sleep } from 'node:timers/promises';
import { Queue, Worker, createPostgresBackend } from 'bullmq';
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
    const run = async (job) => functions[job.name](job.data.value);
    return (name) => new Worker(name, run, ...bullArguments(url, { concurrency }));
  },
};

export const contenders = { bullmq, taskloom };
