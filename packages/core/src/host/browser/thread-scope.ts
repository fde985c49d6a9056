import { messageOf } from '../../task/errors.js';
import type { Port, ServiceFactory, ThreadExit } from '../thread-host.js';
import { isUrlRevoked } from './abort-url.js';
import { BundleWriter } from './bundled-messages.js';
import { host } from './host.js';
import { loadModule } from './module-loader.js';
import { browserPlatform, type Greeting, type Handshake, wrapPort } from './thread-platform.js';

/** Resolves to the name of a lock that this worker holds until it is gone, or to nothing where it can have none. */
function holdLock(): Promise<string | undefined> {
  return new Promise<string>((resolve, reject) => {
    const name = `taskloom ${crypto.randomUUID()}`;
    navigator.locks.request(name, () => new Promise(() => resolve(name))).catch(reject);
  }).catch(() => undefined);
}

/**
 * A browser lets a worker live on after an uncaught error, and close without a word. Either could leave a task
 * waiting for ever, so both end the thread as they would in Node (G17). The notice goes behind the last result.
 *
 * @returns Whether that has happened.
 */
function reportExits(port: Port): () => boolean {
  let hasClosed = false;
  const { close } = globalThis;
  const exit = (notice: ThreadExit): void => {
    hasClosed = true;
    try {
      port.post(notice);
    } catch {
      port.post({ summary: notice.summary });
    }
    close();
  };
  const die = (event: Event, cause: unknown): void => {
    if (event.defaultPrevented) return;
    event.preventDefault();
    exit({ summary: `died of an uncaught exception: ${messageOf(cause)}`, cause });
  };
  addEventListener('error', (event) => die(event, event.error ?? event.message));
  addEventListener('unhandledrejection', (event) => die(event, event.reason));
  globalThis.close = () => exit({ summary: 'closed itself' });
  return () => hasClosed;
}

/**
 * A page's clock may stand still while the machine sleeps, which puts its origin out of step with a later worker's.
 * The handshake was sent between the greeting and now, and that bounds the error.
 */
function clockOffsetFor({ sentAt }: Handshake, greetedAt: number): number {
  return Math.min(Math.max(performance.timeOrigin, sentAt - host.now()), sentAt - greetedAt);
}

/** Greets the pool that started this worker, then serves it. `loadBoard` comes first if there is shared memory. */
export function connectToPool(createService: ServiceFactory, loadBoard?: () => unknown): void {
  if (!('DedicatedWorkerGlobalScope' in globalThis)) {
    throw new Error("serveModules() belongs in the worker that a pool's `spawn` option starts");
  }
  let greetedAt: number;
  addEventListener('message', function onHandshake({ data: handshake }: MessageEvent<Handshake | undefined>) {
    if (handshake?.taskloom !== true) return;
    removeEventListener('message', onHandshake);
    const bundles = new BundleWriter(handshake.port);
    const { post, receive } = wrapPort(handshake.port, {
      onMessage: (message) => service.onMessage(message),
      onUnreadable: (error) => service.onUnreadable(error),
    });
    const port: Port = {
      post: (message, transferables) => (bundles.flush(), post(message, transferables)),
      postSoon: (message) => bundles.add(message),
      receive,
    };
    const hasClosed = reportExits(port);
    const { maySpin, memory } = handshake;
    const clockOffset = clockOffsetFor(handshake, greetedAt);
    const service = createService(
      { ...browserPlatform, maySpin, clockOffset, host, loadModule, hasClosed, isUrlRevoked },
      port,
      memory,
    );
  });
  Promise.all([holdLock(), globalThis.crossOriginIsolated && loadBoard?.()]).then(([lock]) => {
    greetedAt = host.now();
    postMessage({ taskloom: true, lock } satisfies Greeting);
  }, reportError);
}
