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
  New = 0 << 3,
  /** In the pool's DelayManager. One that has Joined is between two attempts. */
  Delayed = 1 << 3,
  /** Behind another task of its sequence. */
  InSequence = 2 << 3,
  /** Held back by a pause, a concurrency limit or a rate limit. */
  AtGate = 3 << 3,
  /** In a lane's scheduler. */
  Ready = 4 << 3,
  /** With a thread, which may have begun it without the pool knowing yet. */
  Sent = 5 << 3,
  /** Under way on the pool's own thread. */
  Running = 6 << 3,
  /** Its code has returned, or never will run. */
  Gone = 7 << 3,
}

export const enum Flag {
  StateBits = 7,
  PlaceBits = 7 << 3,
  /** It counts as queued or active in its runner. */
  Joined = 1 << 6,
  Begun = 1 << 7,
  /** It has passed its runner's gate. */
  HoldsTurn = 1 << 8,
  /** Its signal has fired. */
  Aborted = 1 << 9,
  /** Somebody waits for its outcome, so `onError` need not hear of it. */
  Observed = 1 << 10,
  /** It failed, timed out or met a full queue (G9). */
  Failure = 1 << 11,
  /** A full queue neither refuses nor drops it. */
  Exempt = 1 << 12,
  /** A thread waits for it, or for a task behind it in its sequence. */
  AwaitedByWorker = 1 << 13,
  /** Its thread was told to end, or soon will be, but has not yet. */
  Killed = 1 << 14,
  /** The attempt under way has failed or timed out, and another may follow. */
  Spent = 1 << 15,
  /** Buffers have moved to a thread with its arguments, so the same call cannot be sent again. */
  Moved = 1 << 16,
  /** A warning has named it as holding up its runner (G14). */
  Suspected = 1 << 17,
  /** It is a run of a repeating task. */
  Repeats = 1 << 18,
  /** It has a turn under a limit and has not begun, so a more urgent task may take that. Times its rank plus one. */
  Ticket = 1 << 19,
  TicketBits = 3 << 19,
  /** It counts as 'block', since a task that a shutdown waits for has need of it (G12). */
  Blocks = 1 << 21,
  /** That task was told to stop, so what this one posts is not admitted in its turn. */
  EndsLine = 1 << 22,
  /** Its outcome is only passed on, to another thread or a store, so this thread need not know its classes. */
  Relayed = 1 << 24,
  /** A worker's tear-down has posted it, so a shutdown that has come to ending the workers still admits it. */
  FromTearDown = 1 << 27,
}
