import { checkInit, checkPriority, DEFAULT_PRIORITY, type TaskPriority } from './priority.js';
import { SignalPriority } from './signal-priority.js';
import { type TaskSignal, toTaskSignal } from './task-signal.js';

/** The options of a {@link TaskController}. */
export interface TaskControllerInit {
  /** Default 'user-visible'. */
  priority?: TaskPriority;
}

/** An AbortController that can also change the priority of the tasks that were posted with its signal. */
export class TaskController extends AbortController {
  /** The `signal` option for its tasks. */
  declare readonly signal: TaskSignal;

  constructor(init?: TaskControllerInit) {
    super();
    const { priority = DEFAULT_PRIORITY } = checkInit('init', init);
    toTaskSignal(this.signal, checkPriority('priority', priority));
  }

  /** Moves the waiting tasks to `priority`. There they stand among the others in the order in which all were queued. */
  setPriority(priority: TaskPriority): void {
    SignalPriority.own(this.signal).change(checkPriority('priority', priority));
  }

  /** @internal */
  get [Symbol.toStringTag](): string {
    return 'TaskController';
  }
}
