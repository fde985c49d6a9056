import {
  type BoundLoop,
  checkChoice,
  checkFunction,
  checkSource,
  invalidState,
  type LoopType,
  optional,
  type ThreadSelf,
  threadState,
} from '#core';
import { SequencedTaskRunner, type TaskRunner, ThreadPool } from 'taskloom';
import { LoopRun } from './loop-run.js';
import { SourceWatch } from './source-watch.js';
import { thisThread, thisThreadId } from './this-thread.js';

/** A 'worker' loop runs tasks. An 'io' loop also watches streams. The 'ui' loop is the main thread's. */
export type ThreadType = 'worker' | 'ui' | 'io';

const TYPES: readonly ThreadType[] = ['worker', 'ui', 'io'];

/**
 * A sequence that runs only while its owner says so. It stays on the thread that made it, and shares that
 * thread's event loop: timers, I/O and rendering get their turn between its tasks.
 *
 * ```ts
 * using loop = TaskLoop.create();
 * loop.taskRunner.postDelayedTask(() => loop.quit(), 1000);
 * await loop.run();
 * ```
 */
export class TaskLoop implements Disposable {
  /** What it was made as. */
  readonly type: ThreadType;
  private readonly runner: SequencedTaskRunner;
  /** Where it is bound. */
  private home: { boundLoop?: BoundLoop } | undefined = undefined;
  /** Set for the loop of a Thread, whose quit is that thread's stop. */
  private thread: ThreadSelf | undefined = undefined;
  private running: LoopRun | undefined = undefined;
  /** A quit that came while it was not running, and so is for the next run. */
  private pendingQuit: 'quit' | 'quitWhenIdle' | undefined = undefined;

  private constructor(type: ThreadType, pool?: ThreadPool) {
    this.type = checkChoice('type', type, TYPES);
    this.runner = new SequencedTaskRunner({ name: `${type}-loop`, pool });
    this.runner.pause();
  }

  /** A loop that is bound to this thread. */
  static create(type: ThreadType = 'worker'): TaskLoop {
    const loop = new TaskLoop(type);
    loop.bindToCurrentThread();
    return loop;
  }

  /** A loop that takes posts, but cannot run until it is bound. */
  static createUnbound(type: ThreadType = 'worker'): TaskLoop {
    return new TaskLoop(type);
  }

  /** The loop that is bound to this thread. On a {@link Thread} there always is one, and it is running. */
  static current(): TaskLoop | undefined {
    const thread = thisThread();
    if (thread?.loopType !== undefined) thread.boundLoop ??= TaskLoop.startOn(thread, thread.loopType);
    return (thread ?? threadState).boundLoop as TaskLoop | undefined;
  }

  private static startOn(thread: ThreadSelf, type: LoopType): TaskLoop {
    // Its failures go to the pool that started the thread. A played thread is on that pool already.
    const pool =
      thread === threadState.thread ? new ThreadPool({ onError: (error) => thread.report(error) }) : undefined;
    const loop = new TaskLoop(type, pool);
    loop.thread = thread;
    const run = (loop.running = new LoopRun(loop.runner, () => loop.runner.shutdown()));
    thread.loopControl = {
      quit: () => run.quit(),
      async drain() {
        run.quitWhenIdle();
        await run.ended;
        await pool?.shutdown().catch((error: unknown) => thread.report(error));
      },
    };
    if (thread.hasQuit) run.quit();
    return loop;
  }

  /** Takes posts at any time, and refuses them once the loop is disposed. The loop is what pauses and resumes it. */
  get taskRunner(): TaskRunner {
    return this.runner;
  }

  /** Makes it this thread's loop, until it is disposed. A thread has one at most. */
  bindToCurrentThread(): void {
    this.checkOpen('bind');
    const bound = TaskLoop.current();
    if (bound !== undefined || this.home !== undefined)
      throw invalidState(
        'already-bound',
        `Cannot bind: this thread already has ${bound === this ? 'this loop' : 'a loop, which TaskLoop.current() gives'}`,
      );
    if (this.type === 'ui' && thisThreadId() !== 0)
      throw invalidState(
        'wrong-thread',
        "Cannot bind a 'ui' loop off the main thread: post to uiThreadRunner() instead",
      );
    (this.home = thisThread() ?? threadState).boundLoop = this;
  }

  /** Runs tasks until a quit, a dispose or the pool's shutdown. Keeps the process alive meanwhile. */
  async run(): Promise<void> {
    await this.begin().ended;
  }

  /** Runs tasks until none is ready. Delayed ones that are not due stay. */
  async runUntilIdle(): Promise<void> {
    const run = this.begin();
    run.quitWhenIdle();
    await run.ended;
  }

  /** Ends the run after the running task, and leaves the rest queued. Between runs, it ends the next one. */
  quit(): void {
    this.thread?.quit(false);
    if (this.running === undefined) this.pendingQuit = 'quit';
    else this.running.quit();
  }

  /** Ends the run once no task is ready. Between runs, it applies to the next one. */
  quitWhenIdle(): void {
    if (this.thread !== undefined) this.thread.quit(true);
    else if (this.running === undefined) this.pendingQuit ??= 'quitWhenIdle';
    else this.running.quitWhenIdle();
  }

  /**
   * For 'io' loops. Each chunk of a socket, a stream or any async iterable becomes a task, and the next
   * is read when that has returned. Disposing the result stops the calls and closes the source.
   *
   * @param onEnd - Called once: with nothing at the end, or with the source's error, or with `ERR_RUNNER_CLOSED` if
   * the loop goes first. Without it, the source's error goes to the pool's `onError`.
   */
  watch<C>(source: AsyncIterable<C>, onData: (chunk: C) => unknown, onEnd?: (error?: unknown) => unknown): Disposable {
    checkSource('source', source, 'a stream, a socket or another async iterable');
    checkFunction('onData', onData);
    optional('onEnd', onEnd, checkFunction);
    if (this.type !== 'io')
      throw invalidState('wrong-loop-type', `Cannot watch on a '${this.type}' loop: make it an 'io' one`);
    this.checkOpen('watch');
    return new SourceWatch(this.runner, source, onData, onEnd);
  }

  /** Quits, ends its watches, drops its waiting tasks and frees the thread for another loop. */
  [Symbol.dispose](): void {
    this.quit();
    this.runner.shutdown();
    if (this.home !== undefined) this.home.boundLoop = undefined;
    this.home = undefined;
  }

  private begin(): LoopRun {
    this.checkOpen('run');
    if (this.running !== undefined) throw invalidState('already-running', 'Cannot run: the loop is already running');
    if (this.home === undefined) throw invalidState('not-bound', 'Cannot run: call bindToCurrentThread() first');
    const run = (this.running = new LoopRun(this.runner, () => (this.running = undefined)));
    if (this.pendingQuit !== undefined) run[this.pendingQuit]();
    this.pendingQuit = undefined;
    return run;
  }

  private checkOpen(action: string): void {
    if (this.runner.isClosed)
      throw invalidState('closed', `Cannot ${action}: the loop has been disposed, or its pool shut down`);
  }
}
