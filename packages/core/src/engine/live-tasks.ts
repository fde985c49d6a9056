import { Flag } from '../task/task-state.js';
import { Barrier } from './barrier.js';
import type { PostedTask } from './posted-task.js';

/** A runner's queued and running tasks in the order in which they joined, wherever each is held. */
export class LiveTasks {
  oldest: PostedTask | undefined = undefined;
  private newest: PostedTask | undefined = undefined;
  /** It and every older task have begun, so a search for one that has not need not pass them again. */
  private lastBegun: PostedTask | undefined = undefined;

  /** The oldest task that has not begun. */
  get oldestWaiting(): PostedTask | undefined {
    let task = this.lastBegun === undefined ? this.oldest : this.lastBegun.newer;
    for (; task?.has(Flag.Begun); task = task.newer) this.lastBegun = task;
    return task;
  }

  append(task: PostedTask): void {
    task.older = this.newest;
    if (this.newest === undefined) this.oldest = task;
    else this.newest.newer = task;
    this.newest = task;
  }

  /** Returns the barriers that this removal has cleared, for the caller to run. */
  remove(task: PostedTask): Barrier | undefined {
    const { older, newer, extras } = task;
    if (older === undefined) this.oldest = newer;
    else older.newer = newer;
    if (newer === undefined) this.newest = older;
    else newer.older = older;
    task.older = task.newer = undefined;
    if (this.lastBegun === task) this.lastBegun = older;

    const barriers = extras?.barriers;
    if (barriers === undefined) return undefined;
    extras!.barriers = undefined;
    if (older === undefined) return barriers;
    const heir = older.needExtras();
    if (heir.barriers === undefined) heir.barriers = barriers;
    else heir.barriers.absorb(barriers);
    return undefined;
  }

  /**
   * Calls back once every task that is live now has gone (G11). The barrier rests on the newest task and
   * passes to the next older one when that goes, so no other task pays for it.
   */
  afterAll(callback: () => void): Barrier | undefined {
    return this.newest === undefined ? void callback() : this.after(this.newest, callback);
  }

  /** Calls back once `task` and every older one has gone. */
  after(task: PostedTask, callback: () => void): Barrier {
    return (task.needExtras().barriers ??= new Barrier()).add(callback);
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
