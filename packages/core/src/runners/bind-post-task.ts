import { host } from '#host';
import { copyContext } from '../host/copy-context.js';
import type { AsyncContext } from '../host/host.js';
import { checkFunction } from '../task/argument-checks.js';
import { TaskSpec } from '../task/task-spec.js';
import { checkRunner } from './post-target.js';
import type { TaskRunner } from './task-runner.js';

/** The key under which a bound callback gives the function that a call from another thread goes to. */
export const BOUND_CALLBACK = Symbol.for('taskloom.boundCallback');

/**
 * Calling the result posts `callback` to `runner`. It may be an argument of a thread task, and called from
 * there: its calls are posted in order, and ahead of that task's reply.
 */
export function bindPostTask<A extends unknown[]>(
  runner: TaskRunner,
  callback: (...args: A) => unknown,
): (...args: A) => void {
  const target = checkRunner('runner', runner);
  const spec = new TaskSpec({ name: checkFunction('callback', callback).name || 'callback' });

  function post(args: A, context: AsyncContext | undefined): void {
    const source = target.taskSource();
    source.runner.submit(
      source.runner.create(() => callback(...args), spec, source, context),
      0,
    );
  }

  // Another thread has no async context to pass on, so its calls get the one in which the callback was bound.
  const context = host.captureContext();
  const postFromThread = (args: A): void => post(args, copyContext(host, context));
  return Object.assign((...args: A) => post(args, undefined), { [BOUND_CALLBACK]: postFromThread });
}
