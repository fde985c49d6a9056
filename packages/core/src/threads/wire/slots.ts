// How both ends of a transport speak of a task that has been sent. It has a number, and that is its slot.

/**
 * The life of a task on a thread. Whoever swaps a slot out of Queued or Loading owns the task, so it is
 * never both taken back and started (G7).
 *
 *   Queued ──thread──▶ Loading ──thread──▶ Running ──thread──▶ Done | Posted
 *     └─pool─▶ Free      └─pool─▶ Abandoned ──thread──▶ Free
 */
export const enum SlotState {
  Free,
  Queued,
  /** The thread waits for the task's module or arguments. */
  Loading,
  /** Taken back while Loading, which the thread has yet to notice. */
  Abandoned,
  Running,
  /** The result is in the slot. */
  Done,
  /** The outcome is in a message. */
  Posted,
}

/** A slot's flags: the task's traits, and how to run it. */
export const enum SlotFlag {
  RankMask = 3,
  ShutdownShift = 2,
  MayBlock = 16,
  /** The task's name and category come before its arguments. */
  Labelled = 32,
  /** The arguments are in a message, not in the slot. */
  ArgumentsPosted = 64,
  /** The pool wants to hear of the start at once. */
  AnnounceStart = 128,
  Stream = 256,
}

export const enum AbortKind {
  None,
  Shutdown,
  Cancel,
  Timeout,
}

/** What a worker knows of a task before it has the arguments. */
export type SlotHeader = [number: number, targetId: number, flags: number, taskId: number];

/** How many tasks a worker can be sent at once. A power of two. */
export const MAX_SLOTS = 1024;

/** Tasks are numbered modulo this. A board's state word holds the number too, so a reused slot is never mistaken. */
export const NUMBER_MASK = 2 ** 27 - 1;
export const numberAfter = (number: number): number => (number + 1) & NUMBER_MASK;
