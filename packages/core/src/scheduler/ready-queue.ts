import { Rank } from '../task/traits.js';
import { type Linked, LinkedQueue, type QueueEntry } from './linked-queue.js';

/** What the engine needs of a TaskScheduler: which ready entry goes next. It trusts its callers, and checks nothing. */
export class ReadyQueue<T extends QueueEntry> {
  /**
   * Indexed by rank.
   * @internal
   */
  readonly levels: readonly LinkedQueue<T>[] = [new LinkedQueue(), new LinkedQueue(), new LinkedQueue()];
  /**
   * For each rank, when it is owed a turn (G5). The clock is set only once levels compete, so work
   * of a single priority never reads it.
   */
  private readonly owedAt: number[] = [Infinity, Infinity, Infinity];
  /** The last turn went to a starved rank. Two such never follow each other, or tasks that outlast `starvationMs` would starve the most urgent. */
  private wasStarvationTurn = false;
  private queued = 0;

  /** @internal */
  constructor(
    private readonly isFifo: boolean,
    private readonly starvesAfterMs: number,
    private readonly readClock: () => number,
  ) {}

  /** How many entries wait. */
  get queuedCount(): number {
    return this.queued;
  }

  /** @internal */
  get topRank(): Rank {
    let rank = Rank.UserBlocking;
    while (rank !== Rank.None && this.levels[rank].size === 0) rank--;
    return rank;
  }

  /** Takes an entry out without giving its priority a turn. False if it was not waiting here. */
  remove(entry: T): boolean {
    const rank = this.rankOf(entry);
    if (rank === Rank.None) return false;
    const level = this.levels[rank];
    level.remove(entry);
    this.queued--;
    if (level.size === 0) this.owedAt[rank] = Infinity;
    return true;
  }

  /**
   * The level that holds `entry`, which for the head of a sequence may be above its own priority.
   * @internal
   */
  rankOf(entry: T): Rank {
    let rank = Rank.UserBlocking;
    while (rank !== Rank.None && this.levels[rank] !== (entry as Linked<T>).queuedIn) rank--;
    return rank;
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
    const { levels } = this;
    const level = levels[this.levelFor(rank)];
    const startsContest = this.queued++ > 0 && level.size === 0;
    if (atFront) level.unshift(entry);
    else level.push(entry);
    if (!startsContest) return;
    const owedAt = this.readClock() + this.starvesAfterMs;
    for (let each = this.topRank - 1; each >= Rank.BestEffort; each--) {
      if (levels[each].size > 0 && this.owedAt[each] === Infinity) this.owedAt[each] = owedAt;
    }
  }

  /**
   * The entry whose turn it is, among those of at least `floor`.
   * @internal
   */
  peek(floor: Rank): T | undefined {
    if (this.queued === 0) return undefined;
    const { levels, topRank } = this;
    if (topRank < floor) return undefined;
    let chosen = topRank;
    if (levels[topRank].size < this.queued && !this.wasStarvationTurn) {
      let earliest = this.readClock();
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
    const rank = this.rankOf(entry);
    const level = this.levels[rank];
    level.remove(entry);
    this.queued--;
    this.wasStarvationTurn = false;
    if (this.owedAt[rank] === Infinity) return;
    this.wasStarvationTurn = rank < this.topRank;
    this.owedAt[rank] = level.size > 0 && this.wasStarvationTurn ? this.readClock() + this.starvesAfterMs : Infinity;
  }

  /** Takes the entry whose turn it is. */
  getWork(): T | undefined {
    const entry = this.peek(Rank.BestEffort);
    if (entry) this.take(entry);
    return entry;
  }
}
