import { Observer } from '../engine/observer.js';
import { PoolCore } from '../engine/pool-core.js';
import { checkShutdownOptions, PoolSettings } from '../engine/pool-settings.js';
import { PoolShutdown } from '../engine/pool-shutdown.js';
import { RunnerSettings } from '../engine/runner-settings.js';
import { checkCount, checkFunction } from '../task/argument-checks.js';
import { Deferred } from '../task/deferred.js';
import { invalidState, quote } from '../task/errors.js';
import type { PoolStats, ShutdownOptions, TaskEvent, ThreadPoolOptions } from '../task/pool-types.js';
import { sharedInternals } from '../task/shared-state.js';
import { State } from '../task/task-state.js';
import type { TaskHandle, TaskOptions, ThreadTask } from '../task/task-types.js';
import { checkThreadTask, type ThreadCall } from '../task/thread-call.js';
import { type PostTarget, RUNNER } from './post-target.js';
import { PostingRunner } from './posting-runner.js';
import { fixedPool, RunnerBinding } from './runner-binding.js';
import type { Task } from './task-runner.js';

/** What a pool needs of the code for threads, which a bundle may load later than the pool is made, or never. */
interface ThreadSupport {
  /** Checks the options that only threads need, and starts the `minWorkers`. */
  adopt?(pool: PoolCore): void;
  postToEach?(pool: PoolCore, call: ThreadCall, options: TaskOptions | undefined): Promise<unknown[]>;
  /** The pools whose `minWorkers` wait for that code. */
  readonly early: PoolCore[];
}

export const threadSupport: ThreadSupport = /* @__PURE__ */ sharedInternals('pool-threads', { early: [] });

/**
 * Decides where and when the tasks of its runners run: closures on the event loop, and thread tasks on
 * worker threads, which it starts as they are needed. An idle pool does not hold the process open.
 */
export class ThreadPool implements AsyncDisposable {
  /** @internal */
  readonly core: PoolCore;
  private unordered: PostingRunner;
  /** Resolves to the error of a shutdown that timed out. */
  private readonly ending = new Deferred<Error | undefined>();

  constructor(options: ThreadPoolOptions = {}) {
    this.core = new PoolCore(new PoolSettings(options, this));
    this.unordered = this.createUnordered();
    if (threadSupport.adopt) threadSupport.adopt(this.core);
    else if (options.minWorkers) threadSupport.early.push(this.core);
  }

  /** For errors, traces and metrics. */
  get name(): string {
    return this.core.settings.name;
  }

  /** How many threads may compute at once. Lowering it stops nothing that runs: the spare threads end as they come free. */
  get workers(): number {
    return this.core.settings.workers;
  }

  set workers(count: number) {
    this.core.settings.workers = checkCount('workers', count);
    for (const lane of this.core.threadLanes) lane.resize();
  }

  /** True from its start until `shutdown` is called. */
  get isRunning(): boolean {
    return this.core.isStarted && this.core.shutdown === undefined;
  }

  /** @internal */
  get [RUNNER](): PostTarget {
    // A task can shut down its `context.runner`, which must not close the pool to everyone else.
    if (this.unordered.binding.settings.isShutDown) this.unordered = this.createUnordered();
    return this.unordered;
  }

  /** Starts a pool that was made with `autoStart: false`. */
  start(): void {
    if (this.core.shutdown !== undefined) {
      throw invalidState('closed', `Pool ${quote(this.name)} has been shut down, and cannot start again`);
    }
    this.core.start();
  }

  /** The wall clock, as `Date.now()` gives it; virtual under test. */
  now(): number {
    return this.core.host.wallClock();
  }

  /** Posts a task in no sequence. */
  postTask<T>(task: Task<T>, options?: TaskOptions): TaskHandle<T> {
    return (this[RUNNER] as PostingRunner).postTask(task, options);
  }

  /**
   * Runs the task once on each thread that is alive now, ahead of what has not begun there, and resolves to the
   * results. It starts no thread, and leaves out one that is lost before its turn comes.
   */
  postToEachThread<T>(task: ThreadTask<T>, options?: TaskOptions): Promise<T[]> {
    const call = checkThreadTask('task', task);
    return threadSupport.postToEach!(this.core, call, options) as Promise<T[]>;
  }

  /** What it holds now, and what it has done. */
  stats(): PoolStats {
    this.core.collect();
    const { queued, active, delayed, ended, threadLanes } = this.core;
    return {
      queued,
      active,
      delayed,
      threads: threadLanes.reduce((sum, lane) => sum + lane.threadCount, 0),
      ended: {
        completed: ended[State.Completed],
        failed: ended[State.Failed],
        cancelled: ended[State.Cancelled],
        'timed-out': ended[State.TimedOut],
        stopped: ended[State.Stopped],
      },
    };
  }

  /** Reports each change of a task's status, refusals too, in order and a microtask later. Costs nothing while unused. */
  observe(listener: (event: TaskEvent) => void): Disposable {
    return this.core.addInstrument(new Observer(this.core, checkFunction('listener', listener)));
  }

  /**
   * Refuses new posts, drops waiting tasks, signals and awaits running ones, and ends the threads. A task's
   * `shutdownBehavior` makes exceptions. A second call can give up on draining, or bring the deadline forward.
   */
  shutdown(options: ShutdownOptions = {}): Promise<void> {
    const { drain, timeoutMs } = checkShutdownOptions(options);
    (this.core.shutdown ??= new PoolShutdown(this.core, this.ending.resolve)).begin(drain, timeoutMs);
    return this.ending.promise.then((error) => error && Promise.reject(error));
  }

  /** Resolves once a shutdown has finished, even one that timed out. */
  async join(): Promise<void> {
    await this.ending.promise;
  }

  /** Drains the pool, then shuts it down. If a shutdown has begun, it waits for that. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.core.shutdown === undefined ? this.shutdown({ drain: true }) : this.join();
  }

  private createUnordered(): PostingRunner {
    return new PostingRunner(new RunnerBinding(new RunnerSettings({}, this.name), fixedPool(this)));
  }
}
