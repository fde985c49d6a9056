import type { PostedTask } from '../engine/posted-task.js';
import type { PostTarget } from '../runners/post-target.js';
import { wrongArgument } from '../task/argument-checks.js';
import { shared } from '../task/shared-state.js';
import { DEFAULT_SPEC } from '../task/task-spec.js';
import { Flag } from '../task/task-state.js';
import type { TaskHandle } from '../task/task-types.js';
import { CALL_TARGET, CallKind, type CallTarget, ThreadCall } from '../task/thread-call.js';
import { callTarget, namedFunctions } from './local/call-targets.js';

/** An object that lives on a thread. Calls run there in order. Disposing queues the object's own dispose behind them. */
export type SequenceBound<T> = AsyncDisposable & {
  readonly [K in keyof T as K extends string ? K : never]: T[K] extends (...args: infer A) => infer R
    ? (...args: A) => TaskHandle<Awaited<R>>
    : never;
};

export function createBoundObject(runner: PostTarget, type: unknown, constructorArgs: unknown[]): object {
  const exported = (type as { [CALL_TARGET]?: CallTarget } | undefined)?.[CALL_TARGET];
  if (exported === undefined) throw wrongArgument('type', 'a class of a thread module, such as `module.Store`', type);
  const { module, exportName: className } = exported;
  const objectId = ++shared.lastTaskId;

  function post(target: CallTarget, args: unknown[]): PostedTask {
    const source = runner.taskSource();
    const task = source.runner.create(new ThreadCall(target, [objectId, ...args]), DEFAULT_SPEC, source);
    if (target.kind !== CallKind.Method) task.flags |= Flag.Exempt;
    source.runner.submit(task, 0);
    return task;
  }

  post(callTarget(module, className, CallKind.Construct, `new ${className}`), constructorArgs);

  let disposed: Promise<void> | undefined;
  async function dispose(): Promise<void> {
    // A closed runner takes no more posts, and the object goes with its thread.
    if (!runner.binding.core.isClosed)
      await post(callTarget(module, className, CallKind.Dispose, `dispose ${className}`), []);
  }

  return namedFunctions({ [Symbol.asyncDispose]: () => (disposed ??= dispose()) }, (method) => {
    const target = callTarget(module, method, CallKind.Method, `${className}.${method}`);
    return (...args) => post(target, args);
  });
}
