import type { TaskPriority } from './priority.js';
import type { SignalPriority } from './signal-priority.js';

/** What a task is scheduled by, and what a `yield()` in it inherits. */
export interface SchedulingState {
  readonly signal: AbortSignal | undefined;
  /** Fixed, or a signal's. */
  readonly priority: TaskPriority | SignalPriority;
}

export function priorityOf({ priority }: SchedulingState): TaskPriority {
  return typeof priority === 'string' ? priority : priority.value;
}

/** Carries a task's state to the code that goes on after its awaits. Node has one way, and a page another. */
export interface Inheritance {
  /** The state of the task that the calling code is part of. */
  current(): SchedulingState | undefined;
  /** Calls a task's callback. */
  run<T>(state: SchedulingState, callback: () => T): T;
  /** Code of the task is about to go on in microtasks. */
  resume(state: SchedulingState): void;
  /** The task's promise is about to settle, and those who await it are no part of the task. */
  end(state: SchedulingState): void;
}
