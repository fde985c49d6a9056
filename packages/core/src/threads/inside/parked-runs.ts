import type { AsyncStore, ThreadScope } from '../../host/thread-host.js';
import { shared } from '../../task/shared-state.js';
import type { OutcomeWriter } from './outcome-writer.js';
import type { RunningTask } from './running-task.js';

/**
 * The async tasks of a thread that they share. A task whose function has returned a promise is parked: it gives up its
 * slot, so that the next can start, and its outcome follows by message.
 */
export class ParkedRuns {
  private readonly byNumber = new Map<number, RunningTask>();
  /** Where there is none, a task knows itself only up to its first await. */
  private readonly store: AsyncStore<RunningTask> | undefined;

  constructor(
    private readonly scope: ThreadScope,
    private readonly outcomes: OutcomeWriter,
    private readonly beforeOutcome: () => void,
  ) {
    const store = (this.store = scope.createStore?.());
    if (store === undefined) return;
    shared.ambientTask = () => {
      const task = store.getStore();
      return task?.isOver ? undefined : task;
    };
  }

  get(number: number): RunningTask | undefined {
    return this.byNumber.get(number);
  }

  /** Runs a task's function so that `currentTask()` finds that task, whatever its neighbours do meanwhile. */
  enter(task: RunningTask, invoke: () => unknown): void {
    const { store, scope } = this;
    try {
      scope.host.runDetached(store === undefined ? invoke : () => store.run(task, invoke));
    } finally {
      shared.currentTask = undefined;
    }
  }

  /** Returns the time at which it gave up its slot. */
  park(task: RunningTask, result: PromiseLike<unknown>, startedAt: number): number {
    const end = (isOk: boolean, outcome: unknown): void => {
      task.isOver = true;
      this.byNumber.delete(task.number);
      this.beforeOutcome();
      this.outcomes.write(task, isOk, outcome, startedAt, 0);
    };
    this.byNumber.set(task.number, task);
    Promise.resolve(result).then(
      (value) => end(true, value),
      (error) => end(false, error),
    );
    return this.outcomes.park(task, startedAt);
  }
}
