import type { RunnerCore } from '../engine/runner-core.js';
import { Sequence } from '../engine/sequence.js';
import { sharedInternals } from '../task/shared-state.js';
import { bindRunner } from './bind-runner.js';
import { PostingRunner } from './posting-runner.js';
import type { RunnerOptions, TaskRunner } from './task-runner.js';

/**
 * One task at a time, in posting order, on whichever thread is free. State that only its tasks touch
 * needs no lock, even across their awaits.
 */
export class SequencedTaskRunner extends PostingRunner {
  constructor(options: RunnerOptions = {}) {
    super(bindRunner(options, 'sequence'));
  }

  /** @internal */
  protected override createSource(core: RunnerCore): Sequence {
    return new Sequence(core, this);
  }
}

/** A sequence on the global pool. */
export function createTaskRunner(options?: RunnerOptions): SequencedTaskRunner {
  return new SequencedTaskRunner(options);
}

const own = /* @__PURE__ */ sharedInternals<{ runner?: SequencedTaskRunner }>('thread-runner', {});

/** The calling thread's own sequence: on the main thread, the UI runner. Its thread tasks go to the pool. */
export function currentThreadRunner(): TaskRunner {
  const runner = own.runner;
  const core = runner?.binding.existingCore;
  // While the pool shuts down, its 'block' tasks must still find the same sequence.
  if (runner !== undefined && !runner.binding.settings.isShutDown && !core?.pool.shutdown?.isOver) return runner;
  return (own.runner = new SequencedTaskRunner({ name: 'current-thread' }));
}
