import type { PostedTask, TaskWatcher } from '../engine/posted-task.js';
import type { RunnerCore } from '../engine/runner-core.js';
import { copyContext } from '../host/copy-context.js';
import type { AsyncContext } from '../host/host.js';
import { checkChoice, checkDelay, checkInterval, optional } from '../task/argument-checks.js';
import type { RepeatingOptions, RepeatingTaskHandle } from '../task/runner-types.js';
import type { OptionNames } from '../task/option-names.js';
import { EACH_RUN_OPTIONS, specOf, type TaskSpec } from '../task/task-spec.js';
import { Flag, State } from '../task/task-state.js';
import type { TaskBody } from '../task/thread-call.js';
import type { PostTarget } from './post-target.js';

const REPEAT_OPTIONS: OptionNames<RepeatingOptions> = { ...EACH_RUN_OPTIONS, initialDelayMs: 'delay', mode: '' };

/** Posts each run when the code of the last has returned, so runs never overlap or pile up. */
export class RepeatingTask implements RepeatingTaskHandle, TaskWatcher {
  private readonly spec: TaskSpec;
  private readonly isFixedRate: boolean;
  private readonly runner: RunnerCore;
  private readonly context: AsyncContext | undefined;
  /** Slot `n` of the grid is due at `origin + n * intervalMs`, which does not drift as a running sum would. */
  private readonly origin: number;
  private slot = 0;
  /** The latest run. Undefined once stopped. */
  private run: PostedTask | undefined;

  constructor(
    private readonly target: PostTarget,
    private body: TaskBody | undefined,
    private readonly intervalMs: number,
    options: RepeatingOptions | undefined,
  ) {
    checkInterval('intervalMs', intervalMs);
    this.spec = target.binding.settings.checkWeight(specOf(options, REPEAT_OPTIONS));
    const { mode = 'fixed-delay', initialDelayMs } = options ?? {};
    this.isFixedRate = checkChoice('mode', mode, ['fixed-delay', 'fixed-rate']) === 'fixed-rate';
    const delayMs = optional('initialDelayMs', initialDelayMs, checkDelay) ?? 0;

    this.runner = target.binding.core;
    const { pool } = this.runner;
    this.context = pool.captureContext();
    this.origin = pool.host.now() + delayMs;
    (this.runner.repeats ??= new Set()).add(this);
    // A pool that is shutting down refuses what is timed, so there even the first run is posted as such.
    this.post(delayMs > 0 || pool.shutdown !== undefined ? this.origin : undefined);
  }

  get isStopped(): boolean {
    return this.run === undefined || this.spec.signal?.aborted === true;
  }

  stop(): void {
    const { run, runner } = this;
    this.run = this.body = undefined;
    runner.repeats!.delete(this);
    run?.extras?.retry?.ruleOut();
    if (run === undefined || run.hasEnded || run.has(Flag.Begun) || !runner.withdraw(run, false)) return;
    if (runner.settings.isShutDown || runner.pool.shutdown !== undefined)
      runner.drop(run, State.Stopped, runner.closedError());
    else runner.drop(run, State.Cancelled, undefined);
  }

  [Symbol.dispose](): void {
    this.stop();
  }

  onFinished(): void {
    const { runner, origin, intervalMs } = this;
    if (this.isStopped || runner.isClosed || runner.pool.shutdown !== undefined) return this.stop();
    const now = runner.pool.host.now();
    if (!this.isFixedRate) return this.post(now + intervalMs);
    this.slot = Math.max(this.slot + 1, Math.ceil((now - origin) / intervalMs));
    this.post(origin + this.slot * intervalMs);
  }

  private post(dueAt: number | undefined): void {
    const run = (this.run = this.runner.create(
      this.body!,
      this.spec,
      this.target.taskSource(this.runner),
      copyContext(this.runner.pool.host, this.context),
    ));
    run.flags |= Flag.Repeats;
    run.watch(this);
    this.runner.submitAt(run, dueAt);
  }
}
