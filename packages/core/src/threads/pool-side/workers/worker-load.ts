import type { PostedTask } from '../../../engine/posted-task.js';
import { Flag } from '../../../task/task-state.js';
import type { WorkerRequests } from '../from-worker/worker-requests.js';
import type { SentTasks } from '../in-flight/sent-tasks.js';
import { Phase, type WorkerState } from '../worker-state.js';
import type { BroadcastTasks } from './broadcast-tasks.js';
import type { RecyclePolicy } from './recycle-policy.js';

/** What one worker has to do, and so whether it can be given more. It only looks. */
export class WorkerLoad {
  /** The tasks that are for this worker alone, once there have been any. */
  broadcasts: BroadcastTasks | undefined = undefined;
  /** Whether tasks that await share it. */
  readonly isShared: boolean;
  /** Without sharing, the tasks of a batch take turns, so their number is no matter. */
  private readonly maxTasks: number;

  constructor(
    tasksPerThread: number,
    private readonly state: WorkerState,
    private readonly sent: SentTasks,
    private readonly requests: WorkerRequests,
    private readonly recycle: RecyclePolicy,
  ) {
    this.isShared = tasksPerThread > 1;
    this.maxTasks = this.isShared ? tasksPerThread : Infinity;
  }

  get count(): number {
    return this.sent.count + this.sent.parked.size;
  }

  get isIdle(): boolean {
    return this.sent.isEmpty && this.sent.parked.size === 0;
  }

  /** A task waits in a slot while others, which await, may be keeping the worker busy. */
  get isContested(): boolean {
    return this.sent.parked.size > 0 && !this.sent.isEmpty;
  }

  /** One waits or runs. Nothing else is to start until it has ended. */
  get hasBroadcast(): boolean {
    return this.broadcasts !== undefined && this.broadcasts.queued + this.broadcasts.active > 0;
  }

  get takesTasks(): boolean {
    const hasRoom = this.count < Math.min(this.maxTasks, this.recycle.tasksLeft);
    return this.state.phase < Phase.Draining && hasRoom && !this.hasBroadcast;
  }

  /** The task that the next of its sequence may follow. None where tasks share the worker, since both would run. */
  get newestTask(): PostedTask | undefined {
    return this.isShared ? undefined : this.sent.newest;
  }

  get mayStop(): boolean {
    return this.isIdle && !this.hasBroadcast && !this.requests.blocker.isOn;
  }

  /**
   * It waits for a stream's reader or for a task that it posted, and so does not count as computing (G6). If tasks
   * share it, that is so only once it can take no other.
   */
  get isBlocked(): boolean {
    const stream = this.sent.oldest?.extras?.stream;
    if (stream?.waitsForReader === true) return true;
    return this.requests.isAwaiting && !(this.isShared && stream === undefined && this.takesTasks);
  }

  /** The last tasks of its life await, which may take long. */
  get isLingering(): boolean {
    return this.sent.parked.size > 0 && (this.state.phase === Phase.Draining || this.recycle.tasksLeft <= this.count);
  }

  /** It is at work on a task that another worker waits for. */
  get runsAwaitedTask(): boolean {
    return !this.isBlocked && this.sent.underWay.some((task) => task.has(Flag.AwaitedByWorker));
  }

  /** Whether something may happen there that it will not announce, and that the pool should know of soon. */
  get needsPolling(): boolean {
    const { oldest, hasWaiting, isAskedBack } = this.sent;
    // The worker that posted a task may be timing it from its start.
    const isStartAwaited = oldest?.has(Flag.AwaitedByWorker) === true && !oldest.has(Flag.Begun);
    return (hasWaiting && !isAskedBack) || this.isContested || (isStartAwaited && this.state.isSetUp);
  }

  /** A worker that waits for a reader cannot end the wait itself, so it does not hold the process open (G13). */
  get holdsProcessOpen(): boolean {
    if (this.isIdle) return this.requests.unheard.size > 0 || !this.mayStop;
    return this.sent.parked.size > 0 || this.sent.oldest?.extras?.stream?.waitsForReader !== true;
  }
}
