import type { PostedTask } from '../../../engine/posted-task.js';
import type { Delay } from '../../../scheduler/delay-manager.js';
import { ThreadErrands } from './broadcast-tasks.js';
import type { ThreadHome } from '../thread-home.js';
import type { ThreadLink } from '../thread-link.js';

const MOST_NAMES = 5;

/** What one thread has been through, and so whether it is time to replace it. */
export class ThreadWear {
  /** How many more tasks may end on it. At 0 or below it is worn out, and leaves as soon as it is idle. */
  tasksLeft: number;
  /** The names of the last tasks that ended on it, each once, the latest first. */
  readonly recentNames: string[] = [];
  private timer: Delay | undefined = undefined;

  constructor(
    private readonly link: ThreadLink,
    private readonly home: ThreadHome,
  ) {
    const { recycleAfterTasks, setUpThread } = home.options;
    this.tasksLeft = home.isReplaceable ? recycleAfterTasks : Infinity;
    if (setUpThread !== undefined) this.noteName(setUpThread.target.taskName);
  }

  noteRun({ name, runner }: PostedTask): void {
    if (this.tasksLeft < Infinity && !(runner instanceof ThreadErrands)) this.tasksLeft--;
    if (name !== this.recentNames[0]) this.noteName(name);
  }

  /** The thread has asked to be replaced. */
  onWorn(by: 'heap' | 'failed-load'): void {
    const { delays, host } = this.home.pool;
    const delayMs = by === 'heap' ? 0 : this.home.delayForReload();
    if (delayMs === 0) this.wearOut();
    else this.timer = delays.addAt(() => this.wearOut(), host.now() + delayMs, false);
  }

  wearOut(): void {
    this.tasksLeft = 0;
    this.link.takeBackAll();
    this.home.wake();
  }

  close(): void {
    this.timer?.cancel();
  }

  /** In place, since tasks of a few names may take turns a million times a second. */
  private noteName(name: string): void {
    const names = this.recentNames;
    const known = names.indexOf(name);
    for (let index = known >= 0 ? known : Math.min(names.length, MOST_NAMES - 1); index > 0; index--)
      names[index] = names[index - 1];
    names[0] = name;
  }
}
