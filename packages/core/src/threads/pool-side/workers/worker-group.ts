import type { LaneKind } from '../../../engine/pool-core.js';
import type { Delay } from '../../../scheduler/delay-manager.js';
import { Rank } from '../../../task/traits.js';
import { StartPace } from './restart-backoff.js';
import { ThreadConnection } from './pool-worker.js';
import type { ThreadHome } from '../thread-home.js';

/** The threads of one lane, from their start to their exit. */
export class ThreadGroup {
  /** Those that take tasks. Replaced when one leaves, so that it is safe to walk. */
  active: ThreadConnection[] = [];
  /** Those, and the ones that have been told to end. */
  readonly alive = new Set<ThreadConnection>();
  readonly pace: StartPace;
  private readonly idleTimeoutMs: number;
  private retireTimer: Delay | undefined = undefined;
  /** `workers` has been lowered, and there have been more threads than that ever since. */
  private hasSurplus = false;

  constructor(
    private readonly home: ThreadHome,
    private readonly kind: LaneKind,
  ) {
    this.idleTimeoutMs = home.isReplaceable ? home.options.idleTimeoutMs : Infinity;
    this.pace = new StartPace(home);
  }

  /** How many may run tasks at once. A thread that waits does not count (G6). */
  get limit(): number {
    const { settings } = this.home.pool;
    return this.kind === 'computing' ? settings.workers : this.kind === 'blocking' ? settings.maxBlockingWorkers : 1;
  }

  get taskCount(): number {
    let count = 0;
    for (const thread of this.active) count += thread.taskCount;
    return count;
  }

  private get minimum(): number {
    return this.kind === 'computing' ? Math.min(this.home.options.minWorkers, this.limit) : 0;
  }

  /** Whether one may be started for a task. While set-ups fail, they are tried one at a time. */
  mayStart(): boolean {
    const { forTask } = this.pace;
    if (!this.home.isReplaceable) return this.alive.size === 0;
    return forTask.failures === 0 || (this.active.every((thread) => thread.isReady) && forTask.isOver());
  }

  start(): ThreadConnection {
    const thread = new ThreadConnection(this.home);
    this.active.push(thread);
    this.alive.add(thread);
    return thread;
  }

  dismiss(thread: object): void {
    this.active = this.active.filter((each) => each !== thread);
  }

  noteReady(): void {
    this.pace.forTask.failures = 0;
  }

  noteExit(thread: ThreadConnection, wasTold: boolean, hasFailedSetUp: boolean): void {
    const { forTask, forWarmth } = this.pace;
    this.alive.delete(thread);
    if (hasFailedSetUp) forTask.noteFailure();
    if (thread.hasRunAny) forWarmth.failures = 0;
    else if (!wasTold) forWarmth.noteFailure();
  }

  shedSurplus(): void {
    this.hasSurplus = this.kind === 'computing';
  }

  close(): void {
    this.retireTimer?.cancel();
    this.pace.close();
    for (const thread of this.active) thread.leave();
  }

  /** Before tasks are handed out: sends errands, lets go of worn and spare threads, and starts any that are missing. */
  tend(): void {
    for (const thread of this.active) if (thread.load.isCondemned) thread.reviewOverdue();
    if (this.hasSurplus) this.hasSurplus = this.active.length > this.limit;
    for (const thread of this.active) {
      if (thread.load.hasErrand) this.sendErrand(thread);
      else if (thread.wear.tasksLeft <= 0 || (this.hasSurplus && this.isAboveLimit())) {
        if (thread.load.mayLeave) thread.leave();
      }
    }
    while (this.active.length < this.minimum && this.home.pool.shutdown === undefined) {
      if (!this.pace.forWarmth.isOver()) break;
      this.start();
    }
  }

  /** Sets what holds the process open (G13), and the timer that ends idle threads. */
  rest(): void {
    let hasIdle = false;
    for (const thread of this.active) {
      thread.updateKeepAlive();
      hasIdle ||= thread.load.isIdle;
    }
    if (!hasIdle || this.idleTimeoutMs === Infinity || this.active.length <= this.minimum) return;
    const { delays, host } = this.home.pool;
    this.retireTimer ??= delays.addAt(() => this.retire(), host.now() + this.idleTimeoutMs / 2, false);
  }

  private isAboveLimit(): boolean {
    return this.active.filter((thread) => !thread.load.isBlocked).length > this.limit;
  }

  private sendErrand(thread: ThreadConnection): void {
    const { load } = thread;
    while (load.isBoardEmpty && thread.isReady && !load.isCondemned) {
      const errand = load.errands!.take();
      if (errand === undefined) return;
      thread.rank = Rank.UserBlocking;
      thread.batch.send(errand);
    }
  }

  /**
   * Ends the threads that have had nothing to do at three looks in a row, which are half the timeout apart. The
   * newest go first, since light work stays on the oldest.
   */
  private retire(): void {
    this.retireTimer = undefined;
    for (const thread of [...this.active].reverse())
      if (thread.load.mayLeave && ++thread.idleLooks > 2 && this.active.length > this.minimum) thread.leave();
    this.home.wake();
  }
}
