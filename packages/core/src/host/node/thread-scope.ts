import { AsyncLocalStorage } from 'node:async_hooks';
import { parentPort } from 'node:worker_threads';
import type { ServiceFactory, ThreadScope } from '../thread-host.js';
import { host } from './host.js';
import { loadModule } from './modules/module-loader.js';
import { connectToParent } from './processes/process-scope.js';
import { CHILD_FLAG } from './processes/process-terms.js';
import { forwardOutput } from './threads/thread-output.js';
import { type Handshake, nodePlatform, wrapPort } from './threads/thread-platform.js';
import { guardZlib } from './threads/zlib-guard.js';

/** If an ES module imports a CommonJS file that throws, Node leaves that error unhandled too, which would end the thread. */
function rethrowOnce(error: unknown): never {
  const listener = (reason: unknown): void => {
    if (reason !== error && process.listenerCount('unhandledRejection') === 1) throw reason;
  };
  process.on('unhandledRejection', listener);
  host.nextTurn(() => process.off('unhandledRejection', listener));
  throw error;
}

function scopeOf(maySpin: boolean): ThreadScope {
  const createStore = <T>(): AsyncLocalStorage<T> => new AsyncLocalStorage<T>();
  const load: ThreadScope['loadModule'] = (source, importer) => loadModule(source, importer).catch(rethrowOnce);
  return { ...nodePlatform, maySpin, host, loadModule: load, createStore, exit: process.exit.bind(process, 0) };
}

/** Waits for the pool that started this thread, then serves it. */
export function connectToPool(createService: ServiceFactory, _loadBoard?: () => unknown): void {
  const parent = parentPort;
  if (parent === null && process.argv[2] === CHILD_FLAG) return connectToParent(createService, scopeOf(false));
  if (parent === null) throw new Error("serveModules() belongs in the worker that a pool's `spawn` option starts");

  parent.on('message', function onHandshake(message: Handshake | undefined) {
    if (message?.taskloom !== true) return;
    parent.off('message', onHandshake);
    Object.assign(process.env, message.env);
    guardZlib(message.zlibWord!);
    const port = wrapPort(message.port, {
      onMessage: (received) => service.onMessage(received),
      onUnreadable: (error) => service.onUnreadable(error),
    });
    const service = createService(scopeOf(message.maySpin), port, message.memory);
    forwardOutput(service, message.terminals);
  });
}
