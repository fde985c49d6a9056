import type { ThreadPool } from '../pool/thread-pool.js';
import type { ClosureContext, Outcome, Task, TaskHandle, TaskOptions, ThreadTask } from '../task/task-types.js';
import type { TaskPriority, TaskTraits } from '../task/traits.js';

/** The options of a task with a reply. `signal` cancels both; the rest apply to the task. */
export interface ReplyOptions extends TaskOptions {
  /** The reply's traits, over those of the reply runner. */
  replyTraits?: TaskTraits;
}

/** A task and its reply. It is not thenable, so a closure may return it without waiting for its own reply. */
export interface ReplyHandle {
  /** Settles as the reply does, and rejects with the reason if the reply never will run. Made on first use. */
  readonly done: Promise<void>;
  /** Cancels the task and the reply. After it returns true, the reply does not run. */
  cancel(reason?: unknown): boolean;
}

/** The options of a repeating task. `signal` ends it for good; the rest apply to each run. */
export interface RepeatingOptions extends Omit<TaskOptions, 'delayMs'> {
  /** Default 0: the first run is posted at once. */
  initialDelayMs?: number;
  /** 'fixed-delay', the default, counts from the end of a run. 'fixed-rate' keeps to a grid and skips missed slots. */
  mode?: 'fixed-delay' | 'fixed-rate';
}

/** A repeating task. Disposing it stops it. */
export interface RepeatingTaskHandle extends Disposable {
  /** True after `stop`, its signal, or the shutdown of its runner or pool. */
  readonly isStopped: boolean;
  /** No run starts after this; one under way finishes. */
  stop(): void;
}

/** The options of a wait. */
export interface WaitOptions {
  /** Ends the wait, with the signal's reason as the rejection. */
  signal?: AbortSignal;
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
  /** At most `count` starts in any window of `perMs`. */
  rateLimit?: { count: number; perMs: number };
}

/** How many tasks a runner or a pool has now. */
export interface RunnerStats {
  /** Waiting to start. */
  queued: number;
  /** Started, and their code has not returned. */
  active: number;
  /** Waiting for their time. */
  delayed: number;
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
  waitIdle(options?: WaitOptions): Promise<void>;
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

/** A runner as another thread sees it. */
export interface RemoteTaskRunner {
  /** Posts to the runner across threads, which a closure cannot cross. */
  postTask<T>(task: ThreadTask<T>, options?: TaskOptions): TaskHandle<T>;
}
