import type { Carrier } from '../../../engine/lane.js';
import type { PostedTask } from '../../../engine/posted-task.js';
import { notCloneableError, quote } from '../../../task/errors.js';
import { Flag, Place, State } from '../../../task/task-state.js';
import type { LaneSettings } from '../lane-settings.js';
import type { Connection } from '../transport/connection.js';
import type { Transport } from '../transport/transport.js';
import type { WorkerState } from '../worker-state.js';
import { CallWriter } from './call-writer.js';
import type { OutcomeReader } from './outcome-reader.js';
import type { SentTasks } from './sent-tasks.js';
import { BATCH_MS, costOf } from './task-costs.js';

/** Moving less work than this to another worker costs more than it saves. */
const WORTH_SHARING_MS = 0.001;
/** How far a task may overrun before what waits behind it is taken back. No more than this is expected of it, either. */
const OVERRUN_MS = 4;
/** A result that is expected this soon is worth waiting for in a loop. */
const WATCH_UNDER_MS = 0.02;

/** Returns a task that no worker has begun to where it came from. Tasks come back newest first, so to the front. */
function giveBack(task: PostedTask): void {
  const { runner, source } = task;
  if (task.hasEnded) runner.release(task);
  else if (!source.reclaim(task)) runner.laneFor(task).post(task, source.rankOf(task), true);
}

/**
 * The tasks that wait on one worker: sends them, and takes them back.
 *
 * Tasks that are to run elsewhere are taken back newest first, up to the first that the worker has claimed. So
 * what stays on the worker is always the front of each sequence.
 */
export class Batch {
  private readonly transport: Transport;
  readonly writer: CallWriter;
  private polledHead = -1;
  private polledAt = 0;
  /** A getter among a task's arguments may be running. What is ahead of that task must stay, or it would overtake. */
  private isWriting = false;
  /** The tasks that their runners wanted back and could not have at once, and whether that was to drop them. */
  private readonly wanted = new Map<PostedTask, boolean>();

  constructor(
    private readonly lane: LaneSettings,
    private readonly state: WorkerState,
    connection: Connection,
    private readonly sent: SentTasks,
    private readonly reader: OutcomeReader,
    private readonly carrier: Carrier<PostedTask>,
  ) {
    this.transport = connection.transport;
    this.writer = new CallWriter(connection);
  }

  get isOpen(): boolean {
    return !this.sent.isStalled && !this.sent.isFull && this.transport.takesMore;
  }

  /** Whether what waits here could start elsewhere now, which a follower of the running task could not. */
  get hasWorkToShare(): boolean {
    const { oldest, newest, costMs } = this.sent;
    return (
      this.sent.hasWaiting &&
      costMs > WORTH_SHARING_MS + this.transport.lagMs / 2 &&
      !(oldest?.source.isSequence && oldest.source === newest?.source)
    );
  }

  /** Whether the task may wait behind the others. */
  fits(task: PostedTask): boolean {
    if (this.sent.costMs >= BATCH_MS || costOf(task) >= BATCH_MS) return false;
    if (this.transport.takesBack) return true;
    // Its runner's limits may need its place at once, and a shutdown must not wait with it for a `continue` task.
    const { gate, settings } = task.runner;
    const waitsForContinue = this.sent.newest?.shutdownBehavior === 'continue' && task.shutdownBehavior !== 'continue';
    return gate.isOpen && !settings.dropsOldest && !waitsForContinue;
  }

  /** Puts the task in the next slot, or fails it, or gives it back. The worker sees it after `publish`. */
  send(task: PostedTask): void {
    const { sent, writer } = this;
    const isFirst = sent.isEmpty;
    const costMs = costOf(task);
    let isWritten = false;
    // While its arguments are read, a getter among them could cancel it. It is then treated as running.
    task.place = Place.Running;
    this.isWriting = true;
    try {
      isWritten = writer.write(sent.tail, task, isFirst);
    } catch (cause) {
      this.isWriting = false;
      // Behind others it is tried again when it is first, so that it fails in its turn.
      if (isFirst) return task.runner.fail(task, notCloneableError(`An argument of task ${quote(task.name)}`, cause));
    }
    this.isWriting = false;
    if (!isWritten) {
      sent.isStalled = true;
      return giveBack(task);
    }
    if (isFirst && this.wanted.size > 0) this.wanted.clear();
    task.place = Place.Sent;
    task.thread = this.carrier;
    // Copying counts too, once at each end, which keeps a batch of large arguments small.
    sent.push(task, costMs + 2 * writer.lastCopyMs);
    if (task.has(Flag.Aborted)) this.carrier.abort(task);
  }

