import type { TaskTraits } from './traits.js';

/** @hidden Carries a type for the compiler. It has no value. */
export declare const threadTaskResult: unique symbol;

/**
 * A call to a module's export with its arguments bound, made by {@link threadModule}. Each post runs
 * it on a worker thread. It holds its arguments by reference, so leave them unchanged until the task ends.
 */
export interface ThreadTask<T> {
  /** @hidden */
  readonly [threadTaskResult]: T;
}

/** The options of one post. */
export interface TaskOptions extends TaskTraits {
  /** For errors and traces. Default: the name of the function or the export. */
  name?: string;
  /** The task joins its runner's queue after this long. */
  delayMs?: number;
  /** Counts from the moment the task's own code starts. For a deadline, pass `AbortSignal.timeout()` as `signal`. */
  timeoutMs?: number;
  /** Cancels the task, with the signal's reason as the rejection. */
  signal?: AbortSignal;
  /** False lets the process exit while the task waits for its time. Default true. */
  keepAlive?: boolean;
  /** Runs the task again after a failure or a timeout. The handle settles once, as the last attempt does. */
  retry?: {
    /** Counts the first one. Infinity goes on until the task completes, is cancelled or is shut down. */
    attempts: number;
    /** The wait after the first attempt, 1000 by default. It doubles each time, up to `maxBackoffMs`. */
    backoffMs?: number;
    /** The longest wait. Default: an hour, or `backoffMs` if that is longer. */
    maxBackoffMs?: number;
    /** Draws each wait at random from its upper half, so that tasks that failed together do not return together. */
    jitter?: boolean;
    /** Whether an error is worth another attempt. Default: every one is, apart from a PermanentError. */
    when?: (error: unknown) => boolean | PromiseLike<boolean>;
  };
  /** How much of its runner's `maxConcurrency` and `rateLimit.count` the task takes: a whole number, 1 by default. */
  weight?: number;
  /** Thread tasks with the same value go to the same worker, unless they would wait long for it. It gives no order. */
  affinity?: string | number;
}

/** What identifies a task. */
export interface TaskInfo {
  /** Unique among the tasks posted on one thread. */
  readonly id: number;
  /** The `name` option, or the name of the function or the export. */
  readonly name: string;
  /** The task's own traits over its runner's. */
  readonly traits: Readonly<TaskTraits>;
}

/** What a running task knows about itself. Its members may be destructured. */
export interface TaskContext extends TaskInfo {
  /** The runner that the task was posted to. */
  readonly runner: RemoteTaskRunner;
  /** Fires on a cancel, a timeout and the pool's shutdown. Made on first use. */
  readonly signal: AbortSignal;
  /** Throws the signal's reason. With shared memory it sees a cancel even from a thread's loop that never yields. */
  throwIfAborted(): void;
  /** Lets more urgent work and the event loop run. The task keeps its turn in its sequence. */
  yield(): Promise<void>;
  /** Waits on the pool's clock. Rejects when the signal fires. */
  sleep(ms: number): Promise<void>;
}

/** 'stopped' means that a closed or full runner, or a shutdown, put an end to the task. */
export type TaskStatus = 'scheduled' | 'running' | 'completed' | 'failed' | 'cancelled' | 'timed-out' | 'stopped';

/** A posted task. Await it or ignore it: a promise is made only for those who ask. */
export interface TaskHandle<T> extends TaskInfo, PromiseLike<T>, Pick<Promise<T>, 'catch' | 'finally'> {
  /** Where the task stands now. */
  readonly status: TaskStatus;
  /** Rejects the handle at once, with `reason` if there is one. False if the task had already ended. */
  cancel(reason?: unknown): boolean;
}

/** How a task ended, as its reply is told. */
export type Outcome<T> = { ok: true; value: T } | { ok: false; error: unknown };

/** A runner as another thread sees it. */
export interface RemoteTaskRunner {
  /** Posts to the runner across threads, which a closure cannot cross. */
  postTask<T>(task: ThreadTask<T>, options?: TaskOptions): TaskHandle<T>;
}
