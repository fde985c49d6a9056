import type { TaskPriority, TaskStatus } from 'taskloom';

/** Options of a durable post. */
export interface DurableTaskOptions {
  /**
   * Up to 200 characters. While a task with this id is in the store, finished or not, a post adds nothing and
   * returns that task's handle. Default: a random one.
   */
  id?: string;
  /** Tasks with one key run one at a time, in posting order, across all workers. */
  key?: string;
  /** Default 'user-visible'. It never reorders a key. */
  priority?: TaskPriority;
  /** The task does not start before this much time has passed. */
  delayMs?: number;
  /** The limit for each attempt, counted from the moment its code starts. */
  timeoutMs?: number;
  /**
   * `attempts` counts the first one. The wait after a failure or timeout starts at `backoffMs` (default 1000)
   * and doubles each time, up to an hour or `backoffMs`, whichever is longer.
   */
  retry?: { attempts: number; backoffMs?: number };
}

/**
 * A stored task. It holds no state of its own, so handles in any number of processes agree.
 * Once the task's retention is over, `status` and `result` reject with `ERR_NOT_FOUND`.
 */
export interface DurableTaskHandle<T> {
  /** What {@link DurableTaskRunner.get} takes. */
  readonly id: string;
  /** Never 'stopped': a task whose worker stops runs again. */
  status(): Promise<TaskStatus>;
  /** Waits for the task to end, through outages of the store. `signal` ends the wait and not the task. */
  result(options?: { signal?: AbortSignal }): Promise<T>;
  /** A waiting task will not start, and a running one sees its signal. False if the task had already ended. */
  cancel(): Promise<boolean>;
}
