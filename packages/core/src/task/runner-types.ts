import type { TaskOptions } from './task-types.js';
import type { TaskTraits } from './traits.js';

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

/** The options of `waitIdle`. */
export interface IdleOptions extends WaitOptions {
  /** Also waits for the tasks that are posted meanwhile, delayed ones too, but not for a repeat's next run. */
  includeLater?: boolean;
}

/** How many tasks a runner or a pool has now. */
export interface RunnerStats {
  /** Waiting to start. */
  queued: number;
  /** Started, and their code has not returned. */
  active: number;
  /** Waiting for their time, or for their next attempt. */
  delayed: number;
}
