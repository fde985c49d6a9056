import type { PoolCore } from '../../../engine/pool-core.js';
import { quote, TaskloomError } from '../../../task/errors.js';
import { shared } from '../../../task/shared-state.js';
import { specOf } from '../../../task/task-spec.js';
import type { TaskOptions } from '../../../task/task-types.js';
import { ThreadCall } from '../../../task/thread-call.js';
import type { References } from '../../wire/parcel.js';
import { encoderFor } from '../../wire/value-encoder.js';
import type { ThreadLane } from './thread-lane.js';
import { threadOptionsOf } from '../thread-options.js';

/** A buffer cannot move to several threads, so each gets a copy. A mark serves one encoding, and this is that one. */
function withoutTransfers(pool: PoolCore, call: ThreadCall): ThreadCall {
  if (shared.transfers === undefined) return call;
  try {
    encoderFor(threadOptionsOf(pool).host).encode(call.args, { isRemote: () => false } as unknown as References);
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
  const threads = pool.threadLanes.flatMap((lane) => (lane as ThreadLane).group.active);
  if (threads.length === 0 && pool.shutdown?.isDraining === false)
    return Promise.reject(
      new TaskloomError('ERR_RUNNER_CLOSED', `Pool ${quote(pool.settings.name)} has been shut down`),
    );
  const copied = withoutTransfers(pool, call);
  return Promise.all(threads.map((thread) => thread.needErrands().run(copied, spec))).then((results) => results.flat());
}
