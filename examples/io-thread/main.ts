// An IO thread reads a socket and posts each message to the UI thread, until a message tells it to quit.
//
//   node --import tsx examples/io-thread/main.ts
import { once } from 'node:events';
import { type AddressInfo, createServer } from 'node:net';
import { threadModule } from 'taskloom';
import { Thread } from 'taskloom/threading';
import { shown } from './view.js';

const reader = threadModule<typeof import('./reader.js')>(new URL('./reader.js', import.meta.url));

const server = createServer((socket) => socket.write('hello\nfrom a real socket\nquit\nnever shown\n'));
await once(server.listen(0, '127.0.0.1'), 'listening');

const io = new Thread({ type: 'io' });
io.start();
await io.taskRunner.postTask(reader.listen((server.address() as AddressInfo).port));
await io.join();

server.close();
console.log(`the IO thread has quit, after ${shown.length} messages`);
