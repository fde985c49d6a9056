import { workerCode } from '#worker-code';
import type { PostedTask } from '../../../engine/posted-task.js';
import type { Delay } from '../../../scheduler/delay-queue.js';
import { messageOf, quote, TaskloomError } from '../../../task/errors.js';
import { Flag } from '../../../task/task-state.js';
import { Rank } from '../../../task/traits.js';
import type { LaneSettings } from '../lane-settings.js';
import { Phase } from '../worker-state.js';
import type { PoolWorker } from './pool-worker.js';
import { RestartBackoff } from './restart-backoff.js';
import { moduleOf } from './worker-modules.js';

const MAX_PAUSE_FOR_TASK_MS = 1000;
const MAX_PAUSE_FOR_MINIMUM_MS = 30_000;

/** The workers of one lane, from their start to their exit. */
export class WorkerGroup {
  /** Those that start, serve or drain. Replaced when one leaves, so that it is safe to walk. */
  active: PoolWorker[] = [];
  /** Those, and the ones that have been told to end. */
  readonly alive = new Set<PoolWorker>();
  /** `workers` has been lowered, and there have been more than that ever since. */
  hasSurplus = false;
  /** After a set-up has failed. */
  private readonly taskBackoff: RestartBackoff;
  /** After a worker has died with no task to blame, before one is started only to keep up `minWorkers`. */
  private readonly minimumBackoff: RestartBackoff;
  /** The modules that `onError` has heard load on some workers only. */
  private readonly reportedModules = new Set<string>();
  private retireTimer: Delay | undefined = undefined;

  /**
   * `onLeft` hears of each worker that is killed, and with an error of each that has exited. That `isHopeless` if
   * another would only fail in the same way.
   */
  constructor(
    private readonly lane: LaneSettings,
    private readonly onLeft: (error?: Error, isHopeless?: boolean) => void,
  ) {
    // A played thread costs nothing, and a test would have to move its clock to get past the pause.
    this.taskBackoff = new RestartBackoff(lane, lane.pool.host.threads ? 0 : MAX_PAUSE_FOR_TASK_MS, true);
    this.minimumBackoff = new RestartBackoff(lane, MAX_PAUSE_FOR_MINIMUM_MS, false);
  }

  get taskCount(): number {
    let count = 0;
    for (const worker of this.active) count += worker.load.count;
    return count;
  }

  get minimum(): number {
    const { lane } = this;
    return lane.kind === 'computing' ? Math.min(lane.options.minWorkers, lane.limit) : 0;
  }

  /** Whether one may be started for a task. While set-ups fail, they are tried one at a time. */
  mayStart(): boolean {
    const { taskBackoff } = this;
    if (!this.hasCode()) return false;
    if (!this.lane.isReplaceable) return this.alive.size === 0;
    return taskBackoff.failures === 0 || (this.active.every(({ state }) => state.isSetUp) && taskBackoff.isOver());
  }

  start(Worker = workerCode() as typeof PoolWorker): PoolWorker {
    const { options, threadSettings } = this.lane;
    options.host.startEarly?.(threadSettings);
    const worker: PoolWorker = new Worker(
      this.lane,
      (changed) => this.onChange(changed),
      (task, cause) => this.mayMove(task, worker, cause),
    );
    this.active.push(worker);
    this.alive.add(worker);
    return worker;
  }

  /** Whether another worker than `worker` may have the task's module, and will get to the task. */
  mayLoadElsewhere(task: PostedTask, worker: PoolWorker): boolean {
    return this.active.some(
      (each) =>
        each !== worker && each.modules.mayHave(task) && each.state.phase < Phase.Draining && !each.load.isBlocked,
    );
  }

  close(): void {
    this.retireTimer?.cancel();
    this.taskBackoff.close();
    this.minimumBackoff.close();
    for (const worker of this.active) worker.stop();
  }

