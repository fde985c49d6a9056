import { setMaxListeners } from 'node:events';

/** The longest delay that one timer can hold. */
export const MAX_TIMER_MS = 2 ** 31 - 1;

/** Waits in real time, as a store does. Ends early, without an error, when a signal fires. */
export function sleep(ms: number, ...signals: AbortSignal[]): Promise<void> {
  return new Promise((resolve) => {
    if (signals.some((signal) => signal.aborted)) return resolve();
    const wake = (): void => {
      clearTimeout(timer);
      for (const signal of signals) signal.removeEventListener('abort', wake);
      resolve();
    };
    const timer = setTimeout(wake, Math.max(0, Math.min(ms, MAX_TIMER_MS)));
    for (const signal of signals) signal.addEventListener('abort', wake);
  });
}

/** Runs `step` now and `intervalMs` after each time that it ends, until the signal fires. `step` must not reject. */
export async function repeat(intervalMs: number, signal: AbortSignal, step: () => unknown): Promise<void> {
  while (!signal.aborted) {
    await step();
    await sleep(intervalMs, signal);
  }
}

/** A controller whose signal may have any number of sleepers without a leak warning. */
export function createLifetime(): AbortController {
  const controller = new AbortController();
  setMaxListeners(0, controller.signal);
  return controller;
}
