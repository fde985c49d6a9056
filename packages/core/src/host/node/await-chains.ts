// V8 ends a stack trace with the async functions that await the running code, and keeps no record for it until one is
// asked for. An AsyncLocalStorage would tell the same, but up to Node 22 it slows every promise of the process.
import type { AwaitChains } from '../host.js';

const PREFIX = 'taskloom task ';
const labelled = new WeakSet<object>();

export const awaitChains: AwaitChains = {
  label(promise, label) {
    // V8 follows a promise only if it has one reaction.
    if (labelled.has(promise)) return;
    labelled.add(promise);
    const name = PREFIX + label;
    void { [name]: async (): Promise<void> => await promise }[name]();
  },

  currentLabel() {
    const { prepareStackTrace, stackTraceLimit } = Error;
    const lastName = (_: Error, sites: NodeJS.CallSite[]): unknown => sites.at(-1)?.getFunctionName();
    // Reflect, since the program may have frozen Error.
    Reflect.set(Error, 'prepareStackTrace', lastName);
    Reflect.set(Error, 'stackTraceLimit', Infinity);
    const name: unknown = new Error().stack;
    Reflect.set(Error, 'prepareStackTrace', prepareStackTrace);
    Reflect.set(Error, 'stackTraceLimit', stackTraceLimit);
    return typeof name === 'string' && name.startsWith(PREFIX) ? Number(name.slice(PREFIX.length)) : undefined;
  },
};
