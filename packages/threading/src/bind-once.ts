import { checkFunction, invalidState } from '#core';

/** Binds arguments for one call. The result lets go of them when it is called, and throws if it is called again. */
export function bindOnce<A extends unknown[], R>(fn: (...args: A) => R, ...args: A): () => R {
  return callableOnce(checkFunction('fn', fn).name, () => fn(...args));
}

/** A scope of its own, so that nothing but `call` holds the arguments. */
function callableOnce<R>(name: string, call: (() => R) | undefined): () => R {
  const once = (): R => {
    const taken = call;
    if (taken === undefined)
      throw invalidState('already-called', `${name || 'A function'} was bound for one call, and has had it`);
    call = undefined;
    return taken();
  };
  // As a task, it goes by the name of the function that it calls.
  return Object.defineProperty(once, 'name', { value: name });
}
