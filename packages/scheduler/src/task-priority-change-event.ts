import { checkInit, checkPriority, type TaskPriority } from './priority.js';

/** What a {@link TaskPriorityChangeEvent} is made from. */
export interface TaskPriorityChangeEventInit {
  /** The priority before the change. */
  previousPriority: TaskPriority;
  /** As for any event. */
  bubbles?: boolean;
  /** As for any event. */
  cancelable?: boolean;
  /** As for any event. */
  composed?: boolean;
}

/** The 'prioritychange' event of a {@link TaskSignal}. */
export class TaskPriorityChangeEvent extends Event {
  readonly #previousPriority: TaskPriority;

  constructor(type: string, init: TaskPriorityChangeEventInit) {
    super(type, init);
    this.#previousPriority = checkPriority('previousPriority', checkInit('init', init).previousPriority);
  }

  /** The priority before the change. The new one is `event.target.priority`. */
  get previousPriority(): TaskPriority {
    return this.#previousPriority;
  }

  /** @internal */
  get [Symbol.toStringTag](): string {
    return 'TaskPriorityChangeEvent';
  }
}
