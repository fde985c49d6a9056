import type { TaskStatus } from './task-types.js';

/** What a task's handle says. Everything from Completed on is final. */
export const enum State {
  Scheduled,
  Running,
  Completed,
  Failed,
  Cancelled,
  TimedOut,
  Stopped,
}

/** Indexed by state. */
export const STATUSES: readonly TaskStatus[] = [
  'scheduled',
  'running',
  'completed',
  'failed',
  'cancelled',
  'timed-out',
  'stopped',
];

/** Who holds a task, in the order in which it travels. A handle may settle long before its task is Gone. */
export const enum Place {
  New,
  /** In the pool's DelayManager. */
  Delayed,
  /** Behind another task of its sequence. */
  InSequence,
  /** Held back by a pause, a concurrency limit or a rate limit. */
  AtGate,
  /** In a lane's scheduler. */
  Ready,
  /** With a thread, which may have begun it without the pool knowing yet. */
  Sent,
  /** Under way on the pool's own thread. */
  Running,
  /** Its code has returned, or never will run. */
  Gone,
}

export const enum Flag {
  /** It counts as queued or active in its runner. */
  Joined = 1,
  Begun = 2,
  /** It has passed its runner's gate. */
  HoldsTurn = 4,
  /** Its signal has fired. */
  Aborted = 8,
  /** Somebody waits for its outcome, so `onError` need not hear of it. */
  Observed = 16,
  /** It failed, timed out or met a full queue (G9). */
  Failure = 32,
  /** A full queue neither refuses nor drops it. */
  Exempt = 64,
  /** A thread posted it, and may be waiting for it. */
  Nested = 128,
  /** Its thread was told to end, but has not yet. */
  Killed = 256,
}
