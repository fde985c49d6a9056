import { abortableWait } from '../task/abort-subscription.js';
import { checkDelay } from '../task/argument-checks.js';
import { Flag } from '../task/task-state.js';
import type { RemoteTaskRunner, TaskContext } from '../task/task-types.js';
import type { TaskTraits } from '../task/traits.js';
import type { PostedTask } from './posted-task.js';

/** A closure's view of its task. The methods are getters so that they survive destructuring. */
export class RunningClosure implements TaskContext {
  constructor(readonly task: PostedTask) {}

  get id(): number {
    return this.task.id;
  }

  get name(): string {
    return this.task.name;
  }

  get traits(): Readonly<TaskTraits> {
    return this.task.traits;
  }

  get runner(): RemoteTaskRunner {
    return this.task.source.facade;
  }

  get signal(): AbortSignal {
    return this.task.signal;
  }

  get throwIfAborted(): () => void {
    const { task } = this;
    return () => {
      // No timer can fire while the closure computes, so its timeout is checked here.
      task.extras?.timeout?.fireIfDue();
      if (task.has(Flag.Aborted)) throw task.abortReason;
    };
  }

  get yield(): () => Promise<void> {
    const { task } = this;
    return () => task.runner.pool.loop.yield(task);
  }

  get sleep(): (ms: number) => Promise<void> {
    const { task } = this;
    return (ms) => {
      const delayMs = checkDelay('ms', ms);
      return abortableWait(task.signal, (resolve) => {
        const delay = task.runner.pool.delays.add(resolve, delayMs);
        return () => delay.cancel();
      });
    };
  }
}
