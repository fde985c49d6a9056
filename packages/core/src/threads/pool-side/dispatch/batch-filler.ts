import type { PostedTask } from '../../../engine/posted-task.js';
import type { ReadyQueue } from '../../../scheduler/ready-queue.js';
import type { Rank } from '../../../task/traits.js';
import type { PoolWorker } from '../workers/pool-worker.js';
import type { Placement } from './placement.js';

/**
 * Adds to a worker's batch: up to `share` ready tasks, each with what follows it in its sequence. A sequence
 * whose turn began in an earlier batch goes on only while nothing else is ready (G3).
 */
export function fillBatch(
  worker: PoolWorker,
  scheduler: ReadyQueue<PostedTask>,
  placement: Placement,
  floor: Rank,
  share: number,
  isNewTurn: boolean,
): void {
  const before = worker.load.count;
  while (worker.acceptsMore) {
    const previous = worker.load.newestTask;
    let task = previous?.source.peekFollower(previous);
    if (
      task !== undefined &&
      worker.batch.fits(task) &&
      placement.suits(task, worker) &&
      scheduler.levelFor(task.source.rankOf(task)) === worker.rank &&
      (isNewTurn || scheduler.peek(floor) === undefined)
    ) {
      task.source.takeFollower(task);
    } else {
      task = share-- > 0 ? placement.pick(scheduler.peek(floor), worker) : undefined;
      if (task === undefined || !worker.batch.fits(task)) break;
      if (scheduler.rankOf(task) !== worker.rank || worker.rank < scheduler.topRank) break;
      scheduler.take(task);
      isNewTurn = true;
    }
    placement.noteSent(task, worker);
    worker.batch.send(task);
  }
  if (worker.load.count > before) worker.batch.publish(false);
}
