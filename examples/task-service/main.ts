// A thumbnail service on sharp, and a client that submits, polls and cancels. With --serve it runs until Ctrl-C.
//
//   node --import tsx examples/task-service/main.ts [--serve]
import { once } from 'node:events';
import type { AddressInfo } from 'node:net';
import { createService } from './service.js';
import { pool } from './thumbnails.js';

const server = createService().listen(Number(process.env.PORT ?? 0), '127.0.0.1');
await once(server, 'listening');
const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}/thumbnails`;

if (process.argv.includes('--serve')) {
  console.log(`Try: curl --data-binary @photo.jpg '${url}?size=200'`);
  await once(process, 'SIGINT');
} else {
  await (await import('./client.js')).tryService(url);
}

server.close();
await pool.shutdown();
