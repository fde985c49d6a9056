import type { PoolCore } from '../../engine/pool-core.js';
import { quote, TaskloomError } from '../../task/errors.js';
import { specOf } from '../../task/task-spec.js';
import type { TaskOptions } from '../../task/task-types.js';
import type { ThreadCall } from '../../task/thread-call.js';
import type { ThreadLane } from './thread-lane.js';

/** See ThreadPool.postToEachThread. */
export function postToEachThread(
  pool: PoolCore,
  call: ThreadCall,
  options: TaskOptions | undefined,
): Promise<unknown[]> {
  const spec = specOf(options);
  const threads = pool.threadLanes.flatMap((lane) => (lane as ThreadLane).group.active);
  if (threads.length === 0 && pool.shutdown?.isDraining === false)
    return Promise.reject(
      new TaskloomError('ERR_RUNNER_CLOSED', `Pool ${quote(pool.settings.name)} has been shut down`),
    );
  return Promise.all(threads.map((thread) => thread.needErrands().run(call, spec))).then((results) => results.flat());
}
