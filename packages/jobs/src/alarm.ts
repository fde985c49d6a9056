import { onAbort } from '#core';
import type { DelayHandle } from 'taskloom';
import type { TriggerContext } from './job-types.js';

/**
 * Calls `ring` now, and again at whichever time on the pool's monotonic clock it returns, until it returns
 * undefined or the signal fires. It is no task, so a full or busy queue cannot end a schedule.
 * Returns a way to make it ring early.
 */
export function setAlarm({ pool, signal }: TriggerContext, ring: () => number | undefined): () => void {
  if (signal.aborted) return () => {};
  const { core } = pool;
  const context = core.captureContext();
  let delay: DelayHandle | undefined;
  const unsubscribe = onAbort(signal, () => delay?.cancel());
  const ringInContext = (): void => (context ? context.runInAsyncScope(ringOnce, undefined, undefined) : ringOnce());

  function ringOnce(): void {
    const dueAt = ring();
    if (dueAt === undefined || signal.aborted) unsubscribe();
    else delay = core.delays.addAt(ringInContext, dueAt, true);
  }
  ringOnce();
  return () => void (delay?.cancel() && ringInContext());
}
