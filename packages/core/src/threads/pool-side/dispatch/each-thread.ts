import { workerCode } from '#worker-code';
import type { PoolCore } from '../../../engine/pool-core.js';
import { quote, TaskloomError } from '../../../task/errors.js';
import { shared } from '../../../task/shared-state.js';
import { specOf } from '../../../task/task-spec.js';
import type { TaskOptions } from '../../../task/task-types.js';
import { ThreadCall } from '../../../task/thread-call.js';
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
  const groups = (pool.threadLanes as ThreadLane[]).map((lane) => lane.group);
  const code = workerCode();
  // The pool's `minWorkers` start as soon as their code has come.
  if (typeof code !== 'function' && pool.isStarted && groups.some((group) => group.active.length < group.minimum))
    return code.then(() => (groups.forEach((group) => group.tend()), postToEachThread(pool, call, options)));
  const workers = groups.flatMap((group) => group.active);
  if (workers.length === 0 && pool.shutdown?.isDraining === false)
    return Promise.reject(
      new TaskloomError('ERR_RUNNER_CLOSED', `Pool ${quote(pool.settings.name)} has been shut down`),
    );
  const copied = withoutTransfers(call, workers[0]);
  return Promise.all(workers.map((worker) => worker.broadcast(copied, spec))).then((results) => results.flat());
}
