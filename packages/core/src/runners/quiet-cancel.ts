// Where cancels are routine, `handle.then(show)` must not need a `catch` for them. Other failures stay as loud as ever.
import type { PostedTask } from '../engine/posted-task.js';
import { expectRejection } from '../host/expected-rejections.js';
import { State } from '../task/task-state.js';

type Then = (this: unknown, onCompleted?: unknown, onRejected?: unknown) => Promise<unknown>;

const ignore = (): void => {};

/** Has the task's cancel count as handled in every promise that is chained to its handle. */
export function quietWhenCancelled(task: PostedTask): PostedTask {
  const isCancel = (error: unknown): boolean => task.state === State.Cancelled && error === task.error;

  /** `catch` and `finally` go through `then`. */
  function quietChainsOf<T extends PromiseLike<unknown>>(thenable: T): T {
    function then(onCompleted?: unknown, onRejected?: unknown): unknown {
      const inherited = Reflect.get(Object.getPrototypeOf(thenable) as object, 'then', thenable) as Then;
      return follow(inherited.call(thenable, onCompleted, onRejected));
    }
    return Object.defineProperty(thenable, 'then', { value: then, writable: true, configurable: true });
  }

  function follow(chained: Promise<unknown>): Promise<unknown> {
    const follower = new Promise((resolve, reject) => {
      chained.then(resolve, (error: unknown) => {
        if (isCancel(error)) void Promise.prototype.then.call(follower, undefined, ignore);
        reject(error);
      });
    });
    return quietChainsOf(follower);
  }

  // An async function that awaits the handle has a promise that no chain leads to.
  task.watch({ onEnded: () => task.state === State.Cancelled && expectRejection(task.error) });
  return quietChainsOf(task);
}
