import type { Carrier } from '../../../engine/lane.js';
import type { LaneKind, PoolCore } from '../../../engine/pool-core.js';
import type { PostedTask } from '../../../engine/posted-task.js';
import { globalPool } from '../../../runners/global-pool.js';
import { TaskSpec } from '../../../task/task-spec.js';
import { Flag, Place, State } from '../../../task/task-state.js';
import type { ThreadCall } from '../../../task/thread-call.js';
import { PRIORITIES, type Rank } from '../../../task/traits.js';
import type { ThreadSelf } from '../../local/thread-self.js';
import { threadState } from '../../local/thread-state.js';
import { ForwardedWork } from './forwarded-work.js';
import { holdsWhatLivesHere } from '../transport/lives-here.js';
import { ThreadLane } from './thread-lane.js';

/**
 * A lane of the default global pool, on a thread that another pool has started. It hands its ready tasks to that pool,
 * so that a module which posts thread tasks does not start a pool on each thread. Their runners stay here, and keep
 * order, limits and time as ever.
 *
 * What that pool cannot take gets threads of this one's: a stream, a task that carries a callback or a runner of this
 * thread, and what a set-up or a tear-down posts.
 */
export class ForwardingLane extends ThreadLane {
  private leaving: PostedTask[] = [];
  private readonly work = ForwardedWork.of(this.pool, this.thread);

  static isFor(pool: PoolCore, kind: LaneKind): boolean {
    const isDefault = pool === globalPool.slot.pool?.core && Reflect.ownKeys(pool.settings.options).length === 0;
    return threadState.thread !== undefined && isDefault && typeof kind === 'string';
  }

  private get thread(): ThreadSelf {
    return threadState.thread!;
  }

  override post(task: PostedTask, rank: Rank, atFront: boolean): void {
    super.post(task, rank, atFront);
    if (!this.thread.isServing || task.extras?.stream !== undefined) return;
    this.work.add(task);
    // Sooner than the pump, so that it is on its way when its poster's result is.
    if (this.leaving.push(task) === 1) void Promise.resolve().then(() => this.forwardAll());
  }

  override pump(): void {
    this.forwardAll();
    super.pump();
  }

  private forwardAll(): void {
    for (let index = 0; index < this.leaving.length; index++) {
      const task = this.leaving[index];
      if (task.place !== Place.Ready || holdsWhatLivesHere((task.body as ThreadCall).args)) continue;
      if (this.scheduler.remove(task)) this.forward(task);
    }
    this.leaving = [];
  }

  private forward(task: PostedTask): void {
    const { runner, name, traits } = task;
    const spec = new TaskSpec({
      ...traits,
      name,
      affinity: task.spec.affinity,
      priority: PRIORITIES[task.source.rankOf(task)],
    });
    task.place = Place.Sent;
    const carrier: Carrier<PostedTask> = {
      id: this.thread.id,
      collect() {},
      startOf: () => undefined,
      // Only the other pool can tell whether it has begun.
      withdraw: () => false,
      reconsider() {},
      abort: () => void Promise.resolve().then(() => away.cancel(task.abortReason)),
      grantCredit() {},
    };
    task.thread = carrier;
    const away = this.thread.forward(task.body as ThreadCall, spec, (state, result) => {
      if (state === State.Running) return runner.begin(task);
      if (state === State.Completed) runner.complete(task, result);
      else if (state === State.Stopped && !task.isAbandoned) runner.drop(task, state, result);
      else this.fail(task, result);
    });
  }

  /** A failure that nobody awaits is for the `onError` of the pool that ran the task. This looks before its own does. */
  private fail(task: PostedTask, error: unknown): void {
    this.pool.host.nextTurn(() => {
      if (!task.has(Flag.Failure) || task.has(Flag.Observed)) return;
      task.flags |= Flag.Observed;
      this.thread.report(task.error);
    });
    task.runner.fail(task, error);
  }
}
