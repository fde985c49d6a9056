import { type Board, numberAfter, SlotState } from '../wire/board.js';
import type { OutcomeWriter } from './outcome-writer.js';
import type { SlotRunner } from './slot-runner.js';
import { Spinner } from './spinner.js';
import type { TaskMail } from './task-mail.js';

/** Claims the slots of the board one at a time, in order, and lets the thread's event loop turn between them (G19). */
export class WorkLoop {
  private readonly spinner: Spinner;
  /** The number of the next slot to look at. */
  private next = 0;
  private isWorking = false;
  private sliceEndsAt = Infinity;

  constructor(
    private readonly board: Board,
    private readonly runner: SlotRunner,
    private readonly mail: TaskMail,
    private readonly outcomes: OutcomeWriter,
  ) {
    this.spinner = new Spinner(runner.scope);
  }

  workSoon(): void {
    void Promise.resolve().then(() => this.work());
  }

  async work(): Promise<void> {
    if (this.isWorking) return;
    this.isWorking = true;
    const { board, runner } = this;
    const { host } = runner.scope;
    let ran = 0;
    for (;;) {
      if (this.next === board.tail) {
        if (!this.waitForWork(ran)) break;
        ran = 0;
      }
      if (runner.endedAt >= this.sliceEndsAt) {
        await new Promise<void>((resolve) => host.nextTurn(resolve));
        this.sliceEndsAt = Infinity;
      }
      if (runner.thread.awaitsPool || runner.scope.hasClosed?.()) break;
      const number = this.next;
      this.next = numberAfter(number);
      if (board.swapState(number, SlotState.Queued, SlotState.Loading)) {
        ran++;
        await runner.run(number);
        if (this.sliceEndsAt === Infinity) this.sliceEndsAt = runner.startedAt + host.sliceMs;
        this.spinner.lastTaskMs = runner.endedAt - runner.startedAt;
      }
      this.mail.discard(number);
    }
    this.isWorking = false;
  }

  /** The board is empty. False if it has stayed so, and the thread is to go back to its event loop. */
  private waitForWork(ran: number): boolean {
    const { board } = this;
    if (!board.isShared) return false;
    if (this.outcomes.hasNews) this.outcomes.wakePool();
    if (ran === 1 && this.spinner.spin(board, this.next)) return true;
    // The pool moves the tail and then looks at this word, so one of the two sees what the other did.
    board.swapThreadSleeps(true);
    if (this.next === board.tail) return false;
    board.swapThreadSleeps(false);
    return true;
  }
}
