import type { PoolCore, PoolWorker } from '#core';
import { afterRealMs } from './real-time.js';
import { backlogOf, unfinishedTasks, unfinishedWorkError } from './unfinished-work.js';
import type { VirtualHost } from './virtual-host.js';

/** Sums of fractional delays can differ in their last bits. A timer this close to the end of a step is inside it. */
const ROUNDING_MS = 1e-5;
/** Compiling a module on a busy machine can take much longer than a task should wait for anything. */
const LOADING_PATIENCE_FACTOR = 10;

export interface DriverLimits {
  readonly maxTurns: number;
  readonly patienceMs: number;
}

/**
 * Decides that work is endless. It looks twice in every `maxTurns` turns, and objects when the backlog has not shrunk
 * between two looks. So any number of tasks may be posted at once, as long as they are being worked off.
 */
export class TurnBudget {
  nextLookAt = 0;
  private lastBacklog = Infinity;

  constructor(
    private readonly host: VirtualHost,
    private readonly pool: PoolCore,
    private readonly maxTurns: number,
  ) {
    this.renew();
  }

  renew(backlog = Infinity): void {
    this.nextLookAt = this.host.turns.taken + this.maxTurns / 2;
    this.lastBacklog = backlog;
  }

  check(): void {
    if (this.host.turns.taken < this.nextLookAt) return;
    const backlog = backlogOf(this.pool);
    if (backlog < this.lastBacklog) return this.renew(backlog);
    const advice = 'Stop what repeats or posts itself, or raise maxTurns';
    throw unfinishedWorkError(this.pool, `Work was still going on after ${this.maxTurns} turns. ${advice}`);
  }
}

/** Moves a virtual host's clock from one due time to the next, each time the pool has come to rest. */
export class TimeDriver {
  /** Threads' tasks that have outlasted the patience, and that only the clock can end now. */
  private readonly leftToTheClock = new WeakSet<object>();

  constructor(
    private readonly host: VirtualHost,
    private readonly pool: PoolCore,
    readonly limits: DriverLimits,
  ) {
    pool.addInstrument({ onStatus: () => host.turns.onActivity?.() });
  }

  createBudget(): TurnBudget {
    return new TurnBudget(this.host, this.pool, this.limits.maxTurns);
  }

  async advanceBy(ms: number): Promise<void> {
    const { host } = this;
    const end = host.now() + ms;
    const budget = this.createBudget();
    for (;;) {
      await this.comeToRest(budget);
      if (host.nextWakeAt > end + ROUNDING_MS) return host.moveTo(end);
      host.moveTo(host.nextWakeAt);
      budget.renew();
    }
  }

  async advanceUntilNoTasksRemain(): Promise<void> {
    const { pool, limits } = this;
    const budget = this.createBudget();
    for (;;) {
      await this.advanceWhile(() => true, budget);
      if (unfinishedTasks(pool).every((task) => task.hasEnded)) return;
      if (pool.active === 0) throw unfinishedWorkError(pool, 'Tasks remain that nothing will start');
      if (!(await this.activityWithin(limits.patienceMs))) throw this.stuckError('Tasks remain');
    }
  }

  /** Goes from timer to timer for as long as there is one and `isWanted` says so. */
  async advanceWhile(isWanted: () => boolean, budget: TurnBudget = this.createBudget()): Promise<void> {
    const { host } = this;
    for (;;) {
      await this.comeToRest(budget);
      if (host.nextWakeAt === Infinity || !isWanted()) return;
      host.moveTo(host.nextWakeAt);
    }
  }

  stuckError(subject: string): Error {
    const advice = 'Raise patienceMs if real I/O needs longer';
    const problem = `${subject}, and nothing has happened for ${this.limits.patienceMs} ms of real time. ${advice}`;
    return unfinishedWorkError(this.pool, problem);
  }

  /** Runs what is ready, and waits in real time for the thread tasks that are busy with the real world. */
  private async comeToRest(budget: TurnBudget): Promise<void> {
    const { turns, threads } = this.host;
    for (;;) {
      const isDrained = await turns.drain(budget.nextLookAt);
      budget.check();
      if (!isDrained) continue;
      if (turns.isHeld) await this.waitForModules();
      else {
        const busy = threads.waitingOutside().filter((thread) => !this.leftToTheClock.has(jobOf(thread)));
        if (busy.length === 0) return;
        if (!(await this.activityWithin(this.limits.patienceMs))) this.giveUpOn(busy);
      }
    }
  }

  private async waitForModules(): Promise<void> {
    const patienceMs = this.limits.patienceMs * LOADING_PATIENCE_FACTOR;
    if (await this.activityWithin(patienceMs)) return;
    this.host.threads.stopWaitingForModules();
    throw unfinishedWorkError(this.pool, `A thread module has not loaded in ${patienceMs} ms of real time`);
  }

  /** A task that hangs is an error, unless a timeout or an abort is there to deal with it. */
  private giveUpOn(threads: readonly PoolWorker[]): void {
    const isDoomed = ({ sent: { current: task } }: PoolWorker): boolean =>
      task === undefined || task.hasEnded || task.spec.timeoutMs !== undefined || this.pool.shutdown !== undefined;
    for (const thread of threads) this.leftToTheClock.add(jobOf(thread));
    if (!threads.every(isDoomed)) throw this.stuckError('A thread task has not returned');
  }

  private activityWithin(ms: number): Promise<boolean> {
    const { turns } = this.host;
    return new Promise((resolve) => {
      const end = (wasActive: boolean): void => {
        turns.onActivity = undefined;
        cancel();
        resolve(wasActive);
      };
      const cancel = afterRealMs(ms, () => end(false));
      turns.onActivity = () => end(true);
    });
  }
}

/** A thread whose task was cancelled while its module loaded is busy, but has no task. */
const jobOf = (thread: PoolWorker): object => thread.sent.current ?? thread;
