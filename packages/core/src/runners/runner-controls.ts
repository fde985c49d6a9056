import { closeRunner, stopRepeats } from '../engine/runner-closing.js';
import type { RunnerCore } from '../engine/runner-core.js';
import { checkRateLimit } from '../engine/runner-settings.js';
import { RunnerWaits } from '../engine/runner-waits.js';
import { checkString, optional } from '../task/argument-checks.js';
import type { IdleOptions, RunnerStats, WaitOptions } from '../task/runner-types.js';
import { Flag } from '../task/task-state.js';
import type { TaskPriority } from '../task/traits.js';
import type { RunnerBinding } from './runner-binding.js';
import type { ThreadPool } from './thread-pool.js';

/** All of a runner's interface but posting, which a keyed runner spells differently. */
export abstract class RunnerControls implements AsyncDisposable {
  /** @internal */
  readonly binding: RunnerBinding;

  /** @internal */
  constructor(binding: RunnerBinding) {
    this.binding = binding;
  }

  /** For errors, traces and metrics. */
  get name(): string {
    return this.binding.settings.name;
  }

  set name(name: string) {
    this.binding.settings.name = checkString('name', name);
  }

  /** Yours to use. */
  get metadata(): Record<string, unknown> {
    return this.binding.settings.metadata;
  }

  /** The pool that runs its tasks. */
  get pool(): ThreadPool {
    return this.binding.finder.find();
  }

  /** True once it, or its pool, refuses ordinary posts. */
  get isClosed(): boolean {
    return this.binding.existingCore?.isClosed ?? this.binding.settings.isShutDown;
  }

  /** The option of that name. Starts under an earlier limit count towards a new one. */
  get rateLimit(): { readonly count: number; readonly perMs: number } | undefined {
    return this.binding.settings.rateLimit;
  }

  set rateLimit(limit: { readonly count: number; readonly perMs: number } | undefined) {
    this.binding.settings.rateLimit = optional('rateLimit', limit, checkRateLimit);
    this.recallTurns();
  }

  /** Waits until the code of every task queued or running now has returned. Rejects if the runner closes first. */
  waitIdle(options?: IdleOptions): Promise<void> {
    return this.waits().idle(options);
  }

  /** Resolves when the queue is below `maxQueued`, for as many callers as there is room. */
  waitForRoom(options?: WaitOptions): Promise<void> {
    return this.waits().room(options);
  }

  /** Resolves once `shutdown` has been called, on the runner or on its pool. */
  waitShutdown(options?: WaitOptions): Promise<void> {
    return this.waits().shutdown(options);
  }

  /** No task starts until `resume`. Running ones go on, and posts are still taken. */
  pause(): void {
    if (this.binding.settings.isPaused) return;
    this.binding.settings.isPaused = true;
    this.recallTurns();
  }

  /** Undoes `pause`. */
  resume(): void {
    this.binding.settings.isPaused = false;
    for (const { gate } of this.binding.cores) gate.regroup([]);
  }

  /** Changes the default priority, for queued tasks that rely on it too. */
  updatePriority(priority: TaskPriority): void {
    const { settings, cores } = this.binding;
    if (priority === settings.traits.priority) return;
    settings.setPriority(priority);
    for (const { gate, live } of cores) {
      const tasks = live.list();
      gate.regroup(tasks);
      // A closure that has handed over to a thread task has begun, yet may still wait for a thread.
      for (const task of tasks) if (task.has(Flag.Begun)) gate.rerank(task);
    }
  }

  /** How many tasks it has now. */
  stats(): RunnerStats {
    const core = this.binding.existingCore;
    core?.pool.collect();
    return {
      queued: core?.queued ?? 0,
      active: core?.active ?? 0,
      delayed: core ? core.delayed.size + core.backingOff : 0,
    };
  }

  /** Closes the runner, stops its repeats and leaves running tasks alone. Waiting tasks end 'stopped'. */
  shutdown(): void {
    this.close(false);
  }

  /** Runs what is queued, and what that posts, even if paused. Then shuts down. */
  async [Symbol.asyncDispose](): Promise<void> {
    this.resume();
    for (const core of this.binding.cores) {
      while (core.live.oldest !== undefined && !core.pool.shutdown?.isOver) {
        stopRepeats(core);
        await this.waits(core).drain();
      }
    }
    this.shutdown();
  }

  /** @internal */
  protected close(keepsQueued: boolean): void {
    this.binding.settings.isShutDown = true;
    for (const core of this.binding.cores) closeRunner(core, keepsQueued);
  }

  /**
   * Takes back every turn whose task has not begun, after a change that may forbid it.
   * @internal
   */
  protected recallTurns(): void {
    for (const { gate } of this.binding.cores) gate.regroup(gate.holders);
  }

  private waits(core: RunnerCore = this.binding.core): RunnerWaits {
    return (core.waits ??= new RunnerWaits(core));
  }
}
