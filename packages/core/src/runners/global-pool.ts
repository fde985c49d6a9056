import { checkShutdownOptions } from '../engine/pool-settings.js';
import { invalidState } from '../task/errors.js';
import type { ShutdownOptions, ThreadPoolOptions } from '../task/pool-types.js';
import { sharedInternals } from '../task/shared-state.js';
import type { TaskHandle, TaskOptions } from '../task/task-types.js';
import { hasWarnings } from '../task/warning.js';
import type { PoolFinder } from './runner-binding.js';
import type { Task } from './task-runner.js';
import { ThreadPool } from './thread-pool.js';

/** The pool that runners use when they are given none. The test environment swaps the whole slot. */
export interface GlobalPoolSlot {
  /** The latest global pool, running or not. */
  pool?: ThreadPool;
}

export const globalPool: { slot: GlobalPoolSlot } = /* @__PURE__ */ sharedInternals('global-pool', { slot: {} });

/** The global pool, up to the end of its shutdown. */
function livePool(): ThreadPool | undefined {
  const { pool } = globalPool.slot;
  return pool?.core.shutdown?.isOver ? undefined : pool;
}

/** Configures the global pool, with a number of workers or with options. Optional. Throws if there is one already. */
export function initGlobalThreadPool(options: number | ThreadPoolOptions = {}): ThreadPool {
  if (livePool() !== undefined) {
    const advice =
      'configure it before the first post, and in a file that may load twice use getGlobalThreadPool(options)';
    throw invalidState('already-running', `The global pool is already running${hasWarnings ? `: ${advice}` : ''}`);
  }
  return (globalPool.slot.pool = new ThreadPool(typeof options === 'number' ? { workers: options } : options));
}

/**
 * The global pool. If there is none it starts one, and only then do `options` count. So this is the way to configure
 * the pool in a file that a hot reload or prerendering loads again.
 */
export function getGlobalThreadPool(options?: ThreadPoolOptions): ThreadPool {
  return livePool() ?? initGlobalThreadPool(options);
}

/** Shuts the global pool down, if there is one. Its runners then refuse posts until there is a new one. */
export function shutdownGlobalThreadPool(options: ShutdownOptions = {}): Promise<void> {
  checkShutdownOptions(options);
  return livePool()?.shutdown(options) ?? globalPool.slot.pool?.join() ?? Promise.resolve();
}

/** Posts a task in no sequence, on the global pool. */
export function postTask<T>(task: Task<T>, options?: TaskOptions): TaskHandle<T> {
  return getGlobalThreadPool().postTask(task, options);
}

/** For a runner made now. A stray post must not bring a pool back after the shutdown that was to end that runner. */
export function globalPoolFinder(): PoolFinder {
  const endedBefore = livePool() === undefined ? globalPool.slot.pool : undefined;
  const peek = (): ThreadPool | undefined => (globalPool.slot.pool === endedBefore ? undefined : globalPool.slot.pool);
  return { peek, find: () => peek() ?? initGlobalThreadPool() };
}
