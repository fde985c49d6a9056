import type { PoolCore } from '../../../engine/pool-core.js';
import { quote, TaskloomError } from '../../../task/errors.js';
import { shared } from '../../../task/shared-state.js';
import { specOf } from '../../../task/task-spec.js';
import type { TaskOptions } from '../../../task/task-types.js';
import { ThreadCall } from '../../../task/thread-call.js';
import { BroadcastTasks } from '../workers/broadcast-tasks.js';
import type { PoolWorker } from '../workers/pool-worker.js';
import type { ThreadLane } from './thread-lane.js';

/** A buffer cannot move to several threads, so each gets a copy. A mark serves one encoding, and this is that one. */
function withoutTransfers(call: ThreadCall, worker: PoolWorker | undefined): ThreadCall {
  if (shared.transfers === undefined) return call;
  try {
    worker?.connection.encode(call.args);
  } catch {
    // The task says why its arguments cannot cross.
  }
  return new ThreadCall(call.target, call.args, []);
}

/** See ThreadPool.postToEachThread. */
export function postToEachThread(
  pool: PoolCore,
  call: ThreadCall,
  options: TaskOptions | undefined,
): Promise<unknown[]> {
  const spec = specOf(options);
  const workers = pool.threadLanes.flatMap((lane) => (lane as ThreadLane).group.active);
  if (workers.length === 0 && pool.shutdown?.isDraining === false)
    return Promise.reject(
      new TaskloomError('ERR_RUNNER_CLOSED', `Pool ${quote(pool.settings.name)} has been shut down`),
    );
  const copied = withoutTransfers(call, workers[0]);
  const runs = workers.map(({ load, lane, sent, batch }) =>
    (load.broadcasts ??= new BroadcastTasks(lane, sent, batch)).run(copied, spec),
  );
  return Promise.all(runs).then((results) => results.flat());
}
