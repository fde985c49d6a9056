import { workerCode } from '#worker-code';
import { laneFactory, type PoolCore } from '../engine/pool-core.js';
import { streamSupport } from '../runners/posting-runner.js';
import { TaskStream } from '../runners/task-stream.js';
import { threadSupport } from '../runners/thread-pool.js';
import { threadState } from './local/thread-state.js';
import { postToEachThread } from './pool-side/dispatch/each-thread.js';
import { ForwardingLane } from './pool-side/dispatch/forwarding-lane.js';
import { ThreadLane } from './pool-side/dispatch/thread-lane.js';
import { checkThreadOptions } from './pool-side/thread-options.js';

function startMinWorkers(pool: PoolCore): void {
  // A set-up's module may be the very file that makes the pool. So on a thread they wait for the first post.
  if (pool.shutdown !== undefined || threadState.thread !== undefined) return;
  const lane = pool.sharedLane(false) as ThreadLane;
  if (pool.isStarted) lane.group.tend();
  lane.wake();
}

/** Links in the code that runs threads, which a bundle without thread tasks does not hold. */
export function enableThreads(): void {
  // A page fetches the rest ahead of its first task, which will tell if that has failed.
  if (laneFactory.create === undefined) Promise.resolve(workerCode()).catch(() => {});
  laneFactory.create ??= (pool, kind) =>
    new (ForwardingLane.isFor(pool, kind) ? ForwardingLane : ThreadLane)(pool, kind);
  streamSupport.TaskStream ??= TaskStream;
  threadSupport.postToEach ??= postToEachThread;
  threadSupport.adopt ??= (pool) => {
    if (checkThreadOptions(pool).minWorkers > 0) startMinWorkers(pool);
  };
  threadSupport.early.splice(0).forEach(startMinWorkers);
}
