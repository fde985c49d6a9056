/** How urgent a task is. Priority chooses between sequences; it never reorders one. */
export const TaskPriority = {
  /** Nobody would notice if it ran much later. */
  BestEffort: 'best-effort',
  /** Somebody will see the result, but is not held up by it. The default. */
  UserVisible: 'user-visible',
  /** Somebody is waiting for it now. */
  UserBlocking: 'user-blocking',
} as const;
/** One of the three priorities. */
export type TaskPriority = (typeof TaskPriority)[keyof typeof TaskPriority];

/** What the pool needs to know about a task. A runner's traits are the defaults of its tasks. */
export interface TaskTraits {
  /** Default 'user-visible'. */
  priority?: TaskPriority;
  /** Marks a thread task that waits rather than computes. It gets a thread beyond the pool's `workers`. */
  mayBlock?: boolean;
  /** A label of your choosing, for traces and metrics. */
  category?: string;
  /**
   * What the pool's shutdown does with the task. 'skip', the default, drops it if it waits and
   * waits for it if it runs. 'block' runs it either way. 'continue' drops it, or leaves it behind.
   */
  shutdownBehavior?: 'skip' | 'block' | 'continue';
}

export type ShutdownBehavior = NonNullable<TaskTraits['shutdownBehavior']>;
export type ResolvedTraits = Readonly<Required<Omit<TaskTraits, 'category'>> & Pick<TaskTraits, 'category'>>;

/** A priority as a number: the higher, the more urgent. */
export const enum Rank {
  None = -1,
  BestEffort,
  UserVisible,
  UserBlocking,
}

/** Indexed by rank. */
export const PRIORITIES: readonly TaskPriority[] = ['best-effort', 'user-visible', 'user-blocking'];
export const SHUTDOWN_BEHAVIORS: readonly ShutdownBehavior[] = ['skip', 'block', 'continue'];

export const DEFAULT_TRAITS: ResolvedTraits = { priority: 'user-visible', mayBlock: false, shutdownBehavior: 'skip' };

export function withTraits(defaults: ResolvedTraits, own: TaskTraits): ResolvedTraits {
  const category = own.category ?? defaults.category;
  return Object.freeze({
    priority: own.priority ?? defaults.priority,
    mayBlock: own.mayBlock ?? defaults.mayBlock,
    shutdownBehavior: own.shutdownBehavior ?? defaults.shutdownBehavior,
    ...(category === undefined ? undefined : { category }),
  });
}
