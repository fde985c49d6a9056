interface Subscribers {
  readonly callbacks: Set<() => void>;
  readonly listener: () => void;
}

const subscribersOf = /* @__PURE__ */ new WeakMap<AbortSignal, Subscribers>();

/**
 * Calls back when `signal` fires, and returns the way to unsubscribe. Any number of subscribers share
 * one listener, which goes with the last of them: no leak warning, and no linear search to remove one.
 */
export function onAbort(signal: AbortSignal, callback: () => void): () => void {
  let subscribers = subscribersOf.get(signal);
  if (subscribers === undefined) {
    const callbacks = new Set<() => void>();
    subscribers = { callbacks, listener: () => callbacks.forEach((each) => each()) };
    subscribersOf.set(signal, subscribers);
    signal.addEventListener('abort', subscribers.listener, { once: true });
  }
  const { callbacks, listener } = subscribers;
  callbacks.add(callback);
  return () => {
    if (!callbacks.delete(callback) || callbacks.size > 0) return;
    subscribersOf.delete(signal);
    signal.removeEventListener('abort', listener);
  };
}

/**
 * A wait that `signal` can cut short, with its reason as the rejection. `start` begins the wait,
 * and returns what undoes it.
 */
export function abortableWait(
  signal: AbortSignal | undefined,
  start: (resolve: () => void, reject: (error: unknown) => void) => (() => void) | undefined,
): Promise<void> {
  if (signal === undefined) return new Promise(start);
  return new Promise((resolve, reject) => {
    if (signal.aborted) return reject(signal.reason);
    const unsubscribe = onAbort(signal, () => {
      undo?.();
      fail(signal.reason);
    });
    const fail = (error: unknown): void => {
      unsubscribe();
      reject(error);
    };
    const undo = start(() => {
      unsubscribe();
      resolve();
    }, fail);
  });
}
