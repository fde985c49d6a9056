import { host } from '#host';
import { checkChoice, checkDuration, checkFunction, optional } from '../task/argument-checks.js';
import { checkOptions, type OptionNames } from '../task/option-names.js';
import { Rank } from '../task/traits.js';
import type { QueueEntry } from './fifo-task-queue.js';
import { PriorityTaskQueue, rankOfTraits } from './priority-task-queue.js';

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

/** Decides which ready entry goes next. A pool has one for its event loop and one for each group of threads. */
export class TaskScheduler<T extends QueueEntry = QueueEntry> {
  /** @internal */
  readonly ready = new PriorityTaskQueue<T>();
  private readonly isFifo: boolean;
  private readonly starvationMs: number;
  private readonly now: () => number;
  /**
   * For each rank, when it is owed a turn (G5). The clock is set only once levels compete, so work
   * of a single priority never reads it.
   */
  private readonly owedAt: number[] = [Infinity, Infinity, Infinity];
  /** The last turn went to a starved rank. Two such never follow each other, or tasks that outlast `starvationMs` would starve the most urgent. */
  private wasRelief = false;
  private queued = 0;
  private handedOut = 0;
  private isClosed = false;

  constructor(options: TaskSchedulerOptions = {}) {
    const { queue = 'priority', starvationMs = 1000, now } = checkOptions('options', options, SCHEDULER_OPTIONS);
    this.isFifo = checkChoice('queue', queue, ['priority', 'fifo']) === 'fifo';
    this.starvationMs = checkDuration('starvationMs', starvationMs);
    this.now = optional('now', now, checkFunction) ?? host.now;
  }

  /** How many entries wait. */
  get queuedCount(): number {
    return this.queued;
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
    if (!this.isClosed) this.insert(entry, rankOfTraits(entry.traits), false);
    return !this.isClosed;
  }

  /** Takes the entry whose turn it is. */
  getWork(): T | undefined {
    const entry = this.peek(Rank.BestEffort);
    if (entry !== undefined) this.take(entry);
    return entry;
  }

  /** Takes an entry out without giving its priority a turn. False if it was not waiting here. */
  remove(entry: T): boolean {
    const rank = this.ready.rankOf(entry);
    if (rank === Rank.None) return false;
    const level = this.ready.levels[rank];
    level.remove(entry);
    this.queued--;
    if (level.isEmpty) this.owedAt[rank] = Infinity;
    return true;
  }

  /** Refuses later posts, and returns the entries that were waiting, the most urgent first. */
  shutdown(): T[] {
    this.isClosed = true;
    this.queued = 0;
    return this.ready.popUpTo(Infinity);
  }

  /**
   * The level that `insert` uses for a rank.
   * @internal
   */
  levelFor(rank: Rank): Rank {
    return this.isFifo ? Rank.UserVisible : rank;
  }

  /** @internal */
  insert(entry: T, rank: Rank, atFront: boolean): void {
    const { levels } = this.ready;
    const level = levels[this.levelFor(rank)];
    const startsContest = level.isEmpty && this.queued > 0;
    if (atFront) level.unshift(entry);
    else level.push(entry);
    this.queued++;
    if (!startsContest) return;
    const owedAt = this.now() + this.starvationMs;
    for (let each = this.ready.topRank - 1; each >= Rank.BestEffort; each--) {
      if (!levels[each].isEmpty && this.owedAt[each] === Infinity) this.owedAt[each] = owedAt;
    }
  }

  /**
   * The entry whose turn it is, among those of at least `floor`.
   * @internal
   */
  peek(floor: Rank): T | undefined {
    if (this.queued === 0) return undefined;
    const { levels, topRank } = this.ready;
    if (topRank < floor) return undefined;
    let chosen = topRank;
    if (levels[topRank].size < this.queued && !this.wasRelief) {
      let earliest = this.now();
      for (let rank = floor; rank < topRank; rank++) {
        if (this.owedAt[rank] > earliest) continue;
        chosen = rank;
        earliest = this.owedAt[rank];
      }
    }
    return levels[chosen].peek();
  }

  /**
   * Hands out a waiting entry, which is a turn for its level.
   * @internal
   */
  take(entry: T): void {
    const rank = this.ready.rankOf(entry);
    const level = this.ready.levels[rank];
    level.remove(entry);
    this.queued--;
    this.handedOut++;
    this.wasRelief = false;
    if (this.owedAt[rank] === Infinity) return;
    this.wasRelief = rank < this.ready.topRank;
    this.owedAt[rank] = !level.isEmpty && this.wasRelief ? this.now() + this.starvationMs : Infinity;
  }
}
