import { AsyncLocalStorage, AsyncResource } from 'node:async_hooks';
import type { AsyncContext } from '../host.js';

const importContext = new AsyncResource('taskloom');

function runInChild<A>(callback: (argument: A) => void, argument: A): void {
  // A context of its own each time, so that an enterWith() inside cannot outlive the call.
  new AsyncResource('taskloom').runInAsyncScope(callback, undefined, argument);
}

/** Holds no store. */
const EMPTY_CONTEXT: AsyncContext = {
  runInAsyncScope<A>(callback: (argument: A) => void, _: undefined, argument: A): void {
    importContext.runInAsyncScope(runInChild<A>, undefined, callback, argument);
  },
};

/** Up to Node 22, a store exists only while an async hook is enabled. Elsewhere there is no telling. */
let mayHaveStores = !('kResourceStore' in new AsyncLocalStorage());

/**
 * A snapshot for each queued task nearly doubles its cost, so a program that has never used a store shares an
 * empty one. The test is that an AsyncResource needs a type only while a hook is enabled.
 */
export function captureContext(): AsyncContext {
  if (!mayHaveStores) {
    try {
      new AsyncResource('');
      return EMPTY_CONTEXT;
    } catch {
      mayHaveStores = true;
    }
  }
  return new AsyncResource('taskloom');
}

export function runDetached(callback: () => void): void {
  EMPTY_CONTEXT.runInAsyncScope(callback, undefined, undefined);
}
