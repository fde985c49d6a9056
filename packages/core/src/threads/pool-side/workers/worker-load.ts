import type { PostedTask } from '../../../engine/posted-task.js';
import { Flag } from '../../../task/task-state.js';
import type { ParkedTasks } from '../parked-tasks.js';
import type { SentTasks } from '../in-flight/sent-tasks.js';
import type { ThreadErrands } from './broadcast-tasks.js';
import type { ThreadRequests } from '../from-worker/worker-requests.js';
import type { ThreadWear } from './recycle-policy.js';

/** What one thread has to do, and so whether it can be given more. It only looks. */
export class ThreadLoad {
  /** The tasks that are for this thread alone, once there have been any. */
  errands: ThreadErrands | undefined = undefined;
  /** It is to be ended for an aborted task, once its other tasks have finished. */
  isCondemned = false;
  /** Whether tasks that await share it. */
  readonly isShared: boolean;
  /** Without sharing, the tasks of a batch take turns, so their number is no matter. */
  private readonly mostTasks: number;

  constructor(
    tasksPerThread: number,
    private readonly sent: SentTasks,
    private readonly parked: ParkedTasks,
    private readonly requests: ThreadRequests,
    private readonly wear: ThreadWear,
  ) {
    this.isShared = tasksPerThread > 1;
    this.mostTasks = this.isShared ? tasksPerThread : Infinity;
  }

  get count(): number {
    return this.sent.count + this.parked.count;
  }

  /** Those that await, and the one that runs or is next to. */
  get tasksUnderWay(): PostedTask[] {
    const { oldest } = this.sent;
    return oldest === undefined ? this.parked.tasks : [...this.parked.tasks, oldest];
  }

  get isIdle(): boolean {
    return this.sent.isEmpty && this.parked.count === 0;
  }

  /** Whatever it has awaits, so a task that is sent now starts at once. */
  get isBoardEmpty(): boolean {
    return this.sent.isEmpty;
  }

  /** A task is on its board while others, which it cannot see, may be keeping it busy. */
  get isBoardContested(): boolean {
    return this.parked.count > 0 && !this.sent.isEmpty;
  }

  get hasParkedBestEffort(): boolean {
    return this.parked.bestEffortCount > 0;
  }

  /** One waits or runs. Nothing else is to start until it has ended. */
  get hasErrand(): boolean {
    return this.errands !== undefined && this.errands.queued + this.errands.active > 0;
  }

  get takesTasks(): boolean {
    const { count } = this;
    return count < this.mostTasks && count < this.wear.tasksLeft && !this.isCondemned && !this.hasErrand;
  }

  get mayLeave(): boolean {
    return this.isIdle && !this.hasErrand && !this.requests.hold.isOn;
  }

  /**
   * It waits for a stream's reader or for a task that it posted, and so does not count as computing (G6). If tasks
   * share it, that is so only once it can take no other.
   */
  get isBlocked(): boolean {
    const stream = this.sent.oldest?.extras?.stream;
    if (stream?.waitsForReader === true) return true;
    if (!this.isShared || stream !== undefined) return this.requests.isAwaiting;
    return this.requests.isAwaiting && !this.takesTasks;
  }

  /** The last tasks of its life await, which may take long. */
  get isDraining(): boolean {
    return this.parked.count > 0 && (this.isCondemned || this.wear.tasksLeft <= this.count);
  }

  /** It is at work on a task that another thread waits for. */
  get runsNeededTask(): boolean {
    return !this.isBlocked && this.tasksUnderWay.some((task) => task.has(Flag.AwaitedByWorker));
  }

  /** A thread that waits for a reader cannot end the wait itself, so it does not hold the process open (G13). */
  get holdsProcessOpen(): boolean {
    if (this.isIdle) return this.requests.owesAnswer || !this.mayLeave;
    return this.parked.count > 0 || this.sent.oldest?.extras?.stream?.waitsForReader !== true;
  }
}
