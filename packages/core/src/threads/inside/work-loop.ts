import type { Intake } from './intake.js';
import type { SlotRunner } from './slot-runner.js';
import type { TaskMail } from './task-mail.js';

/** Claims tasks one at a time, in order, and lets the thread's event loop turn between them (G19). */
export class WorkLoop {
  private isWorking = false;

  constructor(
    private readonly intake: Intake,
    private readonly runner: SlotRunner,
    private readonly mail: TaskMail,
  ) {}

  /** A task that looks for its abort may be reading the message that asks for this, and no other must start inside it. */
  workSoon(): void {
    if (!this.isWorking) void Promise.resolve().then(() => this.work());
  }

  private async work(): Promise<void> {
    if (this.isWorking) return;
    this.isWorking = true;
    const { intake, runner } = this;
    while (intake.hasWork(runner.endedAt - runner.startedAt)) {
      if (runner.endedAt >= runner.sliceEndsAt) {
        await new Promise<void>((resolve) => runner.scope.host.nextTurn(resolve));
        runner.sliceEndsAt = Infinity;
      }
      if (runner.isHeld) break;
      if (intake.claim()) await runner.run();
      this.mail.discard(intake.number);
    }
    this.isWorking = false;
  }
}
