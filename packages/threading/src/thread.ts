import {
  checkChoice,
  checkOptions,
  invalidState,
  isThreadTask,
  type LoopType,
  type OptionNames,
  quote,
  wrongArgument,
} from '#core';
import type { RunnerOptions, TaskRunner, ThreadPool, ThreadTask } from 'taskloom';
import type { ThreadType } from './task-loop.js';
import { ThreadLife } from './thread-life.js';

/** For {@link Thread}. */
export interface ThreadOptions {
  /** The type of its loop. Default 'worker'. It cannot be 'ui', which is the main thread's. */
  type?: ThreadType;
  /** For errors, traces and debuggers. */
  name?: string;
  /** The pool that makes the thread, and ends it at its shutdown. Default: the global pool. */
  pool?: ThreadPool;
}

const OPTIONS: OptionNames<ThreadOptions> = {
  type: '',
  name: '',
  pool: '',
  'a pool with that option': 'resourceLimits env',
};

/**
 * A real thread with a running {@link TaskLoop}, which its tasks reach through `TaskLoop.current()`.
 * It keeps the process alive from its start until it is stopped, or its loop quits.
 */
export class Thread implements AsyncDisposable {
  private readonly type: LoopType;
  private readonly runnerOptions: RunnerOptions;
  private life: ThreadLife;
  private isStopping = false;
  /** Resolves when the threads of earlier starts have exited. */
  private earlier: Promise<void> = Promise.resolve();

  constructor(options: ThreadOptions = {}) {
    const { type = 'worker', name, pool } = checkOptions('options', options, OPTIONS);
    if (type === 'ui') throw wrongArgument('type', '"worker" or "io", since the UI thread is the main one', type, true);
    this.type = checkChoice<LoopType>('type', type, ['worker', 'io']);
    this.runnerOptions = { name: name ?? `${type}-thread`, pool };
    this.life = new ThreadLife(this.type, this.runnerOptions);
  }

  /** Runs one function on a thread of its own, and settles when that thread has exited. */
  static async run<T>(task: ThreadTask<T>): Promise<T> {
    if (!isThreadTask(task)) throw wrongArgument('task', 'a thread task made by threadModule()', task);
    const thread = new Thread();
    thread.start();
    try {
      return await thread.taskRunner.postTask<T>(task);
    } finally {
      await thread.stop();
    }
  }

  /** A sequence whose thread tasks run on the thread. Posts wait for the start. After a restart, read it again. */
  get taskRunner(): TaskRunner {
    return this.life.runner;
  }

  /** Starts a fresh thread. Throws if one is running and has not been told to stop. */
  start(): void {
    if (this.isStopping || this.life.runner.isClosed) {
      this.earlier = this.join();
      this.life = new ThreadLife(this.type, this.runnerOptions);
      this.isStopping = false;
    }
    const { life } = this;
    const name = quote(life.runner.name);
    if (life.isStarted) throw invalidState('already-running', `Cannot start thread ${name}: it is already running`);
    if (life.runner.pool.core.shutdown !== undefined)
      throw invalidState('closed', `Cannot start thread ${name}: its pool has been shut down`);
    life.start();
  }

  /** Lets the running task finish, drops the queued ones, and resolves when the thread has exited. */
  stop(): Promise<void> {
    this.isStopping = true;
    this.life.stop();
    return this.join();
  }

  /** Runs the queued tasks and those that they post, and resolves when the thread has exited. */
  stopWhenIdle(): Promise<void> {
    // With no thread, what is queued cannot run.
    if (!this.life.isStarted) return this.stop();
    this.isStopping = true;
    this.life.stopWhenIdle();
    return this.join();
  }

  /** Resolves when the thread has exited, or at once if it was never started. It does not stop it. */
  async join(): Promise<void> {
    const { life, earlier } = this;
    await life.gone;
    await earlier;
  }

  /** The same as `stopWhenIdle`. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.stopWhenIdle();
  }
}
