// What the other packages import as '#core'. Users cannot, so none of it is a promise.
import { enableThreads } from './threads/enable-threads.js';

export * from './index.js';

// The package maps no declarations to these two specifiers, so the published ones must not name them.
/** @internal */
export { host } from '#host';
/** @internal */
export { threadHost } from '#thread-host';
export type * from './host/host.js';
export type * from './host/thread-host.js';

export * from './task/abort-subscription.js';
export * from './task/argument-checks.js';
export { checkOptions, type OptionNames } from './task/option-names.js';
export { RunningClosure } from './engine/closure-context.js';
export { Deferred } from './task/deferred.js';
export { invalidState, messageOf, quote } from './task/errors.js';
export { PostedTask, type TaskWatcher } from './engine/posted-task.js';
export { backoffAfter, checkRetry, isPermanent, RETRY_OPTIONS, type RetryPolicy } from './task/retry-policy.js';
export { shared } from './task/shared-state.js';
export { checkSource, openSource, type SourceReader } from './task/source-reader.js';
export { specOf, TaskSpec } from './task/task-spec.js';
export * from './task/task-state.js';
export {
  checkTask,
  type ClosureBody,
  isThreadTask,
  type ModuleAddress,
  targetOf,
  ThreadCall,
} from './task/thread-call.js';
export { PRIORITIES, Rank } from './task/traits.js';
export { hasWarnings, warn } from './task/warning.js';

export { DueHeap } from './scheduler/due-heap.js';
export { TaskSource } from './engine/task-source.js';
export { ReadyQueue } from './scheduler/ready-queue.js';
export type { RunnerCore } from './engine/runner-core.js';
export { globalPool, type GlobalPoolSlot } from './runners/global-pool.js';
export { checkPool } from './runners/bind-runner.js';
export { checkRunner, type PostTarget } from './runners/post-target.js';

export type { Instrument } from './engine/instrument.js';
export type { PoolCore } from './engine/pool-core.js';
export { type PoolSeams, SEAMS } from './engine/pool-settings.js';

export * from './threads/wire/forms.js';
export { type PackedError, packError, unpackError } from './threads/wire/packed-errors.js';
export { PoolWorker } from './threads/pool-side/workers/pool-worker.js';
export type { ThreadLane } from './threads/pool-side/dispatch/thread-lane.js';
export type { ThreadOwner } from './threads/pool-side/lane-settings.js';
export { threadState } from './threads/local/thread-state.js';
export type { BoundLoop, ThreadSelf } from './threads/local/thread-self.js';
export {
  ioThreadFlag,
  NamedRunner,
  noIoThreadError,
  noMainThreadError,
} from './threads/pool-side/from-worker/named-runner.js';
export { Phase } from './threads/pool-side/worker-state.js';
export { type LoopType, ToThread } from './threads/wire/protocol.js';
export { enableThreads } from './threads/enable-threads.js';
export { moduleOf } from './threads/thread-module.js';

// Node loads all of the core anyway, so there a thread task that another version made runs without this one's
// threadModule(). It is pure to a bundler, which drops it and the code for threads.
/** @internal */
export const threadsAtLoad: void = /* @__PURE__ */ enableThreads();
