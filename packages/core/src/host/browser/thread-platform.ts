import type { Port, PortListener, ThreadPlatform } from '../thread-host.js';

/**
 * A worker speaks first, because a message that reached it during a top-level await would be lost. This and the
 * Handshake that answers it are all that the worker's own port carries, which leaves that port to users' code.
 */
export interface Greeting {
  readonly taskloom: true;
  /** The name of a Web Lock that the worker holds for as long as it lives, where the page has such locks. */
  readonly lock: string | undefined;
}

export interface Handshake {
  readonly taskloom: true;
  /** Carries the pool's protocol, whose messages are arrays, bundles of them, and at most one ThreadExit from the thread. */
  readonly port: MessagePort;
  readonly memory: SharedArrayBuffer | undefined;
  readonly maySpin: boolean;
  /** On the clock that threads have in common. */
  readonly sentAt: number;
}

export const browserPlatform: Omit<ThreadPlatform, 'maySpin' | 'clockOffset'> = {
  isPage: true,
  // Workers have no ids, and no counter in common to take one from.
  threadId: 'WorkerGlobalScope' in globalThis ? 1 + Math.floor(Math.random() * 2 ** 30) : 0,
  // A script has no way to tell.
  isProxy: () => false,
  isBuffer: () => false,
  toBuffer: (bytes) => bytes,
};

export function wrapPort(port: MessagePort, listener: PortListener): Port {
  const onUnreadable = (): void => listener.onUnreadable(new Error('the browser could not rebuild it'));
  // For a message that is nested too deeply for this thread's stack, Chromium gives null instead of an error.
  port.onmessage = ({ data }) => (data === null ? onUnreadable() : listener.onMessage(data));
  port.onmessageerror = onUnreadable;
  return {
    post: (message, transferables) => port.postMessage(message, (transferables ?? []) as Transferable[]),
    receive: () => false,
  };
}
