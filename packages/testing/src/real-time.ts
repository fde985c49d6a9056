// Ways to the real event loop that fake timers leave alone, even those installed before this module loads.
import { scheduler } from 'node:timers/promises';
import { MessageChannel } from 'node:worker_threads';

interface AsyncAtomics {
  waitAsync(words: Int32Array, index: number, value: number, ms: number): { value: string | Promise<string> };
}

/** Resolves in an immediate. */
export const realTurn = (): Promise<void> => scheduler.yield();

/** Calls back after `ms`, unless the returned function is called first. */
export function afterRealMs(ms: number, callback: () => void): () => void {
  const word = new Int32Array(new SharedArrayBuffer(4));
  // The wait does not hold the process open, but a port does.
  const { port1 } = new MessageChannel();
  port1.ref();
  let isCancelled = false;
  void Promise.resolve((Atomics as unknown as AsyncAtomics).waitAsync(word, 0, 0, ms).value).then(() => {
    port1.close();
    if (!isCancelled) callback();
  });
  return () => {
    isCancelled = true;
    Atomics.notify(word, 0);
  };
}
