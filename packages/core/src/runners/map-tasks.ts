import { checkBoolean, checkFunction, checkLimit, checkSignal, optional } from '../task/argument-checks.js';
import { checkOptions, type OptionNames } from '../task/option-names.js';
import { checkSource } from '../task/source-reader.js';
import { TASK_OPTIONS, TaskSpec } from '../task/task-spec.js';
import type { Outcome, TaskOptions, ThreadTask } from '../task/task-types.js';
import { targetOf } from '../task/thread-call.js';
import { getGlobalThreadPool } from './global-pool.js';
import { MapSource } from './map-source.js';
import { checkRunner } from './post-target.js';
import { TaskMap } from './task-map.js';
import type { ClosureContext, TaskRunner } from './task-runner.js';
import type { ThreadPool } from './thread-pool.js';

/** The options of {@link mapTasks}. `signal` ends the whole loop; the other options of a post apply to each item's task. */
export interface MapTasksOptions extends TaskOptions {
  /** Where the tasks are posted, and so what limits them. Default: the global pool. */
  runner?: TaskRunner | ThreadPool;
  /** Default true: results come in the order of their items. False gives each as soon as it is ready. */
  ordered?: boolean;
  /** The most items that are pulled and not yet read. The default keeps every worker busy, also on tiny tasks. */
  window?: number;
  /** Gives an {@link Outcome} for each item in place of its result, and goes on after a failure. Default false. */
  settled?: boolean;
}

/** What {@link mapTasks} returns. It can be read once, and nothing runs until it is. */
export interface TaskResults<R> extends AsyncIterable<R> {
  /** Reads all the results that are left. */
  toArray(): Promise<R[]>;
}

const MAP_OPTIONS: OptionNames<MapTasksOptions> = /* @__PURE__ */ (() => ({
  ...TASK_OPTIONS,
  runner: 'pool',
  ordered: 'preserveOrder',
  window: 'backpressure',
  settled: 'stopOnError allSettled continueOnError',
  'a runner with maxConcurrency': 'concurrency maxConcurrency limit',
}))();

/** A parallel loop that, with `settled: true`, gives each item's {@link Outcome} and goes on after a failure. */
export function mapTasks<T, R, S extends boolean = true>(
  items: Iterable<T> | AsyncIterable<T>,
  mapper: (item: T, index: number, context: ClosureContext) => R | ThreadTask<R> | PromiseLike<R | ThreadTask<R>>,
  options: MapTasksOptions & { settled: S },
): TaskResults<S extends true ? Outcome<R> : R>;
/**
 * A parallel loop: runs `mapper` as a closure for each item. A thread task that it returns runs on a thread.
 *
 * ```ts
 * for await (const size of mapTasks(paths, (path) => images.resize(path))) console.log(size);
 * ```
 *
 * Items are pulled only as there is room, so an endless source or a slow reader holds bounded memory. The first
 * failure, an abort, or leaving the loop cancels the rest and closes the source.
 */
export function mapTasks<T, R>(
  items: Iterable<T> | AsyncIterable<T>,
  mapper: (item: T, index: number, context: ClosureContext) => R | ThreadTask<R> | PromiseLike<R | ThreadTask<R>>,
  options?: MapTasksOptions,
): TaskResults<R>;
export function mapTasks<T>(
  items: Iterable<T> | AsyncIterable<T>,
  mapper: (item: T, index: number, context: ClosureContext) => unknown,
  options: MapTasksOptions = {},
): TaskResults<unknown> {
  if (typeof (items as Partial<Iterable<T>> | undefined)?.[Symbol.iterator] !== 'function')
    checkSource('items', items as AsyncIterable<T>, 'an iterable or an async iterable');
  const threadFunction = targetOf(checkFunction('mapper', mapper));
  const { runner, ordered, settled, window, signal, name } = checkOptions('options', options, MAP_OPTIONS);
  const taskName = threadFunction?.taskName ?? (mapper.name || 'mapTasks');
  const spec = new TaskSpec({ ...options, name: name ?? taskName, signal: undefined });
  const target = checkRunner('runner', runner === undefined ? getGlobalThreadPool() : runner);
  return new TaskMap<T, unknown>(new MapSource(items), {
    // A function of a thread module would try to send the context to the thread.
    mapper: threadFunction === undefined ? mapper : (item) => (mapper as (item: T) => unknown)(item),
    spec: target.binding.settings.checkWeight(spec),
    signal: optional('signal', signal, checkSignal),
    isOrdered: optional('ordered', ordered, checkBoolean) ?? true,
    isSettled: optional('settled', settled, checkBoolean) ?? false,
    window: optional('window', window, checkLimit),
    target,
  });
}
