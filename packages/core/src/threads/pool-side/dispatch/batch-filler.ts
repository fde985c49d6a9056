import type { PostedTask } from '../../../engine/posted-task.js';
import type { TaskScheduler } from '../../../scheduler/task-scheduler.js';
import type { Rank } from '../../../task/traits.js';
import type { ThreadConnection } from '../workers/pool-worker.js';

/**
 * Adds to a thread's batch: up to `share` ready tasks, each with what follows it in its sequence. A sequence
 * whose turn began in an earlier batch goes on only while nothing else is ready (G3).
 */
export function fillBatch(
  thread: ThreadConnection,
  scheduler: TaskScheduler<PostedTask>,
  floor: Rank,
  share: number,
  isNewTurn: boolean,
): void {
  const before = thread.taskCount;
  while (thread.acceptsMore) {
    const previous = thread.newestTask;
    let task = previous?.source.peekFollower(previous);
    if (
      task !== undefined &&
      thread.batch.hasTimeFor(task) &&
      scheduler.levelFor(task.source.rankOf(task)) === thread.rank &&
      (isNewTurn || scheduler.peek(floor) === undefined)
    ) {
      task.source.takeFollower(task);
    } else {
      task = share-- > 0 ? scheduler.peek(floor) : undefined;
      if (task === undefined || !thread.batch.hasTimeFor(task)) break;
      if (scheduler.ready.rankOf(task) !== thread.rank || thread.rank < scheduler.ready.topRank) break;
      scheduler.take(task);
      isNewTurn = true;
    }
    thread.batch.send(task);
  }
  if (thread.taskCount > before) thread.batch.publish(false);
}