  /** Shows the worker what has been sent. With `mayWatch`, a result that is about to come is waited for. */
  publish(mayWatch: boolean): void {
    const { sent } = this;
    this.transport.publish(sent.tail, mayWatch && sent.costMs < WATCH_UNDER_MS ? this.isDone : undefined);
  }

  private readonly isDone = (): boolean => (this.reader.collectSent(), this.sent.isEmpty);

  /** See RunnerCore.withdraw. */
  withdraw(task: PostedTask, toRunLater: boolean): boolean {
    if (task.has(Flag.Begun) || (toRunLater && (task.has(Flag.Moved) || this.isWriting))) return false;
    if (!this.transport.takeBack(task.slot, true)) {
      const isDropped = this.wanted.get(task) === true || (!toRunLater && task.runner.isClosed);
      if (!this.transport.takesBack) this.wanted.set(task, isDropped);
      return false;
    }
    if (toRunLater) this.writer.recall(task);
    this.forget(task);
    return true;
  }

  /** Gives the lane back the tasks that wait here. The one that a worker which is set up is about to start stays. */
  takeBackWaiting(): void {
    this.takeBack(this.state.isSetUp ? 1 : 0);
  }

  /** Called at each poll. A task that takes much longer than expected must not hold up the rest of its batch (G18). */
  checkProgress(now: number): void {
    const { head } = this.sent;
    if (head !== this.polledHead) {
      this.polledHead = head;
      this.polledAt = now;
    } else if (now - this.polledAt > this.transport.lagMs + OVERRUN_MS + Math.min(this.sent.costOf(head), OVERRUN_MS)) {
      this.stall();
    }
  }

  /** Sends nothing more behind the running task, and takes back what waits there. */
  stall(): void {
    if (this.sent.isEmpty) return;
    this.sent.isStalled = true;
    this.sent.isAskedBack = !this.transport.takesBack;
    this.takeBackWaiting();
    this.lane.wake();
  }

  /** Takes back every task that is at least `nearest` slots behind the head, unless the worker has claimed it. */
  takeBack(nearest = 0, evenIfLoading = false): void {
    const { sent } = this;
    if (this.isWriting) return;
    const wanted: PostedTask[] = [];
    for (let distance = sent.span - 1; distance >= nearest; distance--) {
      const task = sent.at(distance);
      if (task === undefined) continue;
      if (task.has(Flag.Moved) || !this.transport.takeBack(task.slot, evenIfLoading)) break;
      this.writer.recall(task);
      this.forget(task);
      giveBack(task);
      if (this.wanted.has(task) && !task.hasEnded) wanted.unshift(task);
    }
    if (wanted.length > 0) this.completeWithdrawals(wanted);
    this.reader.passEmptySlots();
  }

  /** Does what their runners would have done, had they got the tasks back when they asked. The oldest comes first. */
  private completeWithdrawals(tasks: PostedTask[]): void {
    for (const runner of new Set(tasks.map((task) => task.runner))) {
      const own = tasks.filter((task) => task.runner === runner);
      runner.gate.hold(() => {
        runner.gate.regroup(own);
        for (const task of own)
          if (this.wanted.get(task) && runner.withdraw(task, false))
            runner.drop(task, State.Stopped, runner.closedError());
      });
    }
  }

  private forget(task: PostedTask): void {
    this.sent.remove(task);
    task.thread = undefined;
    // The slot may have been the head, which leaves the worker free.
    this.lane.wake();
  }
}
