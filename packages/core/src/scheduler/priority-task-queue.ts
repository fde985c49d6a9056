import { checkChoice } from '../task/argument-checks.js';
import { PRIORITIES, Rank, type TaskTraits } from '../task/traits.js';
import { FifoTaskQueue, popUpTo } from './fifo-task-queue.js';
import type { QueueEntry } from './linked-queue.js';

export function rankOfTraits({ priority = 'user-visible' }: Readonly<TaskTraits>): Rank {
  return PRIORITIES.indexOf(checkChoice('priority', priority, PRIORITIES));
}

/** The most urgent entry first, and the oldest among equals, in constant time. */
export class PriorityTaskQueue<T extends QueueEntry = QueueEntry> {
  /** Indexed by rank. */
  private readonly levels: readonly FifoTaskQueue<T>[] = [
    new FifoTaskQueue(),
    new FifoTaskQueue(),
    new FifoTaskQueue(),
  ];

  /** How many entries wait. */
  get size(): number {
    const { levels } = this;
    return levels[Rank.BestEffort].size + levels[Rank.UserVisible].size + levels[Rank.UserBlocking].size;
  }

  /** Whether none does. */
  get isEmpty(): boolean {
    return this.topRank === Rank.None;
  }

  private get topRank(): Rank {
    let rank = Rank.UserBlocking;
    while (rank !== Rank.None && this.levels[rank].isEmpty) rank--;
    return rank;
  }

  /** Adds behind the entries of the same priority. */
  push(entry: T): void {
    this.levels[rankOfTraits(entry.traits)].push(entry);
  }

  /** The entry that `pop` would give. */
  peek(): T | undefined {
    const rank = this.topRank;
    return rank === Rank.None ? undefined : this.levels[rank].peek();
  }

  /** The traits of the entry that `pop` would give. */
  peekTraits(): Readonly<TaskTraits> | undefined {
    return this.peek()?.traits;
  }

  /** Takes the most urgent entry. */
  pop(): T | undefined {
    const rank = this.topRank;
    return rank === Rank.None ? undefined : this.levels[rank].pop();
  }

  /** Takes the `count` most urgent entries, or as many as there are. */
  popUpTo(count: number): T[] {
    return popUpTo(this, count);
  }

  /** False if the entry is not in this queue. */
  remove(entry: T): boolean {
    return this.levels.some((level) => level.remove(entry));
  }

  /** Drops every entry. */
  clear(): void {
    for (const level of this.levels) level.clear();
  }
}
