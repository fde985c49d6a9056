import { parentPort } from 'node:worker_threads';
import type { OutputStream, ServiceFactory, ThreadService } from '../thread-host.js';
import { host } from './host.js';
import { loadModule } from './module-loader.js';
import { type Handshake, nodePlatform, wrapPort } from './thread-platform.js';

/**
 * Node forwards a worker's output a chunk at a time, each after the last was acknowledged, so output
 * trails results and is lost when the thread ends. On the pool's port it arrives ahead of the result.
 */
function forwardOutput(name: OutputStream, service: ThreadService): void {
  const stream = process[name];
  stream._writev = undefined;
  stream._write = (chunk: string | Uint8Array, encoding, done): void => {
    const isText = typeof chunk === 'string';
    // Bytes are copied, or a small Buffer would take its whole pooled slab along.
    service.write(
      name,
      isText && encoding === 'utf8' ? chunk : new Uint8Array(isText ? Buffer.from(chunk, encoding) : chunk),
    );
    done();
  };
}

/** Waits for the pool that started this thread, then serves it. */
export function connectToPool(createService: ServiceFactory): void {
  const parent = parentPort;
  if (parent === null) throw new Error("serveModules() belongs in the worker that a pool's `spawn` option starts");

  parent.on('message', function onHandshake(message: Handshake | undefined) {
    if (message?.taskloom !== true) return;
    parent.off('message', onHandshake);
    const port = wrapPort(message.port, {
      onMessage: (received) => service.onMessage(received),
      onUnreadable: (error) => service.onUnreadable(error),
    });
    const service = createService(
      { ...nodePlatform, maySpin: message.maySpin, host, loadModule },
      port,
      message.memory,
    );
    forwardOutput('stdout', service);
    forwardOutput('stderr', service);
  });
}
