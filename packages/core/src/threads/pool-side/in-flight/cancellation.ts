import type { PostedTask } from '../../../engine/posted-task.js';
import type { Delay } from '../../../scheduler/delay-queue.js';
import { cancelledError, quote } from '../../../task/errors.js';
import { Flag, State } from '../../../task/task-state.js';
import { packError, packErrorOr } from '../../wire/packed-errors.js';
import { ToThread } from '../../wire/protocol.js';
import { AbortKind, SlotState } from '../../wire/slots.js';
import type { LaneSettings } from '../lane-settings.js';
import type { Connection } from '../transport/connection.js';
import { Phase, type WorkerState } from '../worker-state.js';
import type { Batch } from './batch.js';
import type { OutcomeReader } from './outcome-reader.js';
import type { SentTasks } from './sent-tasks.js';

/** How long a task that cannot be taken back from a worker that starts waits there. */
const MAX_START_MS = 30_000;
/** A worker that is silent for this long is stuck: it would have answered a ping, or gone on to its next task. */
const PATIENCE_MS = 250;
/** A neighbour may itself be waiting for an overdue task's sequence or place, so that task's stay has an end. */
const MAX_STAY_MS = 30_000;

/**
 * Stops what one worker runs (G8): by its signal first, and after the grace by killing the worker.
 *
 * Where tasks share the worker, that would fail their neighbours too. So the task is overdue, and the worker drains. It
 * is killed when the others have finished or it has stopped answering, and spared if the overdue tasks end first.
 */
export class Cancellation {
  /** The names of the overdue tasks, by number. A slot that was abandoned while its module loaded has none. */
  readonly overdue = new Map<number, string | undefined>();
  private pingTimer: Delay | undefined = undefined;

  constructor(
    private readonly lane: LaneSettings,
    private readonly state: WorkerState,
    private readonly connection: Connection,
    private readonly sent: SentTasks,
    private readonly reader: OutcomeReader,
    private readonly batch: Batch,
    private readonly kill: (summary?: string) => void,
  ) {}

  /** Fires the signal of a task that the worker has. */
  abort(task: PostedTask): void {
    const { connection } = this;
    const kind = !task.isAbandoned
      ? AbortKind.Shutdown
      : task.state === State.TimedOut || !task.hasEnded
        ? AbortKind.Timeout
        : AbortKind.Cancel;
    // A worker drops the abort of a task that it has not been shown.
    this.batch.publish(false);
    // The message first, so that the reason is there when a busy loop sees the mark.
    const plain = (): Error => cancelledError(task.name);
    try {
      connection.post([ToThread.Abort, task.slot, kind, packErrorOr(task.abortReason, plain)]);
    } catch {
      // Less can cross to a process than to a thread.
      connection.post([ToThread.Abort, task.slot, kind, packError(plain())]);
    }
    if (!this.sent.parked.has(task.slot)) connection.transport.markAborted?.(task.slot, kind);
    if (task.isAbandoned) this.startGrace(task.slot, task);
    this.lane.wake();
  }

  /** For a task that was aborted while its worker could not be killed, or was not set up. */
  restartGrace(): void {
    this.reader.collect();
    const { oldest, head } = this.sent;
    if (!this.sent.isEmpty && (oldest === undefined || oldest.isAbandoned)) this.startGrace(head, oldest);
  }

  /** Kills the worker if it is still on slot `number` after the grace. */
  startGrace(number: number, task?: PostedTask): void {
    const { lane, sent } = this;
    const { killAfterMs } = lane;
    if (killAfterMs === Infinity) return;
    let timer: Delay;
    const look = (hasWaited: boolean): void => {
      const { transport } = this.connection;
      this.reader.collect();
      if (sent.parked.has(number)) return this.addOverdue(number, task);
      if (!sent.isInUse(number)) return;
      // The outcomes of earlier tasks may still be on their way.
      if (sent.head !== number) return void (timer = lane.after(killAfterMs, () => look(false)));
      if (lane.tasksPerThread > 1) return this.addOverdue(number, task);
      this.batch.stall();
      if (sent.head !== number || transport.stateOf(number) >= SlotState.Done) return;
      if (!sent.hasWaiting || hasWaited) return this.kill();
      // Either the worker has moved on to what could not be taken back, or it will give that back when this task ends.
      if (!transport.takesBack) timer = lane.after(PATIENCE_MS, () => look(true));
    };
    // A start is not the task's doing. Cut short, it would begin again, and might meet the next cancel.
    const isStarting = !this.state.isSetUp && lane.pool.shutdown === undefined;
    timer = lane.after(isStarting ? Math.max(killAfterMs, MAX_START_MS) : killAfterMs, () => look(false));
    task?.watch({ onFinished: () => timer.cancel() });
  }

  /** Called whenever tasks may have finished. */
  reviewOverdue(): void {
    const { overdue, sent } = this;
    for (const number of overdue.keys()) if (!sent.parked.has(number) && !sent.isInUse(number)) overdue.delete(number);
    if (overdue.size === 0) return this.close();
    // One that is still behind them in a slot could not be taken back, so the worker has moved on to it.
    if (sent.underWay.filter((task) => overdue.has(task.slot)).length === sent.count + sent.parked.size)
      this.killForOverdue();
  }

  close(): void {
    this.overdue.clear();
    this.pingTimer?.cancel();
  }

  private addOverdue(number: number, task: PostedTask | undefined): void {
    const { lane } = this;
    if (this.overdue.size === 0) this.ping(lane.now() + MAX_STAY_MS);
    this.overdue.set(number, task?.name);
    if (task !== undefined) {
      // Its end is certain now, so a retry waits for it and a shutdown need not.
      task.flags |= Flag.Killed;
      lane.pool.shutdown?.forget(task);
    }
    this.state.moveTo(Phase.Draining);
    this.batch.takeBack();
    this.reviewOverdue();
    lane.wake();
  }

  private ping(endOfStay: number): void {
    const { lane, connection, overdue } = this;
    connection.transport.hasAnswered = false;
    connection.post([ToThread.Ping]);
    this.pingTimer = lane.after(Math.max(lane.killAfterMs, PATIENCE_MS), () => {
      this.reader.collect();
      this.reviewOverdue();
      if (overdue.size === 0) return lane.wake();
      // A task that could not be taken back can be overdue before it has begun. The silence is then a neighbour's work.
      const isBlameless = [...overdue.keys()].every((number) => this.sent.numbered(number)?.has(Flag.Begun) === false);
      if ((connection.transport.hasAnswered || isBlameless) && lane.now() < endOfStay) this.ping(endOfStay);
      else this.killForOverdue();
    });
  }

  private killForOverdue(): void {
    const [name] = this.overdue.values();
    const culprit = name === undefined ? 'the loading of a module' : `task ${quote(name)}`;
    this.close();
    this.kill(`was ended, because ${culprit} went on there after a cancel or a timeout`);
  }
}
