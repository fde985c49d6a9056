import { Deferred, Flag, type PostedTask, type RunnerCore } from '#core';
import type { SequencedTaskRunner } from 'taskloom';
import { keepAliveUntil } from './keep-alive.js';

/** One run of a loop: the time for which its runner is not paused. */
export class LoopRun {
  /** Resolves when the run is over and none of its tasks' code is under way. */
  readonly ended: Promise<void>;
  private readonly core: RunnerCore;
  private readonly ending = new Deferred<void>();
  private readonly quitting = new AbortController();
  private watchesForIdle = false;

  /** `onOver` is called before anyone who awaits `ended` goes on. */
  constructor(
    private readonly runner: SequencedTaskRunner,
    onOver: () => void,
  ) {
    this.core = runner.binding.core;
    this.ended = keepAliveUntil(this.ending.promise.then(onOver));
    runner.resume();
    // What a shutdown leaves queued is still to run.
    runner.waitShutdown({ signal: this.quitting.signal }).then(
      () => this.quitWhenIdle(),
      () => {},
    );
  }

  quit(): void {
    if (this.quitting.signal.aborted) return;
    this.quitting.abort();
    this.runner.pause();
    this.endAfterRunningTask();
  }

  quitWhenIdle(): void {
    if (this.watchesForIdle) return;
    this.watchesForIdle = true;
    this.lookForIdle();
  }

  /** A pause has taken the turn from every task that has not begun, and a sequence's turn is with its oldest. */
  private endAfterRunningTask(): void {
    const { live } = this.core;
    const task = live.oldest;
    if (task?.has(Flag.HoldsTurn)) live.after(task, () => this.endAfterRunningTask());
    else this.ending.resolve();
  }

  /** Looks a turn after the last task, since whoever awaited it may post another. */
  private lookForIdle(): void {
    const { live, pool } = this.core;
    live.afterAll(() =>
      pool.host.nextTurn(() => {
        if (this.quitting.signal.aborted) return;
        if (live.oldest === undefined && !this.hasDueTask()) this.quit();
        else this.lookForIdle();
      }),
    );
  }

  /** A delayed task is ready once it is due, even if the timer has not had its turn. */
  private hasDueTask(): boolean {
    const { delayed, pool } = this.core;
    let task: PostedTask | undefined = delayed.peek();
    while (task !== undefined && !pool.delays.isDue(task)) task = task.queueNext;
    return task !== undefined;
  }
}
