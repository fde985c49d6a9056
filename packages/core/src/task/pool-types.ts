import type { RunnerStats } from './runner-types.js';
import type { TaskInfo, TaskStatus, ThreadTask } from './task-types.js';

/** The options of a {@link ThreadPool}. */
export interface ThreadPoolOptions {
  /** For errors, traces and metrics. */
  name?: string;
  /** Threads for computing. Default: the parallelism that the process may use, at least 1. */
  workers?: number;
  /** How many of those start with the pool and stay through idleness. They do not hold the process open. Default 0. */
  minWorkers?: number;
  /** How many of those may run best-effort tasks at once. Default: one fewer than `workers`, at least 1. */
  maxBestEffortWorkers?: number;
  /** Extra threads for `mayBlock` tasks. Default 16. */
  maxBlockingWorkers?: number;
  /** How many async tasks may await on one thread. A crash or a kill fails all that have begun there. Default 1. */
  tasksPerThread?: number;
  /** Runs on each new thread, before any other task. If it fails, so do the tasks that waited for it. */
  setUpThread?: ThreadTask<unknown>;
  /** Runs before a thread's orderly end, for a bounded time. */
  tearDownThread?: ThreadTask<unknown>;
  /** A thread that has run this many tasks, or (in Node) whose heap has grown this large, is replaced between two tasks. */
  recycleAfter?: { tasks?: number; heapMb?: number };
  /** Added to each thread's `process.env`, in Node. */
  env?: Record<string, string>;
  /** Added to the flags that each thread inherits, in Node. One that a thread cannot take is refused by name. */
  execArgv?: string[];
  /** Takes the threads' output, in Node, in place of the process's own streams. A task's comes before its result. */
  onOutput?: (output: { task: TaskInfo | undefined; stream: 'stdout' | 'stderr'; text: string }) => void;
  /** With 'process', in Node, each thread is a child process, whose crash cannot harm this one. Default 'thread'. */
  isolation?: 'thread' | 'process';
  /** 'fifo' ignores priorities. Default 'priority'. */
  queue?: 'priority' | 'fifo';
  /** A priority that has had no turn for this long gets one. Default 1000; Infinity is strict priority. */
  starvationMs?: number;
  /** How many tasks may wait to start, over all runners. Default 5,000,000. */
  maxQueued?: number;
  /** How long a cancelled or timed-out thread task may go on before its thread is ended. Default 1000; Infinity is never. */
  killAfterMs?: number;
  /** How long a thread may be idle before it is ended. Default 30,000; Infinity is never. */
  idleTimeoutMs?: number;
  /** Limits for each thread, in Node. They are not isolation: one large allocation past them can abort the process. */
  resourceLimits?: { maxOldGenerationSizeMb?: number; maxYoungGenerationSizeMb?: number; stackSizeMb?: number };
  /** Whether a closure sees the AsyncLocalStorage of whoever posted it. Default true. */
  propagateContext?: boolean;
  /** False queues posts until `start()`. Default true. */
  autoStart?: boolean;
  /** Makes each thread, for bundled code: a Worker whose entry calls `serveModules` from 'taskloom/worker'. */
  spawn?: () => object;
  /** Hears of each failure that nobody waits for. Default: print it with the task's name; the process goes on. */
  onError?: (error: unknown, task: TaskInfo | undefined) => void;
}

/** The options of a pool's shutdown. */
export interface ShutdownOptions {
  /** Runs every undelayed task, and those that they post, as if it were 'block'. */
  drain?: boolean;
  /** What is left after this long ends 'stopped', and the shutdown rejects. Default 30,000. */
  timeoutMs?: number;
}

/** What a pool holds now, and what it has done. */
export interface PoolStats extends RunnerStats {
  /** Threads alive now. */
  threads: number;
  /** How many tasks have ended, by their final status. */
  ended: Record<Exclude<TaskStatus, 'scheduled' | 'running'>, number>;
}

/** A change of a task's status. */
export interface TaskEvent extends TaskInfo {
  /** The new status. */
  readonly status: TaskStatus;
  /** The runner that the task was posted to. */
  readonly runnerName: string;
  /** The worker thread that has the task, if one does. */
  readonly threadId: number | undefined;
  /** When the pool learned of the change: milliseconds since 1970, on a clock that never goes back. */
  readonly timeMs: number;
}
