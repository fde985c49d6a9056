/** A task is its own subscriber, so that sharing a signal costs it one entry in a set. */
export interface AbortSubscriber {
  cancel(reason: unknown): unknown;
}

const subscribersOf = /* @__PURE__ */ new WeakMap<AbortSignal, Set<AbortSubscriber> & { listener: () => void }>();

/**
 * Any number of subscribers share one listener, which goes with the last of them: no leak warning, and no linear
 * search to remove one.
 */
export function subscribe(signal: AbortSignal, subscriber: AbortSubscriber): void {
  if (subscribersOf.get(signal)?.add(subscriber)) return;
  const subscribers = new Set([subscriber]);
  const listener = (): void => subscribers.forEach((each) => each.cancel(signal.reason));
  subscribersOf.set(signal, Object.assign(subscribers, { listener }));
  signal.addEventListener('abort', listener, { once: true });
}

export function unsubscribe(signal: AbortSignal, subscriber: AbortSubscriber): void {
  const subscribers = subscribersOf.get(signal);
  if (!subscribers?.delete(subscriber) || subscribers.size > 0) return;
  subscribersOf.delete(signal);
  signal.removeEventListener('abort', subscribers.listener);
}

/** Calls back when `signal` fires, and returns the way to unsubscribe. */
export function onAbort(signal: AbortSignal, callback: () => void): () => void {
  const subscriber = { cancel: () => callback() };
  subscribe(signal, subscriber);
  return () => unsubscribe(signal, subscriber);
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
    const fail = (error: unknown): void => {
      unsubscribe(signal, subscriber);
      reject(error);
    };
    const subscriber = { cancel: (reason: unknown) => (undo?.(), fail(reason)) };
    subscribe(signal, subscriber);
    const undo = start(() => {
      unsubscribe(signal, subscriber);
      resolve();
    }, fail);
  });
}
