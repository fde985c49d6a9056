import { RunnerSettings } from '../engine/runner-settings.js';
import { wrongArgument } from '../task/argument-checks.js';
import { globalPoolFinder } from './global-pool.js';
import { expected, RUNNER } from './post-target.js';
import { fixedPool, RunnerBinding } from './runner-binding.js';
import type { RunnerOptions } from './task-runner.js';
import type { ThreadPool } from './thread-pool.js';

export function checkPool(name: string, pool: ThreadPool): ThreadPool {
  if (pool?.core === undefined || !(RUNNER in pool)) throw wrongArgument(name, expected('a ThreadPool', pool), pool);
  return pool;
}

/** Checks a runner's options, and ties it to the pool that they name or else to the global one. */
export function bindRunner(options: RunnerOptions, defaultName: string): RunnerBinding {
  const settings = new RunnerSettings(options, defaultName);
  const { pool } = options;
  return new RunnerBinding(settings, pool === undefined ? globalPoolFinder() : fixedPool(checkPool('pool', pool)));
}
