import type { RunnerCore } from '../engine/runner-core.js';
import type { TaskSource } from '../engine/task-source.js';
import { wrongArgument } from '../task/argument-checks.js';
import { internalKey } from '../task/shared-state.js';
import type { RunnerBinding } from './runner-binding.js';

/** A runner, as the code that posts on a user's behalf sees it. */
export interface PostTarget {
  readonly binding: RunnerBinding;
  taskSource(core?: RunnerCore): TaskSource;
  /** For looking, not posting. Undefined for a key that has no tasks. */
  peekSource(core: RunnerCore): TaskSource | undefined;
}

/** The key under which a runner or a pool gives its PostTarget. */
export const RUNNER: unique symbol = /* @__PURE__ */ internalKey('runner') as never;

export function postTargetOf(value: unknown): PostTarget | undefined {
  return (value as { [RUNNER]?: PostTarget } | null | undefined)?.[RUNNER];
}

/** What `value` should have been. Another version's runner or pool looks right, so the error says what is wrong. */
export function expected(kind: string, value: unknown): string {
  const isOthers = typeof Object(value).postTask === 'function' && Symbol.asyncDispose in Object(value);
  return isOthers && postTargetOf(value) === undefined ? `${kind} from this version of taskloom` : kind;
}

export function checkRunner(name: string, value: unknown): PostTarget {
  const target = postTargetOf(value);
  if (target === undefined) throw wrongArgument(name, expected('a task runner', value), value);
  return target;
}
