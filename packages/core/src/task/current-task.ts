import { shared } from './shared-state.js';
import type { TaskContext } from './task-types.js';

/** The running task: throughout a thread task, and in a closure up to its first await. */
export function currentTask(): TaskContext | undefined {
  return shared.currentTask ?? shared.ambientTask?.();
}
