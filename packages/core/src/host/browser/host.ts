import type { Host } from '../host.js';

// Taken now, so that fake timers installed later cannot stall a real pool.
const { setTimeout, clearTimeout, performance } = globalThis;

/** The platform's own. A polyfill has no such class, and taskloom's would book our turn on a pool that waits for it. */
const { scheduler } = ('Scheduler' in globalThis ? globalThis : {}) as {
  scheduler?: { postTask(callback: () => void, options?: { priority: 'background' }): Promise<void> };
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

  // At the default priority even for urgent tasks: at a higher one, a busy pool would hold up timers and frames.
  nextTurn: (callback) => (scheduler ? void scheduler.postTask(callback) : nextTurnByMessage(callback)),

  idleTurn:
    scheduler &&
    ((callback, maxWaitMs) => {
      let isPending = true;
      const first = (): void => {
        timer.cancel();
        if (!isPending) return;
        isPending = false;
        callback();
      };
      const timer = host.setTimer(first, maxWaitMs);
      void scheduler.postTask(first, { priority: 'background' });
    }),

  captureContext: () => undefined,
  runDetached: (callback) => callback(),

  parallelism: () => navigator.hardwareConcurrency || 1,
  printError: (heading, error) => console.error('%s', heading, error),
};
