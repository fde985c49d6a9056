import type { PostedTask } from '../../engine/posted-task.js';
import { Rank } from '../../task/traits.js';

interface ParkedTask {
  readonly task: PostedTask;
  readonly startedAt: number;
  readonly isBestEffort: boolean;
}

/** The pool's record of the tasks that await on one thread, and have left its board. They keep their slots' numbers. */
export class ParkedTasks {
  count = 0;
  bestEffortCount = 0;
  private readonly byNumber = new Map<number, ParkedTask>();

  /** Oldest first. */
  get tasks(): PostedTask[] {
    return [...this.byNumber.values()].map(({ task }) => task);
  }

  get oldest(): PostedTask | undefined {
    return this.count === 0 ? undefined : this.byNumber.values().next().value!.task;
  }

  get(number: number): ParkedTask | undefined {
    return this.count === 0 ? undefined : this.byNumber.get(number);
  }

  add(task: PostedTask, startedAt: number): void {
    const isBestEffort = task.source.rankOf(task) === Rank.BestEffort;
    this.byNumber.set(task.slot, { task, startedAt, isBestEffort });
    this.count++;
    if (isBestEffort) this.bestEffortCount++;
  }

  /** False if it was not parked. */
  remove(task: PostedTask): boolean {
    const entry = this.get(task.slot);
    if (entry?.task !== task) return false;
    this.byNumber.delete(task.slot);
    this.count--;
    if (entry.isBestEffort) this.bestEffortCount--;
    return true;
  }
}
