// How long thread tasks are expected to take, which sizes their batches.
import type { PostedTask } from '../../../engine/posted-task.js';
import type { ThreadCall } from '../../../task/thread-call.js';

/** How much work a thread is given at once. */
export const BATCH_MS = 8;
/** The cost of a task that is to have its thread to itself. */
const WHOLE_BATCH_MS = 2 * BATCH_MS;

export function costOf(task: PostedTask): number {
  return task.extras?.stream === undefined
    ? Math.min((task.body as ThreadCall).target.costMs, WHOLE_BATCH_MS)
    : WHOLE_BATCH_MS;
}

/**
 * An average of the latest calls, with the zeros that a page's coarse clock gives. One slow call among tiny ones is enough to shrink the next batch to a few.
 */
export function recordCost(task: PostedTask, durationMs: number): void {
  const { target } = task.body as ThreadCall;
  const costMs = Math.min(durationMs, 2 * WHOLE_BATCH_MS);
  target.costMs = target.costMs === Infinity ? costMs : 0.875 * target.costMs + 0.125 * costMs;
}
