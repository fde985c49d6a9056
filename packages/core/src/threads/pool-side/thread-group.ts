import type { Delay } from '../../scheduler/delay-manager.js';
import { ThreadConnection } from './thread-connection.js';
import type { ThreadHome } from './thread-home.js';

/** The threads of one lane, from their start to their exit. */
export class ThreadGroup {
  /** Those that take tasks. Replaced when one leaves, so that it is safe to walk. */
  active: ThreadConnection[] = [];
  /** Those, and the ones that have been told to end. */
  aliveCount = 0;
  private retireTimer: Delay | undefined = undefined;

  constructor(
    private readonly home: ThreadHome,
    private readonly idleTimeoutMs: number,
  ) {}

  get isBusy(): boolean {
    return this.aliveCount > this.active.length || this.active.some((thread) => !thread.isIdle);
  }

  get taskCount(): number {
    let count = 0;
    for (const thread of this.active) count += thread.taskCount;
    return count;
  }

  start(): ThreadConnection {
    const thread = new ThreadConnection(this.home);
    this.active.push(thread);
    this.aliveCount++;
    return thread;
  }

  dismiss(thread: object): void {
    this.active = this.active.filter((each) => each !== thread);
  }

  noteExit(): void {
    this.aliveCount--;
  }

  endAll(): void {
    this.retireTimer?.cancel();
    for (const thread of this.active) thread.end();
  }

  /** Sets what holds the process open (G13), and the timer that ends idle threads. */
  rest(): void {
    let hasIdle = false;
    for (const thread of this.active) {
      thread.updateKeepAlive();
      hasIdle ||= thread.isIdle;
    }
    if (!hasIdle || this.idleTimeoutMs === Infinity) return;
    const { delays, host } = this.home.pool;
    this.retireTimer ??= delays.addAt(() => this.retire(), host.now() + this.idleTimeoutMs / 2, false);
  }

  /** Ends the threads that have had nothing to do at three looks in a row, which are half the timeout apart. */
  private retire(): void {
    this.retireTimer = undefined;
    for (const thread of this.active) if (thread.isIdle && ++thread.idleLooks > 2) thread.end();
    this.home.wake();
  }
}
