import { globalPool, type GlobalPoolSlot, shared, threadState } from '#core';
import type { ThreadPool } from 'taskloom';
import { playedTask, playedThread } from './played-threads.js';

/** A slot that stands in front of another until it is vacated. */
interface BorrowedSlot extends GlobalPoolSlot {
  behind?: BorrowedSlot;
  isVacated?: boolean;
}

/** Makes `pool` the global one until the returned function is called. Several may be, and end in any order. */
export function installAsGlobal(pool: ThreadPool): () => void {
  const slot: BorrowedSlot = { pool, behind: globalPool.slot };
  globalPool.slot = slot;
  shared.ambientTask = playedTask;
  threadState.ambientThread = playedThread;
  return () => {
    slot.isVacated = true;
    let front: BorrowedSlot = globalPool.slot;
    while (front.isVacated) front = front.behind!;
    globalPool.slot = front;
  };
}
