import type { PostedTask } from '../../../engine/posted-task.js';
import type { Delay } from '../../../scheduler/delay-queue.js';
import type { ThreadCall } from '../../../task/thread-call.js';
import type { LaneSettings } from '../lane-settings.js';
import { Phase } from '../worker-state.js';
import type { PoolWorker } from '../workers/pool-worker.js';
import type { WorkerGroup } from '../workers/worker-group.js';

/** How far down the queue a worker looks for a task that suits it. */
const MAX_LOOKS = 512;
/** How long a worker stays idle for the sake of `affinity`: this, and twice what the task is expected to take. */
const PATIENCE_MS = 25;
/** How many values of `affinity` a worker is remembered to have seen. */
const MAX_AFFINITIES = 10_000;

/**
 * Which workers suit a task that is particular. The others pass it over, and take what is behind it.
 *
 * - A task with an `affinity` waits for a worker that has seen that value. When a worker has stood idle for a while, it
 *   takes the task all the same, and from then on has seen the value too. So a hot value spreads.
 * - A task avoids a worker on which its module has failed to load, as long as another may have that module.
 */
export class Placement {
  private timer: Delay | undefined = undefined;
  private isImpatient = false;
  private isHoldingBack = false;

  constructor(
    private readonly lane: LaneSettings,
    private readonly group: WorkerGroup,
  ) {}

  isParticular(task: PostedTask): boolean {
    return task.spec.affinity !== undefined || this.lane.hasFailedLoads;
  }

  /** Undefined stands for a worker that has yet to be started. */
  suits(task: PostedTask, worker: PoolWorker | undefined, ignoresAffinity = false): boolean {
    if (!this.isParticular(task)) return true;
    const { affinity } = task.spec;
    if (worker?.modules.lacks(task)) return !this.group.mayLoadElsewhere(task, worker);
    if (affinity === undefined || ignoresAffinity || worker?.affinities.has(affinity)) return true;
    return !this.group.active.some(
      ({ affinities, state, load, modules }) =>
        affinities.has(affinity) && state.phase < Phase.Draining && !load.isBlocked && !modules.lacks(task),
    );
  }

  /** The first task from `task` on, in its priority, that suits the worker. */
  pick(task: PostedTask | undefined, worker: PoolWorker | undefined, ignoresAffinity = false): PostedTask | undefined {
    for (let looks = 0; task !== undefined && looks < MAX_LOOKS; looks++, task = task.queueNext)
      if (this.suits(task, worker, ignoresAffinity)) return task;
    return undefined;
  }

  /** A task from `first` on, with one of the free workers to run it. If there is none of those, a new one is meant. */
  match(first: PostedTask, free: (PoolWorker | undefined)[]): [PostedTask?, PoolWorker?] {
    if (free.length === 0) free.push(undefined);
    for (const ignoresAffinity of this.isImpatient ? [false, true] : [false]) {
      for (const worker of free) {
        const task = this.pick(first, worker, ignoresAffinity);
        if (task !== undefined) return [task, worker];
      }
    }
    const { costMs } = (first.body as ThreadCall).target;
    this.isHoldingBack = true;
    this.timer ??= this.lane.after(
      PATIENCE_MS + (costMs < Infinity ? 2 * costMs : PATIENCE_MS),
      () => {
        this.timer = undefined;
        this.isImpatient = true;
        this.lane.wake();
      },
      true,
    );
    return [];
  }

  noteSent({ spec: { affinity } }: PostedTask, { affinities }: PoolWorker): void {
    if (affinity === undefined) return;
    // The least recent comes first.
    affinities.delete(affinity);
    if (affinities.add(affinity).size > MAX_AFFINITIES) affinities.delete(affinities.values().next().value!);
  }

  /** Called after each round of dispatch. The wait is timed from when a worker was first left idle. */
  endRound(): void {
    if (!this.isHoldingBack) {
      this.timer?.cancel();
      this.timer = undefined;
    }
    this.isHoldingBack = this.isImpatient = false;
  }
}
