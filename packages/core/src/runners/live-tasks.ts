import type { PostedTask } from '../task/posted-task.js';

/** A runner's queued and running tasks in the order in which they joined, wherever each is held. */
export class LiveTasks {
  oldest: PostedTask | undefined = undefined;
  private newest: PostedTask | undefined = undefined;

  append(task: PostedTask): void {
    task.older = this.newest;
    if (this.newest === undefined) this.oldest = task;
    else this.newest.newer = task;
    this.newest = task;
  }

  /** Returns the barriers that this removal has cleared, for the caller to run. */
  remove(task: PostedTask): Set<() => void> | undefined {
    const { older, newer, extras } = task;
    if (older === undefined) this.oldest = newer;
    else older.newer = newer;
    if (newer === undefined) this.newest = older;
    else newer.older = older;
    task.older = task.newer = undefined;

    const barriers = extras?.barriers;
    if (barriers === undefined) return undefined;
    extras!.barriers = undefined;
    if (older === undefined) return barriers;
    const heir = older.needExtras();
    if (heir.barriers === undefined) heir.barriers = barriers;
    else for (const barrier of barriers) heir.barriers.add(barrier);
    return undefined;
  }

  /**
   * Calls back once every task that is live now has gone (G11). The barrier rests on the newest task and
   * passes to the next older one when that goes, so no other task pays for it.
   */
  afterAll(callback: () => void): void {
    if (this.newest === undefined) callback();
    else this.after(this.newest, callback);
  }

  /** Calls back once `task` and every older one has gone. */
  after(task: PostedTask, callback: () => void): void {
    (task.needExtras().barriers ??= new Set()).add(callback);
  }

  /** Oldest first. With `enough`, it stops after the task for which that is true. */
  list(enough?: (task: PostedTask) => boolean): PostedTask[] {
    const tasks: PostedTask[] = [];
    for (let task = this.oldest; task !== undefined; task = task.newer) {
      tasks.push(task);
      if (enough?.(task)) break;
    }
    return tasks;
  }
}
