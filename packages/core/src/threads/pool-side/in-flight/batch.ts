import type { PostedTask } from '../../../engine/posted-task.js';
import { notCloneableError, quote } from '../../../task/errors.js';
import { Flag, Place } from '../../../task/task-state.js';
import { type Board, SlotState } from '../../wire/board.js';
import { ToThread } from '../../wire/protocol.js';
import { BATCH_MS, costOf } from './task-costs.js';
import { type CallWriter, Written } from './call-writer.js';
import type { OutcomeReader } from './outcome-reader.js';
import type { SentTasks } from './sent-tasks.js';
import type { ThreadHome } from '../thread-home.js';
import type { ThreadLink } from '../thread-link.js';

/** Moving less work than this to another thread costs more than it saves. */
const WORTH_SHARING_MS = 0.001;
/** How far a task may overrun before what waits behind it is taken back. No more than this is expected of it, either. */
const OVERRUN_MS = 4;
/** A result that is expected this soon is waited for in a loop, which saves waking the event loop. */
const WATCH_UNDER_MS = 0.02;

/**
 * The tasks that wait on one thread: puts them on its board, and takes them back.
 *
 * Tasks that are to run elsewhere are taken back newest first, up to the first that the thread has claimed. So
 * what stays on the thread is always the front of each sequence.
 */
export class Batch {
  private published = 0;
  private polledHead = -1;
  private polledAt = 0;
  /** A getter among a task's arguments may be running. What is ahead of that task must stay, or it would overtake. */
  private isWriting = false;

  constructor(
    private readonly link: ThreadLink,
    private readonly home: ThreadHome,
    private readonly board: Board,
    private readonly sent: SentTasks,
    private readonly writer: CallWriter,
    private readonly reader: OutcomeReader,
  ) {}

  /** Whether what waits here could start elsewhere now, which a follower of the running task could not. */
  get hasWorkToShare(): boolean {
    const { oldest, newest, costMs } = this.sent;
    return (
      this.sent.hasWaiting &&
      costMs > WORTH_SHARING_MS &&
      !(oldest?.source.isSequence && oldest.source === newest?.source)
    );
  }

  hasTimeFor(task: PostedTask): boolean {
    return this.sent.costMs < BATCH_MS && costOf(task) < BATCH_MS;
  }

  /** Puts the task in the next slot, or fails it, or gives it back. The thread sees it after `publish`. */
  send(task: PostedTask): void {
    const { sent } = this;
    const isFirst = this.sent.isEmpty;
    let costMs = costOf(task);
    let written: Written;
    // While its arguments are read, a getter among them could cancel it. It is then treated as running.
    task.place = Place.Running;
    this.isWriting = true;
    try {
      written = this.writer.write(sent.tail, task, isFirst);
      this.isWriting = false;
    } catch (cause) {
      this.isWriting = false;
      // Behind others it is tried again when it is first, so that it fails in its turn.
      if (isFirst) return task.runner.fail(task, notCloneableError(`An argument of task ${quote(task.name)}`, cause));
      written = Written.Declined;
    }
    if (written === Written.Declined) {
      this.sent.isStalled = true;
      return task.hasEnded ? task.runner.release(task) : this.home.giveBack(task);
    }
    if (written === Written.LastOnBoard) sent.isStalled = true;
    if (written === Written.Pinned) {
      sent.pinned = task;
      task.flags |= Flag.Moved;
    }
    // Copying counts too, once at each end, which keeps a batch of large arguments small.
    costMs += 2 * this.writer.lastCopyMs;
    task.place = Place.Sent;
    task.thread = this.link;
    sent.push(task, costMs);
    if (task.has(Flag.Aborted)) this.link.abort(task);
  }

  /** Shows the thread what has been sent. With `mayWatch`, a result that is about to come is waited for. */
  publish(mayWatch: boolean): void {
    const { board, sent } = this;
    if (this.published === sent.tail || !this.home.threadHost.sharesMemory) return;
    const watches = mayWatch && sent.costMs < WATCH_UNDER_MS && this.home.threadHost.maySpin && !board.threadSleeps;
    if (watches) board.swapPoolListens(false);
    board.tail = this.published = sent.tail;
    if (board.threadSleeps && board.swapThreadSleeps(false)) this.link.post([ToThread.Ring]);
    if (watches) this.reader.watch();
  }

  /** See RunnerCore.withdraw. */
  withdraw(task: PostedTask, toRunLater: boolean): boolean {
    const { board } = this;
    if (!this.home.threadHost.sharesMemory || (toRunLater && (task === this.sent.pinned || this.isWriting)))
      return false;
    if (!board.swapState(task.slot, SlotState.Queued, SlotState.Free)) {
      if (!board.swapState(task.slot, SlotState.Loading, SlotState.Abandoned)) return false;
    }
    if (toRunLater) this.writer.recall(task);
    this.forget(task);
    return true;
  }

  /** Gives the lane back the tasks that wait here. The one that a ready thread is about to start stays. */
  takeBackWaiting(): void {
    // Without shared memory, only a thread that has gone is sure not to start what it was sent.
    if (this.home.threadHost.sharesMemory) this.takeBack(this.link.isReady ? 1 : 0);
  }

  /** Called at each poll. A task that takes much longer than expected must not hold up the rest of its batch (G18). */
  checkProgress(now: number): void {
    const { head } = this.sent;
    if (head !== this.polledHead) {
      this.polledHead = head;
      this.polledAt = now;
    } else if (now - this.polledAt > OVERRUN_MS + Math.min(this.sent.costOf(head), OVERRUN_MS)) {
      this.stall();
    }
  }

  /** Sends nothing more behind the running task, and takes back what waits there. */
  stall(): void {
    if (this.sent.isEmpty) return;
    this.sent.isStalled = true;
    this.takeBackWaiting();
    this.home.wake();
  }

  private forget(task: PostedTask): void {
    this.sent.remove(task);
    task.thread = undefined;
    // The slot may have been the head, which leaves the thread free.
    this.home.wake();
  }

  /** Takes back every task that is at least `nearest` slots behind the head, unless the thread has claimed it. */
  takeBack(nearest: number): void {
    const { sent, board } = this;
    if (this.isWriting) return;
    for (let distance = sent.span - 1; distance >= nearest; distance--) {
      const task = sent.at(distance);
      if (task === undefined) continue;
      if (task === this.sent.pinned || task.hasEnded || !board.swapState(task.slot, SlotState.Queued, SlotState.Free))
        break;
      this.writer.recall(task);
      this.forget(task);
      this.home.giveBack(task);
    }
    this.reader.collectEmptySlots();
  }
}
