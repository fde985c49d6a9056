import { checkBoolean, checkFunction, checkLimit, checkSignal, optional } from '../task/argument-checks.js';
import { checkOptions, type OptionNames } from '../task/option-names.js';
import { checkSource } from '../task/source-reader.js';
import { TASK_OPTIONS, TaskSpec } from '../task/task-spec.js';
import type { TaskOptions, ThreadTask } from '../task/task-types.js';
import { CALL_TARGET, type CallTarget } from '../task/thread-call.js';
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
  'a runner with maxConcurrency': 'concurrency maxConcurrency limit',
  'a catch inside the mapper': 'stopOnError',
}))();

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
  options: MapTasksOptions = {},
): TaskResults<R> {
  if (typeof (items as Partial<Iterable<T>> | undefined)?.[Symbol.iterator] !== 'function')
    checkSource('items', items as AsyncIterable<T>, 'an iterable or an async iterable');
  const threadFunction = (checkFunction('mapper', mapper) as { [CALL_TARGET]?: CallTarget })[CALL_TARGET];
  const { runner, ordered, window, signal, name } = checkOptions('options', options, MAP_OPTIONS);
  const taskName = threadFunction?.taskName ?? (mapper.name || 'mapTasks');
  const spec = new TaskSpec({ ...options, name: name ?? taskName, signal: undefined });
  const target = checkRunner('runner', runner === undefined ? getGlobalThreadPool() : runner);
  return new TaskMap<T, R>(new MapSource(items), {
    // A function of a thread module would try to send the context to the thread.
    mapper: threadFunction === undefined ? mapper : (item) => (mapper as (item: T) => unknown)(item),
    spec: target.binding.settings.checkWeight(spec),
    signal: optional('signal', signal, checkSignal),
    isOrdered: optional('ordered', ordered, checkBoolean) ?? true,
    window: optional('window', window, checkLimit),
    target,
  });
}
