import { AsyncLocalStorage, AsyncResource } from 'node:async_hooks';
import type { AsyncContext } from '../host.js';

/** Node has no public way to a context without stores, so this one is rid of those that the importer had. */
const rootContext = new AsyncResource('taskloom');
for (const key of Object.getOwnPropertySymbols(rootContext)) {
  if (key.description === 'kResourceStore' || key.description === 'context_frame')
    Reflect.set(rootContext, key, undefined);
}

/** Up to Node 22, a store exists only while an async hook is enabled. Elsewhere there is no telling. */
let mayHaveStores = !('kResourceStore' in new AsyncLocalStorage());

/** Whether the program has yet to use a store. An AsyncResource needs a type only while a hook is enabled. */
function hasNoStores(): boolean {
  if (mayHaveStores) return false;
  try {
    new AsyncResource('', 0);
  } catch {
    mayHaveStores = true;
  }
  return !mayHaveStores;
}

function runInChild<A>(callback: (argument: A) => void, argument: A): void {
  // A context of its own each time, so that an enterWith() inside cannot outlive the call.
  new AsyncResource('taskloom').runInAsyncScope(callback, undefined, argument);
}

function runInRoot<A>(callback: (argument: A) => void, argument: A): void {
  rootContext.runInAsyncScope(runInChild<A>, undefined, callback, argument);
}

/** Holds no store. While there is none to hide, it enters no scope. */
const EMPTY_CONTEXT: AsyncContext = {
  runInAsyncScope<A>(callback: (argument: A) => void, _: undefined, argument: A): void {
    if (hasNoStores()) callback(argument);
    else runInRoot(callback, argument);
  },
};

/** A snapshot for each queued task more than doubles its cost, so a program without stores shares an empty one. */
export function captureContext(): AsyncContext {
  return hasNoStores() ? EMPTY_CONTEXT : new AsyncResource('taskloom');
}

/** Serves until the program's first store, which it may be left holding. */
const scopeWithoutStores = new AsyncResource('taskloom');

/** Always in a scope, which confines the program's first enterWith() too. */
export function runDetached(callback: () => void): void {
  if (hasNoStores()) scopeWithoutStores.runInAsyncScope(callback);
  else runInRoot(callback, undefined);
}
