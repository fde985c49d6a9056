import { performance } from 'node:perf_hooks';
import timers from 'node:timers';
import type { Host } from '../host.js';
import { captureContext, runDetached } from './async-context.js';
import { awaitChains } from './await-chains.js';
import { usableParallelism } from './parallelism.js';

// Taken now, so that fake timers installed later cannot stall a real pool.
const { setTimeout, clearTimeout, setImmediate } = timers;

/** Node fires a longer timeout at once, with a warning. */
const LONGEST_TIMEOUT_MS = 2 ** 31 - 1;

export const host: Host = {
  sliceMs: 5,
  now: () => performance.now(),
  wallClock: () => Date.now(),

  setTimer(callback, ms) {
    const timeout = setTimeout(callback, Math.min(Math.max(Math.ceil(ms), 1), LONGEST_TIMEOUT_MS));
    return {
      cancel: () => clearTimeout(timeout),
      keepAlive: (isOn) => void (isOn ? timeout.ref() : timeout.unref()),
    };
  },

  // An immediate set from inside another waits for the loop's next round, so timers and I/O come first.
  nextTurn: (callback) => void setImmediate(callback),

  beforeExit: (callback) => void process.on('beforeExit', callback),
  awaits: awaitChains,

  captureContext,
  runDetached,

  parallelism: usableParallelism,
  printError: (heading, error) => console.error('%s', heading, error),
};
