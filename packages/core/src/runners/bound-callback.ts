// What a bound callback and the pool's end of a worker both know.
import type { PoolCore } from '../engine/pool-core.js';
import type { PostedTask } from '../engine/posted-task.js';

/** The key under which a bound callback gives the function that a call from another thread goes to. */
export const BOUND_CALLBACK = Symbol.for('taskloom.boundCallback');

/** Who on a worker has made a call or a post. A set-up, a tear-down and a timer between tasks have no task. */
export interface Poster {
  readonly pool: PoolCore;
  readonly task: PostedTask | undefined;
}

/** Whether a shutdown is under way and waits for the poster, which may need what it posts in order to end (G12). */
export function isAwaitedByShutdown({ pool, task }: Poster): boolean {
  return pool.shutdown !== undefined && task?.hasEnded === false && task.shutdownBehavior !== 'continue';
}
