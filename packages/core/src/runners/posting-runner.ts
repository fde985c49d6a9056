import type { PostedTask } from '../engine/posted-task.js';
import type { RunnerCore } from '../engine/runner-core.js';
import { TaskSource } from '../engine/task-source.js';
import { checkDelay, checkFunction, wrongArgument } from '../task/argument-checks.js';
import type { RepeatingOptions, RepeatingTaskHandle, ReplyHandle, ReplyOptions } from '../task/runner-types.js';
import { sharedInternals } from '../task/shared-state.js';
import { DEFAULT_SPEC, specOf, type TaskSpec } from '../task/task-spec.js';
import { Flag } from '../task/task-state.js';
import type { Outcome, TaskHandle, TaskOptions, ThreadTask } from '../task/task-types.js';
import { checkTask, isThreadTask, type TaskBody } from '../task/thread-call.js';
import { checkRunner, type PostTarget, RUNNER } from './post-target.js';
import { RepeatingTask } from './repeating-task.js';
import { TaskWithReply } from './reply.js';
import { RunnerControls } from './runner-controls.js';
import type { ClosureContext, Task, TaskRunner } from './task-runner.js';
import type { TaskStream } from './task-stream.js';

/** Set by the code for threads, as `laneFactory` is, since only a thread task can be streamed. */
export const streamSupport: { TaskStream?: typeof TaskStream } = /* @__PURE__ */ sharedInternals('streams', {});

/** The one implementation of posting. By itself it keeps no order; a kind of runner adds its rule in `createSource`. */
export class PostingRunner extends RunnerControls implements TaskRunner {
  private source: TaskSource | undefined = undefined;
  private sources: WeakMap<RunnerCore, TaskSource> | undefined = undefined;

  /** @internal */
  get [RUNNER](): PostTarget {
    return this;
  }

  postTask<T>(task: Task<T>, options?: TaskOptions): TaskHandle<T> {
    const body = checkTask('task', task);
    const spec = this.specOf(options);
    return this.post(body, spec, spec.delayMs) as PostedTask<T>;
  }

  postDelayedTask<T>(task: Task<T>, delayMs: number, options?: TaskOptions): TaskHandle<T> {
    return this.post(checkTask('task', task), this.specOf(options), checkDelay('delayMs', delayMs)) as PostedTask<T>;
  }

  postRepeatingTask(task: Task<unknown>, intervalMs: number, options?: RepeatingOptions): RepeatingTaskHandle {
    return new RepeatingTask(this, checkTask('task', task), intervalMs, options);
  }

  postTaskAndReply(
    task: Task<unknown>,
    reply: Task<unknown>,
    replyRunner: TaskRunner,
    options?: ReplyOptions,
  ): ReplyHandle {
    const body = checkTask('task', task);
    return new TaskWithReply(
      this,
      body,
      { body: checkTask('reply', reply) },
      checkRunner('replyRunner', replyRunner),
      options,
    );
  }

  postTaskAndReplyWithResult<T>(
    task: Task<T>,
    reply: (outcome: Outcome<T>, context: ClosureContext) => unknown,
    replyRunner: TaskRunner,
    options?: ReplyOptions,
  ): ReplyHandle {
    const body = checkTask('task', task);
    const onOutcome = checkFunction('reply', reply) as (outcome: Outcome<unknown>, context?: ClosureContext) => unknown;
    return new TaskWithReply(this, body, { onOutcome }, checkRunner('replyRunner', replyRunner), options);
  }

  postStream<T>(task: ThreadTask<AsyncIterable<T> | Iterable<T>>, options?: TaskOptions): AsyncIterableIterator<T> {
    if (!isThreadTask(task)) throw wrongArgument('task', 'a thread task that calls a generator', task);
    const spec = this.specOf(options);
    const source = this.taskSource();
    const posted = source.runner.create(task, spec, source);
    const stream = new streamSupport.TaskStream!<T>(posted);
    source.runner.submit(posted, spec.delayMs);
    return stream;
  }

  flushAsync(callback: () => unknown): void {
    checkFunction('callback', callback);
    const { core } = this.binding;
    const context = core.pool.captureContext();
    const post = (): void => {
      const task = core.create(() => callback(), DEFAULT_SPEC, this.taskSource(core), context);
      task.flags |= Flag.Exempt;
      core.submit(task, 0);
    };
    if (this.isSequenced) post();
    else core.live.afterAll(post);
  }

  /**
   * Where a post goes now. Create a task on it at once: a key's source lives only as long as its tasks.
   * @internal
   */
  taskSource(core: RunnerCore = this.binding.core): TaskSource {
    if (this.source?.runner === core) return this.source;
    if (this.source !== undefined) (this.sources ??= new WeakMap()).set(this.source.runner, this.source);
    return (this.source = this.sources?.get(core) ?? this.createSource(core));
  }

  /** @internal */
  peekSource(core: RunnerCore): TaskSource | undefined {
    return this.taskSource(core);
  }

  /** @internal */
  protected get isSequenced(): boolean {
    return this.taskSource().isSequence;
  }

  /** @internal */
  protected createSource(core: RunnerCore): TaskSource {
    return new TaskSource(core, this);
  }

  private specOf(options: TaskOptions | undefined): TaskSpec {
    return options === undefined ? DEFAULT_SPEC : this.binding.settings.checkWeight(specOf(options));
  }

  private post(body: TaskBody, spec: TaskSpec, delayMs: number): PostedTask {
    const source = this.taskSource();
    const task = source.runner.create(body, spec, source);
    source.runner.submit(task, delayMs);
    return task;
  }
}
