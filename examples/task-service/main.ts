// An HTTP service that does heavy work on threads, and a client that submits, polls and cancels it.
//
//   node --import tsx examples/task-service/main.ts
import { once } from 'node:events';
import type { AddressInfo } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { TaskTracker } from 'taskloom/jobs';
import { createService } from './service.js';

interface Report {
  id: string;
  status: string;
  isFinal: boolean;
  output?: number;
  error?: string;
}

const tracker = new TaskTracker({ retainMs: 5 * 60_000 });
const server = createService(tracker).listen(0, '127.0.0.1');
await once(server, 'listening');
const origin = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;

async function call(method: string, path: string): Promise<Report> {
  const response = await fetch(origin + path, { method });
  return (await response.json()) as Report;
}

async function pollUntil(report: Report, isEnough: (report: Report) => boolean): Promise<Report> {
  while (!isEnough(report)) {
    await sleep(20);
    report = await call('GET', `/tasks/${report.id}`);
  }
  return report;
}

const small = await pollUntil(await call('POST', '/tasks?below=1000000'), ({ isFinal }) => isFinal);
console.log(`primes below a million: ${small.status}, ${small.output}`);

const huge = await pollUntil(await call('POST', '/tasks?below=1000000000000'), ({ status }) => status !== 'scheduled');
console.log(`primes below a trillion: ${huge.status}`);
console.log(`after DELETE: ${(await call('DELETE', `/tasks/${huge.id}`)).status}`);
console.log(`a guessed id: ${(await call('GET', '/tasks/1')).error}`);

await tracker.stop();
server.close();
