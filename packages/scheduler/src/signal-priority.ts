import { PRIORITIES, type TaskPriority } from './priority.js';
import { TaskPriorityChangeEvent } from './task-priority-change-event.js';

/** A TaskSignal of any make: ours, another copy's, or the platform's. */
export interface PrioritySignal extends AbortSignal {
  readonly priority: TaskPriority;
}

/** Not by `instanceof`, since a frame's signals are of its own classes. */
export function hasPriority(signal: unknown): signal is PrioritySignal {
  const { aborted, priority } = Object(signal) as PrioritySignal;
  return typeof aborted === 'boolean' && PRIORITIES.includes(priority);
}

const priorities = new WeakMap<AbortSignal, SignalPriority>();

const forgetDependent = new FinalizationRegistry<() => void>((forget) => forget());

/** The priority of one signal, and all who follow it. */
export class SignalPriority {
  /** They hear of a change before any listener does. */
  readonly followers = new Set<() => void>();
  /** The priority that this one copies, which itself copies none. */
  private source: SignalPriority | undefined = undefined;
  /** Weak, so that a long-lived controller does not hold every signal that was ever derived from it. */
  private readonly dependents = new Set<WeakRef<SignalPriority>>();
  private readonly heldDependents = new Set<SignalPriority>();
  private isChanging = false;

  constructor(
    private readonly signal: AbortSignal,
    public value: TaskPriority,
  ) {
    priorities.set(signal, this);
  }

  /** A signal of another make is followed through its events. */
  static of(signal: PrioritySignal): SignalPriority {
    const known = priorities.get(signal);
    if (known !== undefined) return known;
    const mirror = new SignalPriority(signal, signal.priority);
    signal.addEventListener('prioritychange', () => mirror.change(signal.priority, false));
    return mirror;
  }

  /** The priority of a signal that was made here. */
  static own(signal: AbortSignal): SignalPriority {
    const known = priorities.get(signal);
    if (known === undefined) throw new TypeError('Illegal invocation: this is not a TaskSignal');
    return known;
  }

  dependOn(other: SignalPriority): void {
    this.source = other.source ?? other;
    this.source.addDependent(new WeakRef(this));
  }

  /** Keeps the signal for as long as its source lives, since a listener waits for its changes. */
  hold(): void {
    this.source?.heldDependents.add(this);
  }

  change(value: TaskPriority, firesEvent = true): void {
    if (this.isChanging) {
      throw new DOMException('The priority cannot be set inside a prioritychange event', 'NotAllowedError');
    }
    const previousPriority = this.value;
    if (value === previousPriority) return;
    this.isChanging = true;
    this.value = value;
    try {
      for (const follower of this.followers) follower();
      if (firesEvent) this.signal.dispatchEvent(new TaskPriorityChangeEvent('prioritychange', { previousPriority }));
      for (const dependent of this.dependents) dependent.deref()?.change(value);
    } finally {
      this.isChanging = false;
    }
  }

  private addDependent(reference: WeakRef<SignalPriority>): void {
    const { dependents } = this;
    dependents.add(reference);
    forgetDependent.register(reference.deref()!, Set.prototype.delete.bind(dependents, reference));
  }
}
