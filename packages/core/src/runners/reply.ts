import type { PostedTask, TaskWatcher } from '../engine/posted-task.js';
import type { AsyncContext } from '../host/host.js';
import { optional } from '../task/argument-checks.js';
import { Deferred } from '../task/deferred.js';
import { cancelledError, messageOf } from '../task/errors.js';
import { checkOptions, type OptionNames } from '../task/option-names.js';
import type { ReplyHandle, ReplyOptions } from '../task/runner-types.js';
import { DEFAULT_SPEC, specOf, TASK_OPTIONS, TaskSpec, TRAITS } from '../task/task-spec.js';
import { Flag, State } from '../task/task-state.js';
import type { Outcome } from '../task/task-types.js';
import { targetOf, type TaskBody } from '../task/thread-call.js';
import type { TaskTraits } from '../task/traits.js';
import type { PostTarget } from './post-target.js';
import type { ClosureContext } from './task-runner.js';

/** A task to post if the first completes, or a function to hand its outcome to. */
type Reply = { body: TaskBody } | { onOutcome: (outcome: Outcome<unknown>, context?: ClosureContext) => unknown };

const REPLY_OPTIONS: OptionNames<ReplyOptions> = { ...TASK_OPTIONS, replyTraits: '' };

/** The task has options of the same names, so an error must say whose is wrong. */
function checkTraits(name: string, traits: TaskTraits): TaskSpec {
  checkOptions(name, traits, TRAITS);
  try {
    return new TaskSpec(traits);
  } catch (error) {
    const Type = error instanceof RangeError ? RangeError : TypeError;
    throw new Type(`${name}.${messageOf(error)}`, { cause: error });
  }
}

/** Posts the reply once the task's code has returned, which after a timeout may be long after it ended (G10). */
export class TaskWithReply implements ReplyHandle, TaskWatcher {
  private readonly task: PostedTask;
  private readonly replySpec: TaskSpec;
  private readonly takesOutcome: boolean;
  private context: AsyncContext | undefined;
  private replyTask: PostedTask | undefined = undefined;
  private ending: Outcome<void> | undefined = undefined;
  private waiting: Deferred<void> | undefined = undefined;

  constructor(
    target: PostTarget,
    body: TaskBody,
    private reply: Reply | undefined,
    private readonly replyTarget: PostTarget,
    options: ReplyOptions | undefined,
  ) {
    const spec = target.binding.settings.checkWeight(specOf(options, REPLY_OPTIONS));
    const checkedTraits = optional('replyTraits', options?.replyTraits, checkTraits) ?? DEFAULT_SPEC;
    const source = target.taskSource();
    const { runner } = source;
    const task = (this.task = runner.create(body, spec, source));
    this.context = runner.pool.captureContext();
    this.takesOutcome = 'onOutcome' in reply!;
    this.replySpec = new TaskSpec({
      priority: checkedTraits.priority,
      mayBlock: checkedTraits.mayBlock,
      category: checkedTraits.category,
      shutdownBehavior: task.shutdownBehavior === 'block' ? 'block' : checkedTraits.shutdownBehavior,
      name: `${task.name} (reply)`,
      signal: spec.signal,
    });
    task.watch(this);
    runner.submit(task, spec.delayMs);
  }

  get done(): Promise<void> {
    if (this.waiting === undefined) {
      this.waiting = new Deferred();
      this.markObserved();
      if (this.ending !== undefined) this.settle(this.ending);
    }
    return this.waiting.promise;
  }

  cancel(reason?: unknown): boolean {
    const { replyTask, task } = this;
    if (this.ending !== undefined) return false;
    if (replyTask === undefined) {
      const error = reason === undefined ? cancelledError(task.name) : reason;
      this.settle({ ok: false, error });
      task.cancel(error);
    } else {
      if (replyTask.has(Flag.Begun) || !replyTask.runner.withdraw(replyTask, false)) return false;
      replyTask.runner.drop(replyTask, State.Cancelled, reason);
    }
    return true;
  }

  onEnded(task: PostedTask): void {
    if (task === this.replyTask) {
      if (!task.has(Flag.Begun)) this.reportUnheard();
      this.settle(task.state === State.Completed ? { ok: true, value: undefined } : { ok: false, error: task.error });
    } else if (this.takesOutcome && task.has(Flag.Failure)) {
      // The reply will hear of it.
      task.flags |= Flag.Observed;
    } else if (task.state !== State.Completed && this.ending === undefined) {
      this.settle({ ok: false, error: task.error });
    }
  }

  onFinished(task: PostedTask): void {
    if (task !== this.task) return;
    const { reply, context } = this;
    if (reply === undefined) return this.reportUnheard();
    const outcome: Outcome<unknown> =
      task.state === State.Completed ? { ok: true, value: task.result } : { ok: false, error: task.error };
    const body =
      'body' in reply
        ? reply.body
        : (running: ClosureContext): unknown =>
            // A thread module's function would try to send the context to its thread.
            reply.onOutcome.call(undefined, outcome, ...(targetOf(reply.onOutcome) ? [] : [running]));
    const source = this.replyTarget.taskSource();
    const { runner } = source;
    const replyTask = (this.replyTask = runner.create(body, this.replySpec, source, context));
    const { instruments } = runner.pool;
    if (instruments.length > 0) for (const each of instruments) each.onReply?.(task, replyTask);
    // A reply that the pool's shutdown turns away is dropped like any queued task, and is nobody's mistake.
    if (runner.pool.shutdown?.admits(replyTask, false) === false) replyTask.flags |= Flag.Observed;
    this.markObserved();
    replyTask.watch(this);
    runner.submit(replyTask, 0);
  }

  private markObserved(): void {
    if (this.waiting !== undefined) (this.replyTask ?? this.task).flags |= Flag.Observed;
  }

  /** The reply that was to hear of the task's failure will not run (G9). */
  private reportUnheard(): void {
    const { task } = this;
    if (this.takesOutcome && task.has(Flag.Failure)) task.runner.pool.errors.report(task.error, task.info());
  }

  private settle(ending: Outcome<void>): void {
    this.ending = ending;
    this.reply = this.context = undefined;
    if (ending.ok) this.waiting?.resolve();
    else this.waiting?.reject(ending.error);
  }
}
