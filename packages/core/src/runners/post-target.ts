import { wrongArgument } from '../task/argument-checks.js';
import type { RunnerBinding } from './runner-binding.js';
import type { RunnerCore } from './runner-core.js';
import type { TaskSource } from './task-source.js';

/** A runner, as the code that posts on a user's behalf sees it. */
export interface PostTarget {
  readonly binding: RunnerBinding;
  taskSource(core?: RunnerCore): TaskSource;
  /** For looking, not posting. Undefined for a key that has no tasks. */
  peekSource(core: RunnerCore): TaskSource | undefined;
}

/** The key under which a runner or a pool gives its PostTarget. */
export const RUNNER = Symbol.for('taskloom.runner');

export function postTargetOf(value: unknown): PostTarget | undefined {
  return (value as { [RUNNER]?: PostTarget } | null | undefined)?.[RUNNER];
}

export function checkRunner(name: string, value: unknown): PostTarget {
  const target = postTargetOf(value);
  if (target === undefined) throw wrongArgument(name, 'a task runner', value);
  return target;
}
