import type { Host } from '../host.js';

// Taken now, so that fake timers installed later cannot stall a real pool.
const { setTimeout, clearTimeout, performance, scheduler } = globalThis as typeof globalThis & {
  scheduler?: { postTask?(callback: () => void): Promise<void> };
};

/** A browser fires a longer timeout at once. */
const LONGEST_TIMEOUT_MS = 2 ** 31 - 1;

const awaitingTurn: (() => void)[] = [];
let turns: MessageChannel | undefined;

/** A message to oneself is a task of its own too, and is spared the 4 ms that a nested timer must wait. */
function nextTurnByMessage(callback: () => void): void {
  if (turns === undefined) (turns = new MessageChannel()).port1.onmessage = () => awaitingTurn.shift()!();
  awaitingTurn.push(callback);
  turns.port2.postMessage(undefined);
}

export const host: Host = {
  sliceMs: 5,
  now: () => performance.now(),
  wallClock: () => Date.now(),

  setTimer(callback, ms) {
    const timeout = setTimeout(callback, Math.min(Math.ceil(ms), LONGEST_TIMEOUT_MS));
    return { cancel: () => clearTimeout(timeout), keepAlive() {} };
  },

  // Always at the default priority, whatever the pool's tasks have. At a higher one a busy pool would hold
  // up timers and frames, and at a lower one any other busy script would hold up the pool.
  nextTurn: (callback) =>
    typeof scheduler?.postTask === 'function' ? void scheduler.postTask(callback) : nextTurnByMessage(callback),

  captureContext: () => undefined,
  runDetached: (callback) => callback(),

  parallelism: () => navigator.hardwareConcurrency || 1,
  printError: (heading, error) => console.error('%s', heading, error),
};
