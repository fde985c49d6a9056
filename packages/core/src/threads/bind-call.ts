import type { PostedTask } from '../engine/posted-task.js';
import { watchForSelfWait } from '../engine/self-wait.js';
import { postsOf } from '../runners/bind-post-task.js';
import type { TaskRunner } from '../runners/task-runner.js';
import { quote } from '../task/errors.js';
import { Flag, Place } from '../task/task-state.js';
import type { ThreadTask } from '../task/task-types.js';
import { Question } from './pool-side/from-worker/question.js';
import type { Answerer } from './pool-side/from-worker/worker-requests.js';
import { ANSWERER } from './pool-side/transport/lives-here.js';

/** As with any closure, a thread task that `callback` returns is run, and its result is the answer. */
export function bindCall<A extends unknown[], T>(
  runner: TaskRunner,
  callback: (...args: A) => ThreadTask<T> | PromiseLike<ThreadTask<T>>,
): (...args: A) => Promise<T>;
/**
 * {@link bindPostTask} with an answer. Calling the result posts `callback` to `runner`, and gives a promise of what
 * that returns. It may be an argument of a thread task, and called from there.
 */
export function bindCall<A extends unknown[], R>(
  runner: TaskRunner,
  callback: (...args: A) => R,
): (...args: A) => Promise<Awaited<R>>;
export function bindCall<A extends unknown[]>(
  runner: TaskRunner,
  callback: (...args: A) => unknown,
): (...args: A) => Promise<unknown> {
  const post = postsOf(runner, callback);

  const answer: Answerer = (requests, postId, args, asker) => {
    const question = new Question(requests, postId, asker);
    const onEnded = (ended: PostedTask): void => {
      if (question.reply(ended.state, ended.error, `The answer of ${quote(ended.name)}`)) return;
      if (ended.has(Flag.Failure)) ended.runner.pool.errors.report(ended.error, ended.info());
    };
    const task = post(
      () => question.work(() => callback(...(args as A))),
      asker,
      (created) => {
        created.flags |= Flag.Observed | Flag.AwaitedByWorker;
        created.watch({ onEnded });
      },
    );
    question.wait(() => task.place === Place.Ready && typeof task.body === 'function' && task.runner.pool.isStarted);
    if (asker.task?.runner === task.runner) watchForSelfWait(asker.task, [task]);
  };

  return Object.assign((...args: A) => post(() => callback(...args)).then(), { [ANSWERER]: answer });
}
