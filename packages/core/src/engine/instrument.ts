import type { AsyncContext } from '../host/host.js';
import type { ClosureBody } from '../task/thread-call.js';
import type { PostedTask } from './posted-task.js';

/**
 * Internal code that follows every task of a pool. It is called in the middle of a transition, so it must not
 * run users' code. It may be added at any moment, and then misses the beginning of some tasks.
 * Times are on the pool's monotonic clock.
 */
export interface Instrument {
  /** Comes before all else. `context` is the poster's, where that is not the current one, as for a reply or a repeat. */
  onCreated?(task: PostedTask, context: AsyncContext | undefined): void;
  /** `reply` has just been created, as the reply of `task`. */
  onReply?(task: PostedTask, reply: PostedTask): void;
  onStatus(task: PostedTask): void;
  /** A delayed task's time has come. */
  onDue?(task: PostedTask): void;
  /** Returns what to call in place of `closure`. That runs outside any transition, in the poster's async context. */
  wrapClosure?(task: PostedTask, closure: ClosureBody): ClosureBody;
  /** The task's code has returned on a thread, as timed there, or the thread has gone. */
  onThreadRun?(task: PostedTask, threadId: number, startedAt: number, endedAt: number): void;
  /** An attempt has ended with `error`, and its code has returned. The task is about to be delayed until the next. */
  onRetry?(task: PostedTask, error: unknown): void;
  /** Its code has returned, or never will run. It may have ended long before, or not yet (G14). */
  onReleased?(task: PostedTask): void;
}
