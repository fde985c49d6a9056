import { RunnerSettings } from '../engine/runner-settings.js';
import { wrongArgument } from '../task/argument-checks.js';
import { checkOptions, type OptionNames } from '../task/option-names.js';
import { TRAITS } from '../task/task-spec.js';
import { globalPoolFinder } from './global-pool.js';
import { expected, RUNNER } from './post-target.js';
import { fixedPool, RunnerBinding } from './runner-binding.js';
import type { RunnerOptions } from './task-runner.js';
import type { ThreadPool } from './thread-pool.js';

const RUNNER_OPTIONS: OptionNames<RunnerOptions> = {
  ...TRAITS,
  name: '',
  metadata: '',
  pool: '',
  maxQueued: 'maxQueue',
  overflow: '',
  rateLimit: 'interval intervalCap limiter',
  'timeoutMs on each post': 'timeout',
  'the method pause': 'autoStart',
  'it on a KeyedTaskRunner': 'maxConcurrencyPerKey maxQueuedPerKey',
};
const CONCURRENCY = 'maxConcurrency concurrency maxConcurrent limit';
const SEQUENCE_OPTIONS: OptionNames<RunnerOptions> = {
  ...RUNNER_OPTIONS,
  'maxConcurrency on a ParallelTaskRunner': CONCURRENCY,
};
export const CONCURRENT_OPTIONS: OptionNames<RunnerOptions & { maxConcurrency?: number }> = {
  ...RUNNER_OPTIONS,
  maxConcurrency: CONCURRENCY,
};

export function checkPool(name: string, pool: ThreadPool): ThreadPool {
  if (pool?.core === undefined || !(RUNNER in pool)) throw wrongArgument(name, expected('a ThreadPool', pool), pool);
  return pool;
}

/** Checks a runner's options, and ties it to the pool that they name or else to the global one. */
export function bindRunner(
  options: RunnerOptions,
  defaultName: string,
  names: typeof RUNNER_OPTIONS = SEQUENCE_OPTIONS,
): RunnerBinding {
  const settings = new RunnerSettings(checkOptions('options', options, names), defaultName);
  const { pool } = options;
  return new RunnerBinding(settings, pool === undefined ? globalPoolFinder() : fixedPool(checkPool('pool', pool)));
}
