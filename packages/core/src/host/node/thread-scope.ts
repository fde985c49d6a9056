import { AsyncLocalStorage } from 'node:async_hooks';
import { parentPort } from 'node:worker_threads';
import type { ServiceFactory, ThreadScope } from '../thread-host.js';
import { host } from './host.js';
import { loadModule } from './modules/module-loader.js';
import { connectToParent } from './processes/process-scope.js';
import { CHILD_FLAG } from './processes/process-terms.js';
import { forwardOutput } from './threads/thread-output.js';
import { type Handshake, nodePlatform, wrapPort } from './threads/thread-platform.js';

function scopeOf(maySpin: boolean): ThreadScope {
  const createStore = <T>(): AsyncLocalStorage<T> => new AsyncLocalStorage<T>();
  return { ...nodePlatform, maySpin, host, loadModule, createStore, exit: process.exit.bind(process, 0) };
}

/** Waits for the pool that started this thread, then serves it. */
export function connectToPool(createService: ServiceFactory): void {
  const parent = parentPort;
  if (parent === null && process.argv[2] === CHILD_FLAG) return connectToParent(createService, scopeOf(false));
  if (parent === null) throw new Error("serveModules() belongs in the worker that a pool's `spawn` option starts");

  parent.on('message', function onHandshake(message: Handshake | undefined) {
    if (message?.taskloom !== true) return;
    parent.off('message', onHandshake);
    Object.assign(process.env, message.env);
    const port = wrapPort(message.port, {
      onMessage: (received) => service.onMessage(received),
      onUnreadable: (error) => service.onUnreadable(error),
    });
    const service = createService(scopeOf(message.maySpin), port, message.memory);
    forwardOutput(service, message.terminals);
  });
}
