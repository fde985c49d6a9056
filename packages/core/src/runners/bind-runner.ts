import { globalPoolFinder } from '../pool/global-pool.js';
import type { ThreadPool } from '../pool/thread-pool.js';
import { wrongArgument } from '../task/argument-checks.js';
import { fixedPool, RunnerBinding } from './runner-binding.js';
import { RunnerSettings } from './runner-settings.js';
import type { RunnerOptions } from './runner-types.js';

export function checkPool(name: string, pool: ThreadPool): ThreadPool {
  if (typeof pool?.core?.createScheduler !== 'function') throw wrongArgument(name, 'a ThreadPool', pool);
  return pool;
}

/** Checks a runner's options, and ties it to the pool that they name or else to the global one. */
export function bindRunner(options: RunnerOptions, defaultName: string): RunnerBinding {
  const settings = new RunnerSettings(options, defaultName);
  const { pool } = options;
  return new RunnerBinding(settings, pool === undefined ? globalPoolFinder() : fixedPool(checkPool('pool', pool)));
}
