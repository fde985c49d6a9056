import type { TaskScheduler } from '../scheduler/task-scheduler.js';
import type { PostedTask } from '../task/posted-task.js';
import type { Rank } from '../task/traits.js';

/** Somewhere for tasks to run, with the queue of those that are ready to: the event loop, or a group of threads. */
export interface Lane {
  readonly scheduler: TaskScheduler;
  readonly isClosed: boolean;
  /** Makes the task Ready. Nothing runs before the caller has returned (G1). */
  post(task: PostedTask, rank: Rank, atFront: boolean): void;
}