  /** Before tasks are handed out: sends broadcasts, lets go of drained and spare workers, and starts missing ones. */
  tend(): void {
    const { lane } = this;
    this.hasSurplus &&= this.active.length > lane.limit;
    for (const worker of this.active) {
      if (worker.state.phase === Phase.Draining) worker.reviewDraining();
      if (worker.load.hasBroadcast) this.sendBroadcast(worker);
      else if (this.hasSurplus && worker.load.mayStop && this.isAboveLimit()) worker.stop();
    }
    while (this.active.length < this.minimum && lane.pool.shutdown === undefined) {
      if (!this.minimumBackoff.isOver() || !this.hasCode()) break;
      this.start();
    }
  }

  /** Sets what holds the process open (G13), and the timer that ends idle workers. */
  rest(): void {
    const { lane } = this;
    let hasIdle = false;
    for (const worker of this.active) {
      worker.updateKeepAlive();
      hasIdle ||= worker.load.isIdle;
    }
    const { idleTimeoutMs } = lane.options;
    if (hasIdle && lane.isReplaceable && idleTimeoutMs < Infinity && this.active.length > this.minimum)
      this.retireTimer ??= lane.after(idleTimeoutMs / 2, () => this.retire());
  }

  /** If it has not, the lane is woken when it has. */
  private hasCode(): boolean {
    const code = workerCode();
    if (typeof code === 'function') return true;
    code.then(this.lane.wake, (cause) => {
      const message = `A new thread could not be made, since its code did not load: ${messageOf(cause)}`;
      this.minimumBackoff.noteFailure();
      this.onLeft(new TaskloomError('ERR_THREAD_CRASHED', message, { cause }), true);
    });
    return false;
  }

  private onChange(worker: PoolWorker): void {
    const { state, exit } = worker;
    this.lane.wake();
    if (state.phase === Phase.Serving) this.taskBackoff.failures = 0;
    if (state.isActive) return;
    this.active = this.active.filter((each) => each !== worker);
    if (exit === undefined) return void (state.phase === Phase.Killed && this.onLeft());
    const hasFailedSetUp = !exit.wasTold && !state.isSetUp && this.lane.options.setUpThread !== undefined;
    this.alive.delete(worker);
    if (hasFailedSetUp) this.taskBackoff.noteFailure();
    if (worker.reader.hasRunAny) this.minimumBackoff.failures = 0;
    else if (!exit.wasTold) this.minimumBackoff.noteFailure();
    this.onLeft(exit.error, hasFailedSetUp);
  }

  private mayMove(task: PostedTask, worker: PoolWorker, cause: unknown): boolean {
    if (!this.mayLoadElsewhere(task, worker)) return false;
    const source = moduleOf(task);
    // If it fails to load there too, the task says so itself.
    const onEnded = (): void => {
      if (this.reportedModules.has(source) || !task.has(Flag.Begun)) return;
      if ((task.result as TaskloomError | undefined)?.code === 'ERR_MODULE_LOAD') return;
      this.reportedModules.add(source);
      const message = `Thread module ${quote(source)} loads on some threads only, and its tasks go to those`;
      const error = new TaskloomError('ERR_MODULE_LOAD', `${message}: ${messageOf(cause)}`, { cause });
      this.lane.pool.errors.report(error, task.info());
    };
    task.watch({ onEnded });
    return true;
  }

  private isAboveLimit(): boolean {
    return this.active.filter((worker) => !worker.load.isBlocked).length > this.lane.limit;
  }

  private sendBroadcast(worker: PoolWorker): void {
    const { state, sent, cancellation, load } = worker;
    while (sent.isEmpty && state.isSetUp && state.isActive && cancellation.overdue.size === 0) {
      const task = load.broadcasts!.take();
      if (task === undefined) return;
      worker.rank = Rank.UserBlocking;
      worker.batch.send(task);
    }
  }

  /**
   * Ends the workers that have had nothing to do at three looks in a row, which are half the timeout apart. The
   * newest go first, since light work stays on the oldest.
   */
  private retire(): void {
    this.retireTimer = undefined;
    for (const worker of [...this.active].reverse())
      if (worker.load.mayStop && ++worker.idleLooks > 2 && this.active.length > this.minimum) worker.stop();
    this.lane.wake();
  }
}
