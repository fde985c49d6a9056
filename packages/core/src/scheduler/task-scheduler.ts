import { host } from '#host';
import { checkChoice, checkDuration, checkFunction, optional } from '../task/argument-checks.js';
import { checkOptions, type OptionNames } from '../task/option-names.js';
import { checkUnqueued } from './fifo-task-queue.js';
import type { QueueEntry } from './linked-queue.js';
import { rankOfTraits } from './priority-task-queue.js';
import { ReadyQueue } from './ready-queue.js';

/** How a {@link TaskScheduler} chooses. */
export interface TaskSchedulerOptions {
  /** 'fifo' ignores priorities. Default 'priority'. */
  queue?: 'priority' | 'fifo';
  /** A priority that has had no turn for this long gets one. Default 1000; Infinity is strict priority. */
  starvationMs?: number;
  /** A monotonic clock. Default: the platform's. */
  now?: () => number;
}

const SCHEDULER_OPTIONS: OptionNames<TaskSchedulerOptions> = { queue: '', starvationMs: '', now: '' };

/** Decides which ready entry goes next, by the rules that a pool has for its event loop and for each group of threads. */
export class TaskScheduler<T extends QueueEntry = QueueEntry> extends ReadyQueue<T> {
  private handedOut = 0;
  private isClosed = false;

  constructor(options: TaskSchedulerOptions = {}) {
    const { queue = 'priority', starvationMs = 1000, now } = checkOptions('options', options, SCHEDULER_OPTIONS);
    super(
      checkChoice('queue', queue, ['priority', 'fifo']) === 'fifo',
      checkDuration('starvationMs', starvationMs),
      optional('now', now, checkFunction) ?? host.now,
    );
  }

  /** How many entries have been handed out so far. */
  get dispatchedCount(): number {
    return this.handedOut;
  }

  /** Whether `shutdown` has been called. */
  get isShutdown(): boolean {
    return this.isClosed;
  }

  /** False, and nothing is queued, after `shutdown`. */
  post(entry: T): boolean {
    if (!this.isClosed) this.insert(checkUnqueued(entry), rankOfTraits(entry.traits), false);
    return !this.isClosed;
  }

  /** Takes the entry whose turn it is. */
  override getWork(): T | undefined {
    const entry = super.getWork();
    if (entry !== undefined) this.handedOut++;
    return entry;
  }

  /** Refuses later posts, and returns the entries that were waiting, the most urgent first. */
  shutdown(): T[] {
    this.isClosed = true;
    const entries: T[] = [];
    while (this.queuedCount > 0) {
      const entry = this.levels[this.topRank].peek()!;
      this.remove(entry);
      entries.push(entry);
    }
    return entries;
  }
}
