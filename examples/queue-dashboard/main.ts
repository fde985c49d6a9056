// A queue with a worker, and bull-board to watch and operate it.
//
//   node --import tsx examples/queue-dashboard/main.ts [URL] [--port 3000]
//
// Without a store's URL the queue is in memory.
// bull-board has no login of its own, and shows every task's arguments. So this listens on loopback only.
import { once } from 'node:events';
import type { AddressInfo } from 'node:net';
import { parseArgs } from 'node:util';
import { createBullBoard } from '@bull-board/api';
import { ExpressAdapter } from '@bull-board/express';
import express from 'express';
import { ThreadPool, threadModule } from 'taskloom';
import { DurableQueueAdapter } from 'taskloom/bull-board';
import { DurableTaskRunner, DurableWorker } from 'taskloom/durable';

const shop = threadModule<typeof import('./shop.js')>(new URL('./shop.js', import.meta.url), { name: 'shop' });

/** Each has an id, so a second run adds only what was removed. */
async function postOrders(queue: DurableTaskRunner): Promise<void> {
  const emails = ['ada@example.com', 'grace.example.com', 'alan@example.com', '<b>edsger</b>', 'ada@example.com'];
  for (const [index, email] of emails.entries()) {
    const order = { id: 1040 + index, email, cents: 450n * BigInt(index + 1) };
    const options = { id: `receipt-${order.id}`, key: email, retry: { attempts: 2, backoffMs: 200 } };
    await queue.postTask(shop.sendReceipt(order), options);
  }
  await queue.postTask(shop.exportOrders(120), { id: 'export-now' });
  await queue.postTask(shop.exportOrders(120), { id: 'export-tonight', delayMs: 8 * 3_600_000 });
}

function dashboardOf(queue: DurableTaskRunner): express.Express {
  const serverAdapter = new ExpressAdapter();
  const options = { uiConfig: { hideRedisDetails: true } };
  createBullBoard({ queues: [new DurableQueueAdapter(queue)], serverAdapter, options });
  // A page elsewhere can point a name of its own at 127.0.0.1, and so read whatever answers to any name.
  const isLocal = ({ hostname }: express.Request): boolean => hostname === '127.0.0.1' || hostname === 'localhost';
  return express()
    .use((request, response, next) => (isLocal(request) ? next() : response.sendStatus(403)))
    .use(serverAdapter.getRouter());
}

try {
  const { values, positionals } = parseArgs({ allowPositionals: true, options: { port: { type: 'string' } } });
  const { port = '3000' } = values;
  if (positionals.length > 1 || !/^\d+$/.test(port)) {
    throw new Error("expected at most a store's URL, and --port and a number");
  }
  const [url = 'memory://'] = positionals;
  await using queue = new DurableTaskRunner('shop', { url });
  await queue.setLimits({ maxConcurrency: 2, rateLimit: { count: 10, perMs: 1000 } });
  await postOrders(queue);
  const server = dashboardOf(queue).listen(Number(port), '127.0.0.1');
  await once(server, 'listening');

  // The dashboard shows the tasks that failed.
  const onError = (error: unknown, taskId?: string): unknown => taskId ?? console.error(String(error));
  const worker = new DurableWorker('shop', { url, modules: [shop], pool: new ThreadPool({ workers: 2 }), onError });
  const stopped = Promise.race([once(process, 'SIGINT'), once(process, 'SIGTERM')]);
  console.log(`http://127.0.0.1:${(server.address() as AddressInfo).port}/queue/shop`);
  await stopped;
  server.close().closeAllConnections();
  await worker.close({ timeoutMs: 0 });
} catch (error) {
  console.error(error instanceof Error ? error.message : error);
  process.exitCode = 2;
}
