import type { AsyncContext } from '../host/host.js';
import { backoffAfter, isPermanent } from '../task/retry-policy.js';
import { Flag, Place, type State } from '../task/task-state.js';
import type { TaskBody } from '../task/thread-call.js';
import type { PostedTask } from './posted-task.js';

/** How long past the backoff the code of an attempt that timed out is waited for. */
const PATIENCE_MS = 5000;

/**
 * The attempts at a task that was posted with `retry`. From an attempt's failure or timeout until the next is
 * arranged, the task is Spent: it keeps its turn, and only this class releases it.
 */
export class Retry {
  /** Its runner calls this when the code of a Spent task has returned. */
  onReturned!: () => void;
  private attempt = 1;
  private isRuledOut = false;
  /** The task's own is replaced by a thread task that its closure returns. */
  private readonly body: TaskBody | undefined;

  constructor(
    private readonly task: PostedTask,
    private readonly context: AsyncContext | undefined,
  ) {
    this.body = task.body;
  }

  private get mayGoOn(): boolean {
    const { task } = this;
    const { settings, pool } = task.runner;
    return (
      this.attempt < task.spec.retry!.attempts &&
      !this.isRuledOut &&
      // A closure makes its thread task anew.
      (typeof this.body === 'function' || !task.has(Flag.Moved)) &&
      !settings.isShutDown &&
      pool.shutdown?.admits(task, false) !== false
    );
  }

  /** Makes the attempt under way the last. */
  ruleOut(): void {
    this.isRuledOut = true;
  }

  /** An attempt would end the task in `state`. False if it is the last, and so is to do that. */
  takeOver(state: State, error: unknown): boolean {
    const { task, context } = this;
    if (!this.mayGoOn) return false;
    task.flags |= Flag.Spent;
    task.extras!.timeout?.cancel();
    const decide = (): void => void this.decide(state, error);
    if (context === undefined) decide();
    else context.runInAsyncScope(decide, undefined, undefined);
    return true;
  }

  private async decide(state: State, error: unknown): Promise<void> {
    const { task } = this;
    const { runner } = task;
    const { pool } = runner;
    const extras = task.extras!;
    const policy = task.spec.retry!;
    const { when } = policy;
    const waitMs = backoffAfter(this.attempt, policy);
    const returned = new Promise<void>((resolve) => (this.onReturned = resolve));
    const giveUp = (): void => {
      if (!task.hasEnded) runner.end(task, state, error, true);
    };
    try {
      // `when` and an error's getters are users' code, so they wait until the transition is over.
      await undefined;
      if (isPermanent(error) || (when !== undefined && !(await when(error)))) giveUp();
    } catch (own) {
      pool.errors.report(own, task.info());
      giveUp();
    }
    // Attempts never overlap, so code that ignores its timeout, and cannot be ended, must not keep the handle open (G8).
    if (!task.hasEnded)
      extras.timeout = pool.delays.addAt(
        () => task.has(Flag.Killed) || giveUp(),
        pool.host.now() + PATIENCE_MS + waitMs,
        true,
      );
    await returned;
    extras.timeout?.cancel();
    if (!this.mayGoOn) giveUp();
    if (task.hasEnded) return task.place === Place.Gone ? undefined : runner.release(task);
    this.attempt++;
    for (const each of pool.instruments) each.onRetry?.(task, error);
    task.body = this.body;
    extras.controller = extras.abortReason = extras.timeout = undefined;
    runner.backOff(task, waitMs);
  }
}
