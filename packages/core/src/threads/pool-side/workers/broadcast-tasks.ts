import type { Lane } from '../../../engine/lane.js';
import type { PostedTask } from '../../../engine/posted-task.js';
import { RunnerCore } from '../../../engine/runner-core.js';
import { RunnerSettings } from '../../../engine/runner-settings.js';
import { TaskSource } from '../../../engine/task-source.js';
import { ReadyQueue } from '../../../scheduler/ready-queue.js';
import { invalidState, quote, TaskloomError } from '../../../task/errors.js';
import type { TaskSpec } from '../../../task/task-spec.js';
import { Flag, Place, State } from '../../../task/task-state.js';
import type { ThreadCall } from '../../../task/thread-call.js';
import type { Rank } from '../../../task/traits.js';
import type { Batch } from '../in-flight/batch.js';
import type { SentTasks } from '../in-flight/sent-tasks.js';
import type { LaneSettings } from '../lane-settings.js';

const WARN_AFTER_MS = 5000;

/**
 * The tasks that must run on one particular worker, in the order of their posts. It is their runner and their lane,
 * so they are cancelled, timed, traced and shut down as any task is.
 */
export class BroadcastTasks extends RunnerCore implements Lane<PostedTask> {
  readonly scheduler = new ReadyQueue<PostedTask>(true, Infinity, () => 0);
  /** What such a task posts to `currentTask().runner` may run anywhere. */
  private readonly source = new TaskSource(this, this.pool.settings.runner);
  /** Set once the thread has gone, to what ends the tasks that it did not begin. */
  private loss: Error | undefined = undefined;

  constructor(
    private readonly lane: LaneSettings,
    private readonly sent: SentTasks,
    private readonly batch: Batch,
  ) {
    super(lane.pool, new RunnerSettings({}, lane.pool.settings.name));
  }

  /** The next to send. One at a time, so that they keep their order even where tasks share a thread. */
  take(): PostedTask | undefined {
    return this.active === 0 ? this.scheduler.getWork() : undefined;
  }

  run(call: ThreadCall, spec: TaskSpec): Promise<unknown[]> {
    const task = this.create(call, spec, this.source);
    task.flags |= Flag.Exempt;
    const results = task.then(
      (result) => [result],
      (error) => (task.state === State.Stopped && error === this.loss ? [] : Promise.reject(error)),
    );
    const watch = this.lane.after(spec.delayMs + WARN_AFTER_MS, () => this.warnIfBehindStream(task), spec.keepAlive);
    task.watch({ onBegun: () => watch.cancel(), onEnded: () => watch.cancel() });
    this.submit(task, spec.delayMs);
    return results;
  }

  /** If it is the stream's reader that awaits the task, neither can go on (G14). */
  private warnIfBehindStream(task: PostedTask): void {
    const holder = this.sent.current;
    if (holder?.extras?.stream?.waitsForReader !== true) return;
    const message =
      `Task ${quote(task.name)} waits for the thread of stream ${quote(holder.name)}, which waits for its reader. ` +
      'If that reader awaits postToEachThread(), that is a deadlock: finish or leave the stream first';
    this.pool.errors.report(invalidState('deadlock', message), task.info());
  }

  override laneFor(): Lane<PostedTask> {
    return this;
  }

  post(task: PostedTask, rank: Rank, atFront: boolean): void {
    task.place = Place.Ready;
    this.scheduler.insert(task, rank, atFront);
    if (this.loss !== undefined) return this.pool.host.nextTurn(() => this.close(undefined));
    // One that comes to the front is being taken back itself.
    if (!atFront) this.batch.takeBack();
    this.lane.wake();
  }

  /** The thread has gone. With `failure`, that was before it could serve, and these fail as its other tasks do. */
  close(failure: Error | undefined): void {
    this.loss ??= new TaskloomError('ERR_RUNNER_CLOSED', 'The thread that the task was for has gone');
    for (let task: PostedTask | undefined; (task = this.scheduler.getWork());) {
      if (failure === undefined) this.drop(task, State.Stopped, this.loss);
      else this.fail(task, failure);
    }
  }
}
