// How long thread tasks are expected to take, which sizes their batches.
import type { PostedTask } from '../../engine/posted-task.js';
import type { ThreadCall } from '../../task/thread-call.js';

/** How much work a thread is given at once. */
export const BATCH_MS = 4;
/** The cost of a task that is to have its thread to itself. */
const WHOLE_BATCH_MS = 2 * BATCH_MS;

export function costOf(task: PostedTask): number {
  return task.extras?.stream === undefined
    ? Math.min((task.body as ThreadCall).target.costMs, WHOLE_BATCH_MS)
    : WHOLE_BATCH_MS;
}

/** One slow call shrinks the next batch at once; it takes a run of quick ones to grow it again. */
export function recordCost(task: PostedTask, durationMs: number): void {
  if (durationMs <= 0) return;
  const { target } = task.body as ThreadCall;
  const { costMs } = target;
  target.costMs = durationMs > costMs || costMs === Infinity ? durationMs : 0.75 * costMs + 0.25 * durationMs;
}
