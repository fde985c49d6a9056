import type { DelayHandle } from '../scheduler/delay-queue.js';
import { quote, TaskloomError } from '../task/errors.js';
import { shared } from '../task/shared-state.js';
import { Flag, State } from '../task/task-state.js';
import { hasWarnings } from '../task/warning.js';
import type { RunningClosure } from './closure-context.js';
import { listOf } from './name-list.js';
import type { PoolCore } from './pool-core.js';
import type { PostedTask } from './posted-task.js';
import { dropTimedTasks, dropWaitingTasks } from './runner-closing.js';

/** A task, or what stands for tasks that the pool cannot see. */
export interface AwaitedWork extends Pick<PostedTask, 'name' | 'shutdownBehavior' | 'has'> {
  readonly runner: { readonly settings: { readonly name: string } };
}

/** A pool's shutdown, in the five steps of G12. */
export class PoolShutdown {
  /** Every undelayed task counts as 'block'. */
  isDraining = true;
  /** Nothing is waited for any more. */
  isOver = false;
  private readonly awaited = new Set<AwaitedWork>();
  private readonly deadlines: DelayHandle[] = [];
  private readonly reason: TaskloomError;
  /** Set once the threads have gone. What is left to wait for is what their tear-downs posted. */
  private afterLateCalls: (() => void) | undefined = undefined;

  /** `onDone` gets the error if the time ran out. */
  constructor(
    private readonly pool: PoolCore,
    private readonly onDone: (error: Error | undefined) => void,
  ) {
    this.reason = new TaskloomError('ERR_RUNNER_CLOSED', `Pool ${quote(pool.settings.name)} has been shut down`);
  }

  /** A later call can give up on draining, or bring the deadline forward. */
  begin(drain: boolean, timeoutMs: number): void {
    const { pool, reason } = this;
    if (this.isOver) return;
    this.isDraining &&= drain;
    pool.start();
    if (hasWarnings) pool.awaiting?.labelAll();
    pool.collect();
    if (timeoutMs < Infinity)
      this.deadlines.push(
        pool.delays.add(() => (this.end(this.timeoutError(timeoutMs)), this.endThreads(true)), timeoutMs),
      );

    // 2. Drop what is timed, and what waits and is not 'block'.
    for (const runner of [...pool.busyRunners]) {
      if (this.isDraining) runner.waits?.announceShutdown();
      else runner.waits?.announceClosed(reason);
      dropTimedTasks(runner, reason);
      dropWaitingTasks(runner, reason, (task) => !this.blocks(task));
    }
    this.awaited.clear();
    for (const lane of pool.threadLanes) lane.onShutdown();

    // 3. Fire the signals of the running tasks that are not 'block'. 4. Wait.
    const tasks = this.liveTasks();
    for (const task of tasks) this.waitFor(task);
    for (const task of tasks) if (!this.blocks(task) && !task.hasEnded) task.runner.fireSignal(task, reason);
    this.endIfIdle();
  }

  /**
   * Lets `task` in if its poster is waited for, and so may be waiting for it. A running 'skip' task passes that on
   * only once, or one that posts its own successor would never end. A closure is found without being named.
   */
  notePost(task: PostedTask, poster?: PostedTask): void {
    if (this.blocks(task)) return;
    poster ??= (shared.currentTask as RunningClosure | undefined)?.task;
    if (hasWarnings) poster ??= this.pool.awaiting?.current();
    if (poster?.runner.pool !== this.pool || poster.shutdownBehavior === 'continue') return;
    if (poster.has(Flag.EndsLine)) task.flags |= Flag.Observed;
    else if (!this.isOver)
      task.flags |= poster.shutdownBehavior === 'block' ? Flag.Blocks : Flag.Blocks | Flag.EndsLine;
  }

  /** 1. Refuse new posts, except undelayed 'block' ones. While the threads end, only their tear-downs can post. */
  admits(task: PostedTask, isDelayed: boolean): boolean {
    return (!this.isOver || task.has(Flag.FromTearDown)) && !isDelayed && this.blocks(task);
  }

  waitFor(task: AwaitedWork): void {
    if (!task.has(Flag.Killed) && (this.isDraining || task.shutdownBehavior !== 'continue')) this.awaited.add(task);
  }

  forget(task: AwaitedWork): void {
    if (this.awaited.delete(task)) this.endIfIdle();
  }

  private blocks(task: PostedTask): boolean {
    return this.isDraining || task.shutdownBehavior === 'block';
  }

  private liveTasks(): PostedTask[] {
    return this.pool.busyRunners.flatMap((runner) => runner.live.list());
  }

  /** Looks again a turn later, since whoever awaited the last task may post another. */
  private endIfIdle(): void {
    if (this.awaited.size > 0) return;
    this.pool.host.nextTurn(() => {
      if (this.awaited.size === 0) this.end(undefined);
    });
  }

  private timeoutError(timeoutMs: number): TaskloomError | undefined {
    const { awaited } = this;
    if (awaited.size === 0) return undefined;
    const names = [...awaited].map((task) => `${quote(task.name)} on ${quote(task.runner.settings.name)}`);
    const message = `Pool ${quote(this.pool.settings.name)} did not shut down in ${timeoutMs} ms. Unfinished: ${listOf(names)}`;
    return new TaskloomError('ERR_SHUTDOWN_TIMEOUT', message);
  }

  /** 5. Stop what is left, and end the threads. Their output came ahead of their results, so none is lost. */
  private end(error: Error | undefined): void {
    const { pool } = this;
    if (this.isOver) return this.afterLateCalls?.();
    this.isOver = true;
    this.isDraining = false;
    pool.collect();

    const reason = error ?? this.reason;
    for (const runner of [...pool.busyRunners]) {
      runner.waits?.announceOver(this.reason);
      dropWaitingTasks(runner, reason, () => true);
    }
    for (const task of this.liveTasks()) task.runner.abort(task, State.Stopped, reason);
    this.awaited.clear();

    void this.endThreads(error !== undefined).then(() => {
      this.afterLateCalls = () => {
        for (const deadline of this.deadlines) deadline.cancel();
        pool.errors.flush();
        this.onDone(error);
      };
      if (error || this.awaited.size === 0) this.afterLateCalls();
    });
  }

  /** The deadline holds for their tear-down too. */
  private endThreads(isAbrupt: boolean): Promise<unknown> {
    return Promise.all([...this.pool.threadLanes].map((lane) => lane.shutDown(isAbrupt)));
  }
}
