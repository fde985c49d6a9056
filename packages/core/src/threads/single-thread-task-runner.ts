import type { RunnerCore } from '../engine/runner-core.js';
import { Sequence } from '../engine/sequence.js';
import { bindRunner } from '../runners/bind-runner.js';
import { PostingRunner } from '../runners/posting-runner.js';
import type { RunnerOptions } from '../runners/task-runner.js';
import { State } from '../task/task-state.js';
import { createBoundObject, type SequenceBound } from './sequence-bound.js';
import type { ThreadClass } from './thread-module.js';

/**
 * A sequence whose thread tasks all run on one thread of its own, started on first need, so they share
 * their modules' state. If that thread dies, the runner closes.
 */
export class SingleThreadTaskRunner extends PostingRunner {
  constructor(options: RunnerOptions = {}) {
    super(bindRunner(options, 'single-thread'));
    this.binding.settings.hasOwnThread = true;
  }

  /** Builds an object on the thread. Its methods may be called at once. */
  create<A extends unknown[], T>(type: ThreadClass<A, T>, ...args: A): SequenceBound<T> {
    return createBoundObject(this, type, args) as SequenceBound<T>;
  }

  /** Closes the runner and drops its timed tasks. Queued tasks still run, and then the thread ends. */
  override shutdown(): void {
    this.close(true);
  }

  /** Drops waiting tasks, aborts the running one, and resolves when the thread is gone. */
  async stop(): Promise<void> {
    this.close(false);
    for (const core of this.binding.cores) {
      core.ownLane?.allowKill();
      for (const task of core.live.list()) core.abort(task, State.Stopped, core.closedError());
      core.ownLane?.closeWhenIdle();
    }
    await this.threadGone();
  }

  /** Runs what is queued, shuts down, and resolves when the thread is gone. */
  override async [Symbol.asyncDispose](): Promise<void> {
    await super[Symbol.asyncDispose]();
    await this.threadGone();
  }

  /** @internal */
  protected override createSource(core: RunnerCore): Sequence {
    return new Sequence(core, this);
  }

  private async threadGone(): Promise<void> {
    for (const { ownLane } of this.binding.cores) await ownLane?.gone;
  }
}
