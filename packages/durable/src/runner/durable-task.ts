import type { TaskPriority, TaskStatus } from 'taskloom';

/** Options of a durable post. */
export interface DurableTaskOptions {
  /**
   * Up to 200 characters. While a task with this id is in the store, finished or not, a post adds nothing and
   * returns that task's handle. Default: a random one, which sorts after those made earlier.
   */
  id?: string;
  /** Tasks with one key run one at a time, in posting order, across all workers. */
  key?: string;
  /** Default 'user-visible'. It never reorders a key. */
  priority?: TaskPriority;
  /** The task does not start before this much time has passed. */
  delayMs?: number;
  /** Instead of `delayMs`: it does not start before this time. */
  runAt?: Date;
  /**
   * The task waits `ms`. Until it starts, a post with the same `debounce.key` replaces it, keeps its id, and starts the
   * wait again, so both handles give the one result.
   */
  debounce?: { key: string; ms: number };
  /**
   * A `pg` client on which you have begun a transaction, or a PGlite transaction. The task exists if that commits.
   * Await the post before you commit. It must be on the queue's own database.
   */
  transaction?: { query(text: string, values?: unknown[]): Promise<unknown> };
  /** The limit for each attempt, counted from the moment its code starts. */
  timeoutMs?: number;
  /**
   * `attempts` counts the first one, and may be Infinity. The wait after a failure or timeout starts at `backoffMs`
   * (default 1000) and doubles each time, up to `maxBackoffMs` (default: an hour or `backoffMs`, whichever is longer).
   * `jitter` spreads each wait over its upper half. A {@link PermanentError} ends the attempts.
   */
  retry?: { attempts: number; backoffMs?: number; maxBackoffMs?: number; jitter?: boolean };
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
  /**
   * Runs a task that failed, timed out or was cancelled again, with its attempts afresh, at the back of its key.
   * Rejects with `ERR_INVALID_STATE` for any other.
   */
  retry(): Promise<void>;
  /** Deletes the task, which frees its id. Rejects with `ERR_INVALID_STATE` while it is running. */
  remove(): Promise<void>;
  /** The latest value that the task gave to {@link reportProgress}, or undefined. */
  progress(): Promise<unknown>;
}

/** A stored task, as {@link DurableTaskRunner.list} shows it. */
export interface DurableTaskInfo {
  id: string;
  /** Its module's name and its export, as in "mail.send". */
  name: string;
  status: Exclude<TaskStatus, 'stopped'>;
  /** Undefined also for a task that 0.1 posted. */
  key: string | undefined;
  /** How many have started. One that lost its worker does not count. */
  attempts: number;
  postedAt: Date;
  /** When its delay or its backoff ends, while it waits for that. */
  dueAt: Date | undefined;
  /** Of its latest attempt. */
  startedAt: Date | undefined;
  endedAt: Date | undefined;
  /** The latest value that it reported. */
  progress: unknown;
  /** Why it failed or timed out, or why its last attempt did if it is to have another. */
  error: unknown;
}
