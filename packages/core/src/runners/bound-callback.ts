// What a bound callback and the pool's end of a worker both know.
import type { PoolCore } from '../engine/pool-core.js';
import type { PostedTask } from '../engine/posted-task.js';
import { Flag } from '../task/task-state.js';

/** The key under which a bound callback gives the function that a call from another thread goes to. */
export const BOUND_CALLBACK = Symbol.for('taskloom.boundCallback');

/** Who on a worker has made a call or a post. A set-up, a tear-down and a timer between tasks have no task. */
export interface Poster {
  readonly pool: PoolCore;
  readonly task: PostedTask | undefined;
}

/**
 * Keeps a shutdown that waits for the poster from refusing or dropping `task`, without which the poster may not be
 * able to finish (G12). Ahead of any shutdown, that is known only of a 'block' poster.
 */
export function protectFromShutdown(task: PostedTask, { pool: { shutdown }, task: poster }: Poster): void {
  const isClosure = typeof task.body === 'function';
  if (poster === undefined) {
    if (shutdown?.isOver && isClosure) task.flags |= Flag.FromTearDown | Flag.Blocks;
    return;
  }
  if (poster.hasEnded) return;
  // The last task of a line may post no successor, but its callbacks are still heard.
  if (poster.shutdownBehavior === 'block' && (isClosure || !poster.has(Flag.EndsLine)))
    task.flags |= Flag.Blocks | (poster.flags & Flag.EndsLine);
  else shutdown?.notePost(task, poster);
}
