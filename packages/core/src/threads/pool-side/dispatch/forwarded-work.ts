import type { Instrument } from '../../../engine/instrument.js';
import type { PoolCore } from '../../../engine/pool-core.js';
import type { PostedTask, TaskWatcher } from '../../../engine/posted-task.js';
import { Flag } from '../../../task/task-state.js';
import type { ThreadSelf } from '../../local/thread-self.js';
import { Backlog } from '../../wire/protocol.js';

/**
 * The thread tasks that this thread's default pool has yet to finish, wherever they wait: in a sequence, at a limit or
 * between attempts. They would be lost with the thread, so it tells the pool that owns it how much they matter.
 * Tasks that are delayed or paused do not count, as a timer on a thread does not.
 */
export class ForwardedWork implements Instrument, TaskWatcher {
  private readonly tasks = new Set<PostedTask>();
  private blockCount = 0;
  private backlog = Backlog.None;

  /** One serves both of a pool's lanes. */
  static of(pool: PoolCore, thread: ThreadSelf): ForwardedWork {
    return pool.instruments.find((each) => each instanceof ForwardedWork) ?? new ForwardedWork(pool, thread);
  }

  private constructor(
    pool: PoolCore,
    private readonly thread: ThreadSelf,
  ) {
    pool.addInstrument(this);
    for (const runner of pool.busyRunners) for (const task of runner.live.list()) this.onStatus(task);
  }

  onStatus(task: PostedTask): void {
    if (task.has(Flag.Joined) && typeof task.body === 'object' && !task.runner.isPaused) this.add(task);
  }

  add(task: PostedTask): void {
    if (this.tasks.has(task) || task.hasEnded || !this.thread.isServing || task.extras?.stream !== undefined) return;
    this.tasks.add(task);
    if (task.shutdownBehavior === 'block') this.blockCount++;
    task.watch(this);
    this.tell();
  }

  onFinished(task: PostedTask): void {
    this.tasks.delete(task);
    if (task.shutdownBehavior === 'block') this.blockCount--;
    this.tell();
  }

  private tell(): void {
    const backlog = this.blockCount > 0 ? Backlog.Block : this.tasks.size > 0 ? Backlog.Work : Backlog.None;
    if (backlog !== this.backlog) this.thread.tellBacklog((this.backlog = backlog));
  }
}
