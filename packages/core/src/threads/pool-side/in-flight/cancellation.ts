import type { PostedTask } from '../../../engine/posted-task.js';
import { cancelledError } from '../../../task/errors.js';
import { State } from '../../../task/task-state.js';
import { AbortKind, type Board, SlotState } from '../../wire/board.js';
import { packError, packErrorOr } from '../../wire/packed-errors.js';
import { ToThread } from '../../wire/protocol.js';
import { OverdueTasks } from './overdue-tasks.js';
import type { ParkedTasks } from '../parked-tasks.js';
import type { SentTasks } from './sent-tasks.js';
import type { ThreadHome } from '../thread-home.js';
import type { ThreadLink } from '../thread-link.js';
import type { ThreadLoad } from '../workers/worker-load.js';

/** Without shared memory, a task cannot be taken back from a thread that starts. This is how long it waits there. */
const LONGEST_START_MS = 30_000;

/** Stops what one thread runs (G8): by its signal first, and then by ending the thread. */
export class TaskAborter {
  /** Set on a thread that tasks share, where ending it is not for one task alone to decide. */
  readonly overdue: OverdueTasks | undefined;

  constructor(
    private readonly link: ThreadLink,
    private readonly home: ThreadHome,
    private readonly board: Board,
    private readonly sent: SentTasks,
    private readonly parked: ParkedTasks,
    load: ThreadLoad,
  ) {
    this.overdue = load.isShared
      ? new OverdueTasks(link, home, board, load, (number) => this.isOnThread(number))
      : undefined;
  }

  /** Fires the signal of a task that the thread has. */
  abort(task: PostedTask): void {
    const kind = !task.isAbandoned
      ? AbortKind.Shutdown
      : task.state === State.TimedOut || !task.hasEnded
        ? AbortKind.Timeout
        : AbortKind.Cancel;
    // The message first, so that the reason is there when a busy loop sees the word.
    const plain = (): Error => cancelledError(task.name);
    try {
      this.link.post([ToThread.Abort, task.slot, kind, packErrorOr(task.abortReason, plain)]);
    } catch {
      // Less can cross to a process than to a thread.
      this.link.post([ToThread.Abort, task.slot, kind, packError(plain())]);
    }
    if (this.parked.get(task.slot) === undefined) this.board.setAbort(task.slot, kind);
    if (task.isAbandoned) this.killLater(task.slot, task);
    this.home.wake();
  }

  /** Starts the grace of a task that was aborted while its thread could not be ended, or was not ready. */
  killIfAborted(): void {
    this.link.collect();
    const { oldest, head } = this.sent;
    if (!this.sent.isEmpty && (oldest === undefined || oldest.isAbandoned)) this.killLater(head, oldest);
  }

  /** Ends the thread if it is still on slot `number` after the grace (G8). */
  killLater(number: number, task?: PostedTask): void {
    const { killAfterMs, pool } = this.home;
    if (killAfterMs === Infinity) return;
    const onDue = (): void => {
      this.link.collect();
      if (this.parked.get(number) !== undefined) return this.overdue!.add(number, task);
      if (!this.sent.isInUse(number)) return;
      // In a browser, the outcomes of earlier tasks may still be on their way.
      if (this.sent.head !== number) return this.killLater(number, task);
      if (this.overdue !== undefined) return this.overdue.add(number, task);
      // If something cannot be taken back, the thread has moved on to it, and that may be the head by now.
      this.link.stall();
      if (this.sent.head === number && !this.sent.hasWaiting && this.board.stateOf(number) < SlotState.Done)
        this.link.end();
    };
    // A start is not the task's doing. Cut short, it would begin again, and might meet the next cancel.
    const isStarting = !this.link.isReady && pool.shutdown === undefined;
    const graceMs = isStarting ? Math.max(killAfterMs, LONGEST_START_MS) : killAfterMs;
    const timer = pool.delays.addAt(onDue, pool.host.now() + graceMs, false);
    task?.watch({ onFinished: () => timer.cancel() });
  }

  private isOnThread(number: number): boolean {
    return this.parked.get(number) !== undefined || this.sent.isInUse(number);
  }
}
