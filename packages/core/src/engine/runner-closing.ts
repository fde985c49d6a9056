// The steps that a runner's shutdown and a pool's have in common.
import { Flag, Place, State } from '../task/task-state.js';
import type { PostedTask } from './posted-task.js';
import type { RunnerCore } from './runner-core.js';

export function stopRepeats(runner: RunnerCore): void {
  runner.repeats?.forEach((repeat) => repeat.stop());
}

/** Drops the repeats and the delayed tasks. */
export function dropTimedTasks(runner: RunnerCore, reason: Error): void {
  stopRepeats(runner);
  for (let task = runner.delayed.peek(); task !== undefined; task = runner.delayed.peek()) {
    runner.abort(task, State.Stopped, reason);
  }
}

/** Drops the waiting tasks for which `shouldDrop` is true. The rest pass the gate again, since a pause is now void. */
export function dropWaitingTasks(runner: RunnerCore, reason: Error, shouldDrop: (task: PostedTask) => boolean): void {
  const { gate } = runner;
  gate.hold(() => {
    // Off the threads first, or one could start a later task of a sequence after an earlier one was dropped.
    const tasks = runner.live.list();
    gate.regroup(tasks);
    for (const task of tasks) {
      if (task.place === Place.Gone || task.hasEnded || task.has(Flag.Begun) || !shouldDrop(task)) continue;
      if (runner.withdraw(task, false)) runner.drop(task, State.Stopped, reason);
    }
  });
}

/** Closes a runner. One with a thread of its own ends it when the last task has gone. */
export function closeRunner(runner: RunnerCore, keepsQueued: boolean, reason: Error = runner.closedError()): void {
  runner.waits?.announceClosed(reason);
  dropTimedTasks(runner, reason);
  dropWaitingTasks(runner, reason, () => !keepsQueued);
  if (runner.settings.hasOwnThread) runner.live.afterAll(() => void runner.ownLane?.finish());
}
