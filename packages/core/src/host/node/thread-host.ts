import { pathToFileURL } from 'node:url';
import { MessageChannel, Worker } from 'node:worker_threads';
import type { ThreadExit, ThreadHost, ThreadSettings } from '../thread-host.js';
import { loadModule } from './module-loader.js';
import { findImporter, locateModule } from './module-location.js';
import { shareMainScript } from './package-lookup.js';
import { usableParallelism } from './parallelism.js';
import { threadEntry } from './thread-entry.js';
import { type Handshake, nodePlatform, receiveOne, wrapPort } from './thread-platform.js';

function createWorker({ name, spawn, resourceLimits }: ThreadSettings): Worker {
  if (spawn !== undefined) {
    const worker = spawn() as Partial<Worker> | undefined;
    if (typeof worker?.postMessage === 'function' && typeof worker.on === 'function') return worker as Worker;
    throw new TypeError('spawn must return a Worker from node:worker_threads');
  }
  const entry = threadEntry();
  // Threads inherit the process's flags, since an explicit execArgv refuses V8's, such as --expose-gc.
  // The inherited --input-type forbids a file as the entry, so there a line of code imports it.
  if (`${process.execArgv.join(' ')} ${process.env.NODE_OPTIONS}`.includes('--input-type')) {
    return new Worker(`import(${JSON.stringify(pathToFileURL(entry).href)})`, { name, resourceLimits, eval: true });
  }
  return new Worker(entry, { name, resourceLimits });
}

function describeError(cause: unknown): ThreadExit {
  const { code, message } = Object(cause) as { code?: unknown; message?: unknown };
  if (code === 'ERR_WORKER_OUT_OF_MEMORY') return { summary: 'ran out of memory', cause };
  return { summary: `died of an uncaught exception${typeof message === 'string' ? `: ${message}` : ''}`, cause };
}

let hasSpareCore: boolean | undefined;

export const threadHost: ThreadHost = {
  ...nodePlatform,
  sharesMemory: true,
  batches: true,
  get maySpin() {
    return (hasSpareCore ??= usableParallelism() > 1);
  },

  start(settings, memory, listener) {
    shareMainScript();
    const worker = createWorker(settings);
    const { port1, port2 } = new MessageChannel();
    const port = wrapPort(port1, listener);
    // The worker alone decides whether the process stays open.
    port1.unref();

    let fault: ThreadExit | undefined;
    worker.on('error', (error) => (fault ??= describeError(error)));
    worker.once('exit', (code) => {
      while (receiveOne(port1, listener));
      port1.close();
      listener.onExit(fault ?? { summary: `exited with code ${code}` });
    });
    const handshake: Handshake = { taskloom: true, port: port2, memory, maySpin: this.maySpin };
    worker.postMessage(handshake, [port2]);

    return {
      ...port,
      id: worker.threadId,
      keepAlive: (isOn) => (isOn ? worker.ref() : worker.unref()),
      terminate: () => void worker.terminate(),
    };
  },

  locateModule,
  loadModule,
  findImporter,
  write: (stream, chunk) => void process[stream].write(chunk),
};
