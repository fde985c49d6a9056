import { checkLimit } from '../task/argument-checks.js';
import { bindRunner, CONCURRENT_OPTIONS } from './bind-runner.js';
import { PostingRunner } from './posting-runner.js';
import type { RunnerOptions } from './task-runner.js';

/** Up to `maxConcurrency` tasks at a time, the most urgent first. */
export class ParallelTaskRunner extends PostingRunner {
  constructor(options: RunnerOptions & { maxConcurrency?: number } = {}) {
    super(bindRunner(options, 'parallel', CONCURRENT_OPTIONS));
    if (options.maxConcurrency !== undefined) this.maxConcurrency = options.maxConcurrency;
  }

  /** Default Infinity. Lowering it stops no running task: the next starts once fewer than that run. */
  get maxConcurrency(): number {
    return this.binding.settings.maxConcurrency;
  }

  set maxConcurrency(limit: number) {
    this.binding.settings.maxConcurrency = checkLimit('maxConcurrency', limit);
    this.recallTurns();
  }
}
