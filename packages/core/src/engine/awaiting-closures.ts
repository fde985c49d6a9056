import { host as platformHost } from '#host';
import type { PoolCore } from './pool-core.js';
import type { PostedTask } from './posted-task.js';
import { warnOfStuckTasks } from './self-wait.js';

/** The pools that have such closures. Nothing else may hold one whose tasks wait for each other. */
const watched: PoolCore[] = [];
let isWatchingExit = false;

/** A pool's closures that have returned a promise that has yet to settle. Each has its index here as its `slot`. */
export class AwaitingClosures {
  readonly tasks: PostedTask[] = [];
  /** For each, the promise that settles once the pool has taken its result. */
  private readonly ends: Promise<void>[] = [];

  constructor(private readonly pool: PoolCore) {}

  add(task: PostedTask, end: Promise<void>): void {
    const { pool } = this;
    this.ends.push(end);
    task.slot = this.tasks.push(task) - 1;
    if (pool.shutdown !== undefined) platformHost.awaits?.label(end, task.id);
    if (task.slot > 0 || pool.host.beforeExit === undefined) return;
    watched.push(pool);
    if (!isWatchingExit) pool.host.beforeExit(() => watched.forEach(warnOfStuckTasks));
    isWatchingExit = true;
  }

  remove(task: PostedTask): void {
    const { tasks, ends, pool } = this;
    const last = tasks.pop()!;
    const end = ends.pop()!;
    if (last !== task) {
      tasks[(last.slot = task.slot)] = last;
      ends[task.slot] = end;
    }
    task.slot = -1;
    if (tasks.length > 0 || pool.host.beforeExit === undefined) return;
    const other = watched.pop()!;
    if (other !== pool) watched[watched.indexOf(pool)] = other;
  }

  /** Readies `current` to find the closures that await now. During a shutdown, it finds later ones too. */
  labelAll(): void {
    for (const task of this.tasks) platformHost.awaits?.label(this.ends[task.slot], task.id);
  }

  /**
   * The closure that the running code belongs to or is awaited by. Undefined if there is none, or the platform cannot
   * tell. It takes microseconds, so it is not for every post.
   */
  current(): PostedTask | undefined {
    const id = this.tasks.length > 0 ? platformHost.awaits?.currentLabel() : undefined;
    return id === undefined ? undefined : this.tasks.find((task) => task.id === id);
  }
}
