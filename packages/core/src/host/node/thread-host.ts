import { AsyncLocalStorage } from 'node:async_hooks';
import { MessageChannel, type Worker } from 'node:worker_threads';
import type { PortListener, ThreadExit, ThreadHost, ThreadSettings } from '../thread-host.js';
import { loadModule } from './modules/module-loader.js';
import { findImporter, locateModule } from './modules/module-location.js';
import { shareMainScript } from './modules/package-lookup.js';
import { usableParallelism } from './parallelism.js';
import { ProcessThread } from './processes/process-thread.js';
import { startThread } from './threads/start-thread.js';
import { threadEntry } from './threads/thread-entry.js';
import { describeError } from './threads/thread-exit.js';
import { warnOfIgnoredLimits, warnOfUnsetLimits } from './threads/thread-limits.js';
import { describeTerminals } from './threads/thread-output.js';
import { type Handshake, nodePlatform, receiveOne, wrapPort } from './threads/thread-platform.js';
import { checkNodeOptions } from './worker-options.js';
import { ZlibGuard } from './threads/zlib-guard.js';

/** A worker copies the environment as it is made, and the modules of its entry may read that before any message. */
function spawnWith(env: ThreadSettings['env'] = {}, spawn: () => object): object {
  const before = Object.keys(env).map((key) => [key, process.env[key]] as const);
  Object.assign(process.env, env);
  try {
    return spawn();
  } finally {
    for (const [key, value] of before) {
      if (value === undefined) delete process.env[key];
      else process.env[key] = value;
    }
  }
}

function createWorker({ name, spawn, resourceLimits, env, execArgv }: ThreadSettings): Worker {
  shareMainScript();
  if (resourceLimits !== undefined) warnOfIgnoredLimits(resourceLimits);
  if (spawn !== undefined) {
    const worker = spawnWith(env, spawn) as Partial<Worker> | undefined;
    if (typeof worker?.postMessage !== 'function' || typeof worker.on !== 'function')
      throw new TypeError('spawn must return a Worker from node:worker_threads');
    if (resourceLimits !== undefined) warnOfUnsetLimits(resourceLimits, worker.resourceLimits);
    return worker as Worker;
  }
  return startThread(threadEntry(), { name, resourceLimits, execArgv });
}

function createProcessHost(): ThreadHost {
  const start: ThreadHost['start'] = (settings, _, listener) => new ProcessThread(settings, listener);
  return { ...threadHost, sharesMemory: false, batches: false, maySpin: false, startEarly: undefined, start };
}

let processHost: ThreadHost | undefined;
/** What `startEarly` has made, for the `start` that follows. */
let early: Worker | undefined;
let hasSpareCore: boolean | undefined;

export const threadHost: ThreadHost = {
  ...nodePlatform,
  sharesMemory: true,
  batches: true,
  get maySpin() {
    return (hasSpareCore ??= usableParallelism() > 1);
  },

  forIsolation: (isolation) => (isolation === 'process' ? (processHost ??= createProcessHost()) : threadHost),

  startEarly(settings) {
    try {
      if (settings.spawn === undefined) early = createWorker(settings);
    } catch {
      // So will `start`, where it is heard.
    }
  },

  start(settings, memory, listener) {
    const worker = early ?? createWorker(settings);
    early = undefined;
    const zlibGuard = new ZlibGuard();
    const { port1, port2 } = new MessageChannel();
    let hasSpoken = false;
    const reader: PortListener = {
      onMessage(message) {
        hasSpoken = true;
        listener.onMessage(message);
      },
      onUnreadable: (error) => listener.onUnreadable(error),
    };
    const port = wrapPort(port1, reader);
    // The worker alone decides whether the process stays open.
    port1.unref();

    let fault: ThreadExit | undefined;
    worker.on('error', (error) => (fault ??= describeError(error)));
    worker.once('exit', (code) => {
      zlibGuard.close();
      while (receiveOne(port1, reader));
      port1.close();
      const neverServed = settings.spawn !== undefined && code === 0 && !hasSpoken;
      const hint = neverServed ? '. The worker that `spawn` makes must call serveModules()' : '';
      listener.onExit(fault ?? { summary: `exited with code ${code}${hint}` });
    });
    const handshake: Handshake = {
      taskloom: true,
      port: port2,
      memory,
      maySpin: this.maySpin,
      env: settings.env,
      terminals: describeTerminals(settings),
      zlibWord: zlibGuard.word,
    };
    worker.postMessage(handshake, [port2]);

    return {
      ...port,
      id: worker.threadId,
      keepAlive: (isOn) => (isOn ? worker.ref() : worker.unref()),
      terminate() {
        zlibGuard.close();
        void worker.terminate();
      },
    };
  },

  locateModule,
  loadModule,
  findImporter,
  checkNodeOptions,
  createStore: () => new AsyncLocalStorage(),
  write: (stream, chunk) => void process[stream].write(chunk),
};
