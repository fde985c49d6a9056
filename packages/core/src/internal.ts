// What the other packages import as '#core'. Users cannot, so none of it is a promise.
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
export { RunningClosure } from './task/closure-context.js';
export { Deferred } from './task/deferred.js';
export { messageOf, quote } from './task/errors.js';
export { PostedTask, type TaskWatcher } from './task/posted-task.js';
export { type GlobalPoolSlot, shared } from './task/shared-state.js';
export { checkSource, openSource, type SourceReader } from './task/source-reader.js';
export { specOf, TaskSpec } from './task/task-spec.js';
export * from './task/task-state.js';
export { checkTask, isThreadTask, type ModuleAddress, ThreadCall } from './task/thread-call.js';
export { PRIORITIES, Rank } from './task/traits.js';

export type { RunnerCore } from './runners/runner-core.js';
export { checkPool } from './runners/bind-runner.js';
export { checkRunner, type PostTarget } from './runners/post-target.js';

export type { Instrument } from './pool/instrument.js';
export type { PoolCore } from './pool/pool-core.js';
export { type PoolSeams, SEAMS } from './pool/pool-settings.js';

export { type PackedError, packError, unpackError } from './threads/packed-errors.js';
export type { ThreadConnection } from './threads/thread-connection.js';
export type { ThreadOwner } from './pool/thread-lane.js';
export type { BoundLoop, ThreadSelf } from './threads/inside/thread-self.js';
export { ioThreadFlag, NamedRunner, noIoThreadError, noMainThreadError } from './threads/named-runner.js';
export { type LoopType, ToThread } from './threads/protocol.js';
export { enableThreads, moduleOf } from './threads/thread-module.js';
