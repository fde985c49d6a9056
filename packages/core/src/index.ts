/// <reference lib="esnext.disposable" preserve="true" />
/**
 * Tasks, runners and the pool.
 * @module taskloom
 */
export { currentTask } from './task/current-task.js';
export { TaskloomError, type TaskloomErrorCode } from './task/errors.js';
export type { InvalidStateReason } from './task/invalid-state-reason.js';
export type { Closure, ClosureContext, RunnerOptions, Task, TaskRunner } from './runners/task-runner.js';
export type {
  IdleOptions,
  RepeatingOptions,
  RepeatingTaskHandle,
  ReplyHandle,
  ReplyOptions,
  RunnerStats,
  WaitOptions,
} from './task/runner-types.js';
export type {
  Outcome,
  RemoteTaskRunner,
  TaskContext,
  TaskHandle,
  TaskInfo,
  TaskOptions,
  TaskStatus,
  ThreadTask,
} from './task/task-types.js';
export { TaskPriority, type TaskTraits } from './task/traits.js';

export { type DelayHandle, DelayManager } from './scheduler/delay-manager.js';
export { FifoTaskQueue, type QueueEntry } from './scheduler/fifo-task-queue.js';
export { PriorityTaskQueue } from './scheduler/priority-task-queue.js';
export { TaskScheduler, type TaskSchedulerOptions } from './scheduler/task-scheduler.js';

export { bindLatest, type BindLatestOptions } from './runners/bind-latest.js';
export { bindPostTask } from './runners/bind-post-task.js';
export { type KeyedRunnerOptions, KeyedTaskRunner } from './runners/keyed-task-runner.js';
export { mapTasks, type MapTasksOptions, type TaskResults } from './runners/map-tasks.js';
export { ParallelTaskRunner } from './runners/parallel-task-runner.js';
export type { SequenceBound } from './threads/sequence-bound.js';
export { createTaskRunner, currentThreadRunner, SequencedTaskRunner } from './runners/sequenced-task-runner.js';
export { SingleThreadTaskRunner } from './threads/single-thread-task-runner.js';

export {
  getGlobalThreadPool,
  initGlobalThreadPool,
  postTask,
  shutdownGlobalThreadPool,
} from './runners/global-pool.js';
export type { PoolStats, ShutdownOptions, TaskEvent, ThreadPoolOptions } from './task/pool-types.js';
export { ThreadPool } from './runners/thread-pool.js';

export { registerErrorClass } from './threads/register-error-class.js';
export { registerClass } from './threads/register-class.js';
export { type ThreadClass, type ThreadModule, threadModule } from './threads/thread-module.js';
export { bindCall, streamed } from './threads/live-arguments.js';
export { transfer } from './threads/transfer.js';
