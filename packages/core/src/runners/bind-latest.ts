import type { PostedTask, TaskWatcher } from '../engine/posted-task.js';
import type { Host } from '../host/host.js';
import { checkDelay, checkFunction, optional } from '../task/argument-checks.js';
import type { OptionNames } from '../task/option-names.js';
import { specOf, TASK_OPTIONS } from '../task/task-spec.js';
import { Flag, Place, State } from '../task/task-state.js';
import type { TaskHandle, TaskOptions } from '../task/task-types.js';
import { checkTask } from '../task/thread-call.js';
import { checkRunner } from './post-target.js';
import { quietWhenCancelled } from './quiet-cancel.js';
import type { Task, TaskRunner } from './task-runner.js';
import type { ThreadPool } from './thread-pool.js';

/** The options of {@link bindLatest}. Those of a post apply to each call. */
export interface BindLatestOptions extends TaskOptions {
  /** A task starts only once there has been no call for this long. */
  debounceMs?: number;
  /** Tasks start at least this far apart. The first starts at once, and the last call is never lost. */
  throttleMs?: number;
}

const LATEST_OPTIONS: OptionNames<BindLatestOptions> = /* @__PURE__ */ Object.assign(
  { debounceMs: 'wait', throttleMs: 'interval maxWait' },
  TASK_OPTIONS,
);

const nothing = (): void => {};

/**
 * Makes a function of which only the latest call counts. Each call cancels the one before, whether that waits or runs,
 * and posts the task that `makeTask` returns. A cancelled call's handle rejects, but needs no `catch`.
 *
 * `cancel()` cancels the latest call. Disposing does so too, and later calls are cancelled from the start.
 */
export function bindLatest<A extends unknown[], R>(
  runner: TaskRunner | ThreadPool,
  makeTask: (...args: A) => Task<R>,
  options?: BindLatestOptions,
): ((...args: A) => TaskHandle<R>) & Disposable & { cancel(): void } {
  const target = checkRunner('runner', runner);
  checkFunction('makeTask', makeTask);
  const spec = target.binding.settings.checkWeight(specOf(options, LATEST_OPTIONS));
  const debounceMs = optional('debounceMs', options?.debounceMs, checkDelay) ?? 0;
  const throttleMs = optional('throttleMs', options?.throttleMs, checkDelay) ?? 0;

  let latest: PostedTask | undefined;
  let isDisposed = false;
  /** With its clock, since a runner follows a test onto virtual time and back. */
  let lastStart: { host: Host; at: number } | undefined;

  function noteStart({ runner: { pool } }: PostedTask): void {
    lastStart = { host: pool.host, at: pool.host.now() };
  }

  const watcher: TaskWatcher = {
    onBegun: noteStart,
    onEnded(task) {
      if (task === latest) latest = undefined;
    },
  };

  /** A listener of the task's signal may call again, and that call is older than the one that cancels. */
  function cancel(): void {
    while (latest !== undefined) {
      const task = latest;
      const wasNoted = task.has(Flag.Begun);
      latest = undefined;
      task.cancel();
      // A thread does not announce every start, but one that cannot give the task back has begun it.
      if (!wasNoted && task.place === Place.Sent) noteStart(task);
    }
  }

  function call(...args: A): TaskHandle<R> {
    cancel();
    const body = isDisposed ? nothing : checkTask('The result of makeTask', makeTask(...args));
    // makeTask may have called again too.
    cancel();
    const source = target.taskSource();
    const core = source.runner;
    const task = quietWhenCancelled(core.create(body, spec, source));
    if (isDisposed) {
      core.drop(task, State.Cancelled, undefined);
    } else {
      const { host } = core.pool;
      const untilFree = lastStart?.host === host ? lastStart.at + throttleMs - host.now() : 0;
      (latest = task).watch(watcher);
      core.submit(task, Math.max(spec.delayMs, debounceMs, untilFree));
    }
    return task as PostedTask<R>;
  }

  function dispose(): void {
    isDisposed = true;
    cancel();
  }

  return Object.assign(call, { cancel, [Symbol.dispose]: dispose });
}
