import {
  checkDuration,
  checkOptions,
  checkRunner,
  checkString,
  checkTask,
  Flag,
  invalidState,
  optional,
  type OptionNames,
  type PostedTask,
  type PostTarget,
  quote,
  specOf,
  State,
} from '#core';
import {
  type DelayHandle,
  ParallelTaskRunner,
  type Task,
  TaskloomError,
  type TaskOptions,
  type TaskRunner,
} from 'taskloom';
import { type TaskReport, TaskSnapshot } from './task-report.js';

/** For {@link TaskTracker}. */
export interface TaskTrackerOptions {
  /** Where tasks are posted. Default: a runner on the global pool that runs any number at once. */
  runner?: TaskRunner;
  /** How long a finished task is remembered. Default Infinity: until `remove`. */
  retainMs?: number;
}

const OPTIONS: OptionNames<TaskTrackerOptions> = {
  runner: 'pool',
  retainMs: 'ttl retention removeOnComplete removeOnFail',
  'a runner with maxConcurrency': 'concurrency maxConcurrency',
  'timeoutMs on each submit': 'timeout',
};

interface TrackedTask {
  readonly task: PostedTask;
  expiry?: DelayHandle;
}

/** 128 random bits. Unlike randomUUID(), getRandomValues() is there on pages served over plain HTTP too. */
function newId(): string {
  const words = crypto.getRandomValues(new Uint32Array(4));
  return Array.from(words, (word) => word.toString(16).padStart(8, '0')).join('');
}

/** Tasks by id, for callers that cannot hold a handle, such as an HTTP client that polls. */
export class TaskTracker implements AsyncDisposable {
  private readonly target: PostTarget;
  private readonly retainMs: number;
  private readonly tracked = new Map<string, TrackedTask>();
  private hasStopped = false;

  constructor(options: TaskTrackerOptions = {}) {
    const { runner = new ParallelTaskRunner({ name: 'tracker' }), retainMs } = checkOptions(
      'options',
      options,
      OPTIONS,
    );
    this.target = checkRunner('runner', runner);
    this.retainMs = optional('retainMs', retainMs, checkDuration) ?? Infinity;
  }

  /** Whether `stop` has been called. */
  get isStopped(): boolean {
    return this.hasStopped;
  }

  /** Posts a task, and returns an id that cannot be guessed. A failure goes into its report, not to `onError`. */
  submit(task: Task<unknown>, options?: TaskOptions): string {
    const body = checkTask('task', task);
    const spec = specOf(options);
    if (this.hasStopped) throw invalidState('closed', 'Cannot submit: the tracker has been stopped');

    const id = newId();
    const source = this.target.taskSource();
    const { runner } = source;
    const tracked: TrackedTask = { task: runner.create(body, spec, source) };
    this.tracked.set(id, tracked);
    tracked.task.flags |= Flag.Observed;
    if (this.retainMs < Infinity) tracked.task.watch({ onEnded: () => this.expireLater(id, tracked) });
    runner.submit(tracked.task, spec.delayMs);
    return id;
  }

  /** A snapshot of the task. Like `cancel` and `remove`, it throws `ERR_NOT_FOUND` for an unknown id. */
  status(id: string): TaskReport {
    return new TaskSnapshot(id, this.find(id).task);
  }

  /** Cancels the task, unless it has finished. */
  cancel(id: string): void {
    this.find(id).task.cancel();
  }

  /** Forgets a finished task. Throws `ERR_INVALID_STATE` for one that is not. */
  remove(id: string): void {
    const { task, expiry } = this.find(id);
    if (!task.hasEnded)
      throw invalidState('task-unfinished', `Cannot remove task ${id}, which is ${task.status}: cancel it first`);
    expiry?.cancel();
    this.tracked.delete(id);
  }

  /**
   * Refuses further tasks and aborts the unfinished ones, which end 'stopped'. It does not wait for code that
   * ignores its signal. Reports stay readable, and the runner stays open.
   */
  async stop(): Promise<void> {
    this.hasStopped = true;
    const reason = new TaskloomError('ERR_RUNNER_CLOSED', 'The tracker has been stopped');
    const tasks = [...this.tracked.values()].map(({ task }) => task);
    for (const task of tasks) task.thread?.collect();
    // Newest first, or a thread could start a task in the moment after the one ahead of it is aborted.
    for (const task of tasks.reverse()) task.runner.abort(task, State.Stopped, reason);
  }

  /** The same as `stop`. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.stop();
  }

  private find(id: string): TrackedTask {
    const tracked = this.tracked.get(checkString('id', id));
    // A thread may have finished the task without the pool knowing yet.
    tracked?.task.thread?.collect();
    if (tracked !== undefined) return tracked;
    throw new TaskloomError('ERR_NOT_FOUND', `There is no task with the id ${quote(id.slice(0, 80))}`);
  }

  private expireLater(id: string, tracked: TrackedTask): void {
    const { delays } = tracked.task.runner.pool;
    tracked.expiry = delays.add(() => this.tracked.delete(id), this.retainMs, { keepAlive: false });
  }
}
