import {
  checkRunner,
  invalidState,
  type PostedTask,
  type PostTarget,
  quote,
  type RunningClosure,
  wrongArgument,
} from '#core';
import { currentTask, type TaskRunner } from 'taskloom';

/**
 * Asserts that some state is touched from one sequence only. It never accuses correct code, and so has blind spots:
 * while a closure of the sequence is awaiting, any code outside a task passes for it, and in a thread task
 * every check passes.
 */
export class SequenceChecker {
  private target: PostTarget | undefined;

  /** @param runner - Default: the sequence of the running closure, or else that of the first closure to check. */
  constructor(runner?: TaskRunner) {
    const target = (this.target = runner === undefined ? currentSequence() : checkRunner('runner', runner));
    if (runner !== undefined && target!.peekSource(target!.binding.core)?.isSequence === false)
      throw wrongArgument('runner', 'a runner that is a sequence', runner.name, true);
  }

  /** Throws `ERR_INVALID_STATE`, naming both sides, if the caller cannot be a task of the sequence. */
  check(): void {
    const target = (this.target ??= currentSequence());
    if (target === undefined) return;
    const task = currentClosure();
    if (task === undefined ? mayBeWithin(target) : task.source === target.peekSource(task.runner)) return;

    const own = target.binding.settings.name;
    const other = task?.runner.settings.name;
    const caller =
      task === undefined
        ? 'outside any of its tasks'
        : `from task ${quote(task.name)} on ${other === own ? 'another' : 'runner'} ${quote(other!)}`;
    throw invalidState('wrong-sequence', `This code belongs to sequence ${quote(own)}, but was called ${caller}`);
  }
}

/** The closure whose synchronous part is running: the only caller that is known for certain. */
function currentClosure(): PostedTask | undefined {
  return (currentTask() as Partial<RunningClosure> | undefined)?.task;
}

function currentSequence(): PostTarget | undefined {
  const source = currentClosure()?.source;
  return source?.isSequence ? checkRunner('runner', source.facade) : undefined;
}

/** A thread is not told the sequence of its task, and nothing tells which closure goes on after an await. */
function mayBeWithin(target: PostTarget): boolean {
  if (currentTask() !== undefined) return true;
  return target.binding.cores.some((core) => typeof target.peekSource(core)?.runningTask?.body === 'function');
}
