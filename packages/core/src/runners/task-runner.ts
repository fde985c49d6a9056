// The public types that lead to a ThreadPool, and so cannot stand with the rest in task/.
import type {
  IdleOptions,
  RepeatingOptions,
  RepeatingTaskHandle,
  ReplyHandle,
  ReplyOptions,
  RunnerStats,
  WaitOptions,
} from '../task/runner-types.js';
import type { Outcome, TaskContext, TaskHandle, TaskOptions, ThreadTask } from '../task/task-types.js';
import type { TaskPriority, TaskTraits } from '../task/traits.js';
import type { ThreadPool } from './thread-pool.js';

/** Code that runs on the thread that made it. A thread task that it returns or resolves to runs next, in the same turn. */
export type Closure<T> = (context: ClosureContext) => T | ThreadTask<T> | PromiseLike<T | ThreadTask<T>>;

/** What can be posted. */
export type Task<T> = Closure<T> | ThreadTask<T>;

/** The argument of a closure. */
export interface ClosureContext extends TaskContext {
  /** The runner that the closure was posted to. */
  readonly runner: TaskRunner;
}

/** The options of every kind of runner. Its traits are the defaults of its tasks. */
export interface RunnerOptions extends TaskTraits {
  /** For errors, traces and metrics. */
  name?: string;
  /** Yours to use. */
  metadata?: Record<string, unknown>;
  /** Default: whichever pool is the global one at the time of each post. */
  pool?: ThreadPool;
  /** How many tasks may wait to start. A delayed task counts once it is due. Default: no limit. */
  maxQueued?: number;
  /** What a post to a full runner does. Default 'reject'. */
  overflow?: 'reject' | 'drop-oldest';
  /** At most `count` starts in any window of `perMs`, each counted by its `weight`. */
  rateLimit?: { count: number; perMs: number };
}

/** Where tasks are posted. It decides their order and which may run together. Disposing drains it, then shuts it down. */
export interface TaskRunner extends AsyncDisposable {
  /** For errors, traces and metrics. */
  name: string;
  /** Yours to use. */
  readonly metadata: Record<string, unknown>;
  /** The pool that runs its tasks. */
  readonly pool: ThreadPool;
  /** True once it, or its pool, refuses ordinary posts. */
  readonly isClosed: boolean;
  /** The option of that name. It can be assigned at any time. */
  rateLimit?: { readonly count: number; readonly perMs: number } | undefined;

  /** Never runs the task at once, and throws only for a wrong argument. A refusal is a handle that is already 'stopped'. */
  postTask<T>(task: Task<T>, options?: TaskOptions): TaskHandle<T>;
  /** The task joins the queue after `delayMs`, and holds nothing up meanwhile. */
  postDelayedTask<T>(task: Task<T>, delayMs: number, options?: TaskOptions): TaskHandle<T>;
  /** Runs never overlap, and one that fails does not stop the next. */
  postRepeatingTask(task: Task<unknown>, intervalMs: number, options?: RepeatingOptions): RepeatingTaskHandle;
  /** Posts `reply` to `replyRunner` if the task completes. */
  postTaskAndReply(
    task: Task<unknown>,
    reply: Task<unknown>,
    replyRunner: TaskRunner,
    options?: ReplyOptions,
  ): ReplyHandle;
  /** Posts `reply` to `replyRunner` if the task completes, fails, times out or meets a full queue. */
  postTaskAndReplyWithResult<T>(
    task: Task<T>,
    reply: (outcome: Outcome<T>, context: ClosureContext) => unknown,
    replyRunner: TaskRunner,
    options?: ReplyOptions,
  ): ReplyHandle;
  /** Runs a generator as one task, a few items ahead of its reader. It holds its turn until read to the end or left. */
  postStream<T>(task: ThreadTask<AsyncIterable<T> | Iterable<T>>, options?: TaskOptions): AsyncIterableIterator<T>;

  /** Waits until the code of every task queued or running now has returned. Rejects if the runner closes first. */
  waitIdle(options?: IdleOptions): Promise<void>;
  /** Runs `callback` on this runner after the tasks queued or running now. */
  flushAsync(callback: () => unknown): void;
  /** Resolves when the queue is below `maxQueued`, for as many callers as there is room. Rejects if the runner closes. */
  waitForRoom(options?: WaitOptions): Promise<void>;
  /** Resolves once `shutdown` has been called, on the runner or on its pool. */
  waitShutdown(options?: WaitOptions): Promise<void>;

  /** No task starts until `resume`. Running ones go on, and posts are still taken. */
  pause(): void;
  /** Undoes `pause`. */
  resume(): void;
  /** Changes the default priority, for queued tasks that rely on it too. */
  updatePriority(priority: TaskPriority): void;
  /** How many tasks it has now. */
  stats(): RunnerStats;
  /**
   * Closes the runner, stops its repeats and leaves running tasks alone. Waiting tasks, 'block' ones
   * too, end 'stopped' with ERR_RUNNER_CLOSED. Safe inside a task.
   */
  shutdown(): void;
}
