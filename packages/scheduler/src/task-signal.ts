import { checkSignal, wrongArgument } from '#core';
import { combineAborts, firstAbortedSource } from './combined-abort.js';
import { checkInit, checkPriority, DEFAULT_PRIORITY, type TaskPriority } from './priority.js';
import { hasPriority, SignalPriority } from './signal-priority.js';
import type { TaskPriorityChangeEvent } from './task-priority-change-event.js';

/** The options of {@link TaskSignal.any}. */
export interface TaskSignalAnyInit {
  /** A fixed priority, or a signal whose priority to follow. Default 'user-visible'. */
  priority?: TaskPriority | (AbortSignal & { readonly priority: TaskPriority });
}

/** @inline */
type PriorityListening<Method extends 'addEventListener' | 'removeEventListener'> = AbortSignal[Method] &
  ((
    type: 'prioritychange',
    listener: (this: TaskSignal, event: TaskPriorityChangeEvent) => unknown,
    options?: Parameters<AbortSignal[Method]>[2],
  ) => void);

const handlers = new WeakMap<AbortSignal, TaskSignal['onprioritychange']>();

function callHandler(this: TaskSignal, event: Event): void {
  const handler = handlers.get(this);
  if (typeof handler === 'function') handler.call(this, event as TaskPriorityChangeEvent);
}

/** An AbortSignal with a priority. It comes from a {@link TaskController} or from {@link TaskSignal.any}. */
export class TaskSignal extends AbortSignal {
  /** A listener of 'prioritychange' gets a {@link TaskPriorityChangeEvent}. */
  declare addEventListener: PriorityListening<'addEventListener'>;
  /** Undoes `addEventListener`. */
  declare removeEventListener: PriorityListening<'removeEventListener'>;

  /** A signal that aborts when one of `signals` does. Its priority comes from `init` alone. */
  static override any(signals: Iterable<AbortSignal>, init?: TaskSignalAnyInit): TaskSignal {
    if (typeof signals !== 'object' || signals?.[Symbol.iterator] === undefined)
      throw wrongArgument('signals', 'a list of AbortSignals', signals);
    const sources = Array.from(signals, (each, index) => checkSignal(`signals[${index}]`, each));
    const { priority = DEFAULT_PRIORITY } = checkInit('init', init);
    const followed = hasPriority(priority) ? SignalPriority.of(priority) : undefined;
    const value = hasPriority(priority) ? priority.priority : checkPriority('priority', priority);
    const signal = toTaskSignal(combineAborts(sources), value);
    if (followed !== undefined) SignalPriority.own(signal).dependOn(followed);
    return signal;
  }

  /** The priority of the tasks that were posted with this signal and none of their own. */
  get priority(): TaskPriority {
    return SignalPriority.own(this).value;
  }

  /** A listener for 'prioritychange'. */
  get onprioritychange(): ((this: TaskSignal, event: TaskPriorityChangeEvent) => unknown) | null {
    return handlers.get(this) ?? null;
  }

  set onprioritychange(handler: ((this: TaskSignal, event: TaskPriorityChangeEvent) => unknown) | null) {
    const isSet = Object(handler) === handler;
    handlers.set(this, isSet ? handler : null);
    if (isSet) this.addEventListener('prioritychange', callHandler);
    else this.removeEventListener('prioritychange', callHandler);
  }

  /** @internal */
  get [Symbol.toStringTag](): string {
    return 'TaskSignal';
  }
}

/** Apart from the class, since AbortSignal's types have fields where it has accessors. */
const overrides: ThisType<AbortSignal> & Partial<AbortSignal> = {
  get aborted() {
    return firstAbortedSource(this as AbortSignal) !== undefined || Reflect.get(AbortSignal.prototype, 'aborted', this);
  },
  get reason() {
    const source = firstAbortedSource(this as AbortSignal);
    return source === undefined ? Reflect.get(AbortSignal.prototype, 'reason', this) : source.reason;
  },
  throwIfAborted() {
    if (this.aborted) throw this.reason;
  },
  addEventListener(...args: Parameters<AbortSignal['addEventListener']>) {
    AbortSignal.prototype.addEventListener.apply(this, args);
    if (args[0] === 'prioritychange') SignalPriority.own(this).hold();
  },
};
Object.defineProperties(TaskSignal.prototype, Object.getOwnPropertyDescriptors(overrides));

/** Only the platform can make an AbortSignal that `fetch` and the like accept, so one of those changes its class. */
export function toTaskSignal(signal: AbortSignal, priority: TaskPriority): TaskSignal {
  new SignalPriority(signal, priority);
  return Object.setPrototypeOf(signal, TaskSignal.prototype) as TaskSignal;
}
