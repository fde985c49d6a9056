/**
 * Loops, threads and shared-memory primitives, for code that wants to own a loop or a thread.
 * @module taskloom/threading
 */
export { bindOnce } from './bind-once.js';
export { check, checkEqual, notReached } from './checks.js';
export { ConditionVariable } from './condition-variable.js';
export { Mutex } from './mutex.js';
export { SequenceChecker } from './sequence-checker.js';
export { TaskLoop, type ThreadType } from './task-loop.js';
export { ThreadChecker } from './thread-checker.js';
export { ioThreadRunner, serveUiModules, uiThreadRunner } from './thread-runners.js';
export { Thread, type ThreadOptions } from './thread.js';
export { WaitableEvent } from './waitable-event.js';
