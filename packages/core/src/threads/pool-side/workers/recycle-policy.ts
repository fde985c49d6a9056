import type { PostedTask } from '../../../engine/posted-task.js';
import type { LaneSettings } from '../lane-settings.js';
import { BroadcastTasks } from './broadcast-tasks.js';

const MAX_NAMES = 5;

/** What one worker has run, and so whether it is time to replace it. */
export class RecyclePolicy {
  /** How many more tasks may end on it. At 0 it drains. */
  tasksLeft: number;
  /** The names of the last tasks that ended on it, each once, the latest first. */
  readonly recentNames: string[] = [];

  constructor({ options, isReplaceable }: LaneSettings) {
    this.tasksLeft = isReplaceable ? options.recycleAfterTasks : Infinity;
    if (options.setUpThread !== undefined) this.noteName(options.setUpThread.target.taskName);
  }

  get isDue(): boolean {
    return this.tasksLeft <= 0;
  }

  noteRun({ name, runner }: PostedTask): void {
    if (this.tasksLeft < Infinity && !(runner instanceof BroadcastTasks)) this.tasksLeft--;
    if (name !== this.recentNames[0]) this.noteName(name);
  }

  /** In place, since tasks of a few names may take turns a million times a second. */
  private noteName(name: string): void {
    const names = this.recentNames;
    const known = names.indexOf(name);
    for (let index = known >= 0 ? known : Math.min(names.length, MAX_NAMES - 1); index > 0; index--)
      names[index] = names[index - 1];
    names[0] = name;
  }
}
