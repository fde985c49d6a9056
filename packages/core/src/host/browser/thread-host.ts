import { bundlingAdvice, pluginMark } from '../bundle-hooks.js';
import type { HostThread, Port, ThreadExit, ThreadHost, ThreadListener, ThreadSettings } from '../thread-host.js';
import { type BundleNotice, BundleReader } from './bundled-messages.js';
import { host } from './host.js';
import { loadModule } from './module-loader.js';
import { startWorker } from './thread-entry.js';
import { browserPlatform, type Greeting, type Handshake, wrapPort } from './thread-platform.js';

/** A worker that will never greet the pool looks just like one on a slow network, so it is given long. */
const START_TIMEOUT_MS = 60_000;

function createWorker({ name, spawn }: ThreadSettings): Worker {
  if (typeof Worker === 'undefined' && 'process' in globalThis) {
    throw new Error("there is no Worker. Under jest, set testEnvironmentOptions: { customExportConditions: ['node'] }");
  }
  if (spawn === undefined) return startWorker(name);
  const worker = spawn() as Partial<Worker> | undefined;
  if (typeof worker?.terminate === 'function' && typeof worker.addEventListener === 'function') return worker as Worker;
  throw new TypeError('spawn must return a Worker');
}

/** A script that threw gives an ErrorEvent. Of one that did not load, a browser tells nothing more. */
function describeError({ message, filename, lineno }: Partial<ErrorEvent>, settings: ThreadSettings): ThreadExit {
  if (message !== undefined) return { summary: `died of an error at ${filename}:${lineno}: ${message}` };
  const header = globalThis.crossOriginIsolated ? ', which needs a Cross-Origin-Embedder-Policy header too' : '';
  return { summary: `could not load its script${header}${settings.spawn ? '' : `. ${bundlingAdvice()}`}` };
}

let lastThreadId = 0;

/** A Web Worker, with what it lacks beside a thread of Node's: an id, and an exit that can be waited for. */
class WorkerThread implements HostThread {
  readonly id = ++lastThreadId;
  readonly post: Port['post'];
  readonly receive: Port['receive'];
  private readonly worker: Worker;
  private readonly channel = new MessageChannel();
  private readonly bundles = new BundleReader((message) => this.listener.onMessage(message));
  private readonly startTimer;
  private lock: string | undefined = undefined;
  private hasGreeted = false;
  private isEnding = false;

  constructor(
    settings: ThreadSettings,
    private readonly memory: SharedArrayBuffer | undefined,
    private readonly listener: ThreadListener,
  ) {
    this.worker = createWorker(settings);
    ({ post: this.post, receive: this.receive } = wrapPort(this.channel.port1, {
      onMessage: (message) => this.take(message as unknown[] | ThreadExit | BundleNotice),
      onUnreadable: (error) => listener.onUnreadable(error),
    }));
    this.worker.addEventListener('message', ({ data }) => this.answer(data));
    this.worker.addEventListener('error', (event) => {
      event.preventDefault();
      this.end(describeError(event, settings));
    });
    const hint = settings.spawn ? '. The worker that `spawn` makes must call serveModules()' : '';
    const summary = `did not answer within ${START_TIMEOUT_MS} ms${hint}`;
    this.startTimer = host.setTimer(() => this.end({ summary }), START_TIMEOUT_MS);
  }

  keepAlive(): void {}

  terminate(): void {
    this.end({ summary: 'was ended' });
  }

  private take(message: unknown[] | ThreadExit | BundleNotice): void {
    if (Array.isArray(message)) this.listener.onMessage(message);
    else if ('summary' in message) this.end(message);
    else this.bundles.take(message);
  }

  private answer(greeting: Greeting | undefined): void {
    if (greeting?.taskloom !== true || this.hasGreeted) return;
    this.hasGreeted = true;
    this.lock = greeting.lock;
    this.startTimer.cancel();
    const { port2: port } = this.channel;
    const sentAt = threadHost.clockOffset + host.now();
    const handshake: Handshake = { taskloom: true, port, memory: this.memory, maySpin: threadHost.maySpin, sentAt };
    this.worker.postMessage(handshake, [port]);
  }

  /**
   * Chromium lets a busy script go on for two seconds after terminate(), and gives no sign when it stops.
   * The worker's lock comes free only then, so its sequence cannot move on beside it (G2).
   */
  private end(exit: ThreadExit): void {
    if (this.isEnding) return;
    this.isEnding = true;
    this.startTimer.cancel();
    this.worker.terminate();
    const announce = (): void =>
      host.nextTurn(() =>
        this.bundles.drain(() => {
          this.channel.port1.close();
          this.listener.onExit(exit);
        }),
      );
    if (this.lock === undefined) announce();
    else navigator.locks.request(this.lock, () => {}).then(announce, announce);
  }
}

export const threadHost: ThreadHost = {
  ...browserPlatform,
  clockOffset: performance.timeOrigin,
  // Elsewhere there is no SharedArrayBuffer, or it cannot be sent.
  sharesMemory: globalThis.crossOriginIsolated === true,
  batches: globalThis.crossOriginIsolated === true,
  get maySpin() {
    return host.parallelism() > 1;
  },
  start: (settings, memory, listener) => new WorkerThread(settings, memory, listener),
  locateModule: (source) => (typeof source === 'string' ? source : source.href),
  loadModule,
  findImporter: pluginMark,
  // A worker has a console of its own, and forwards nothing.
  write() {},
};
