import { Rank, ReadyQueue } from '#core';
import type { QueueEntry } from 'taskloom';
import type { Random } from './seeded-random.js';

/**
 * Makes the schedulers of a pool that picks among its ready tasks by chance. A sequence offers a scheduler
 * one task at a time, and a delayed task none until it is due, so no pick can break either order.
 *
 * Even odds seldom let one sequence run far ahead of another, which some races need. So each sequence gets
 * a standing, and a pick is the best of several draws: one draw under some seeds, eight under others.
 */
export function shuffledSchedulers(random: Random): typeof ReadyQueue {
  const draws = 2 ** Math.max(0, random(5) - 1);
  const standings = new WeakMap<object, number>();

  function standingOf(entry: QueueEntry): number {
    const { source } = entry as { source?: { isSequence: boolean } };
    const owner = source?.isSequence ? source : entry;
    if (!standings.has(owner)) standings.set(owner, random(1024));
    return standings.get(owner)!;
  }

  return class ShuffledScheduler<T extends QueueEntry> extends ReadyQueue<T> {
    /** Every waiting entry, and some that have left, which go when a draw meets them. */
    private readonly lots: T[] = [];

    override insert(entry: T, rank: Rank, atFront: boolean): void {
      if (this.queuedCount === 0) this.lots.length = 0;
      super.insert(entry, rank, atFront);
      this.lots.push(entry);
    }

    override peek(floor: Rank): T | undefined {
      if (this.queuedCount < 2) return super.peek(floor);
      let best: T | undefined;
      for (let count = 0; count < draws; count++) {
        const entry = this.draw();
        if (this.rankOf(entry) < floor) continue;
        if (best === undefined || standingOf(entry) > standingOf(best)) best = entry;
      }
      return best ?? super.peek(floor);
    }

    private draw(): T {
      const { lots } = this;
      for (;;) {
        const index = random(lots.length);
        if (this.rankOf(lots[index]) !== Rank.None) return lots[index];
        lots[index] = lots.at(-1)!;
        lots.pop();
      }
    }
  };
}
