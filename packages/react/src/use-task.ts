import { checkFunction, checkObject, wrongArgument } from '#core';
import { useEffect, useMemo, useState } from 'react';
import { bindLatest, getGlobalThreadPool, type Task, type TaskOptions, type TaskRunner } from 'taskloom';

/** The options of {@link useTask}. Each post reads them anew, but a change to them alone posts nothing. */
export interface UseTaskOptions extends TaskOptions {
  /** Where to post. Default: the global pool, in no sequence. */
  runner?: TaskRunner;
  /** A task starts only once `deps` have stayed the same for this long. */
  debounceMs?: number;
}

/** What {@link useTask} returns. */
export interface TaskState<T> {
  /** The result of the last task that ended. While another is pending, it is for earlier `deps`. */
  value: T | undefined;
  /** Why the task for the present `deps` failed, if it did. */
  error: unknown;
  /** Whether the task for the present `deps` has yet to end. True on a server, where none is posted. */
  isPending: boolean;
}

interface Ending<T> {
  /** The `deps` that it is for. */
  readonly request?: object;
  readonly value?: T;
  readonly error?: unknown;
}

/**
 * Posts the task that `makeTask` returns, after the first render and whenever `deps` change. The next change cancels
 * it, as does unmounting. `makeTask` is called in an effect, and returns undefined if there is nothing to do.
 */
export function useTask<T>(
  makeTask: () => Task<T> | undefined,
  deps: readonly unknown[],
  options: UseTaskOptions = {},
): TaskState<T> {
  checkFunction('makeTask', makeTask);
  if (!Array.isArray(deps)) throw wrongArgument('deps', 'an array', deps);
  checkObject('options', options);

  // A new object for each change of deps, so that the very render that has the change knows that it is pending.
  const request = useMemo(() => ({}), deps);
  const [ending, setEnding] = useState<Ending<T>>({});
  useEffect(() => start(makeTask, options, (outcome) => setEnding({ request, ...outcome })), [request]);

  const isPending = ending.request !== request;
  const { value } = ending;
  const error = isPending ? undefined : ending.error;
  return useMemo(() => ({ value, error, isPending }), [value, error, isPending]);
}

/** Returns the effect's clean-up, after which `onEnded` is not called. */
function start<T>(
  makeTask: () => Task<T> | undefined,
  { runner, ...options }: UseTaskOptions,
  onEnded: (outcome: Ending<T>) => void,
): (() => void) | undefined {
  let task: Task<T> | undefined;
  try {
    task = makeTask();
  } catch (error) {
    return void onEnded({ error });
  }
  if (task == null) return void onEnded({});

  const post = bindLatest(runner ?? getGlobalThreadPool(), () => task, options);
  let isWanted = true;
  post().then(
    (value) => isWanted && onEnded({ value }),
    (error: unknown) => isWanted && onEnded({ error }),
  );
  return () => {
    isWanted = false;
    post.cancel();
  };
}
