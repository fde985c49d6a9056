import { parentPort } from 'node:worker_threads';
import type { ServiceFactory } from '../thread-host.js';
import { host } from './host.js';
import { loadModule } from './module-loader.js';
import { forwardOutput } from './thread-output.js';
import { type Handshake, nodePlatform, wrapPort } from './thread-platform.js';

/** Waits for the pool that started this thread, then serves it. */
export function connectToPool(createService: ServiceFactory): void {
  const parent = parentPort;
  if (parent === null) throw new Error("serveModules() belongs in the worker that a pool's `spawn` option starts");

  parent.on('message', function onHandshake(message: Handshake | undefined) {
    if (message?.taskloom !== true) return;
    parent.off('message', onHandshake);
    Object.assign(process.env, message.env);
    const port = wrapPort(message.port, {
      onMessage: (received) => service.onMessage(received),
      onUnreadable: (error) => service.onUnreadable(error),
    });
    const service = createService(
      { ...nodePlatform, maySpin: message.maySpin, host, loadModule, exit: () => process.exit(0) },
      port,
      message.memory,
    );
    forwardOutput(service, message.terminals);
  });
}
