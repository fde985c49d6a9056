import { abortableWait } from '../task/abort-subscription.js';
import { checkBoolean, checkSignal, optional } from '../task/argument-checks.js';
import { checkOptions, type OptionNames } from '../task/option-names.js';
import type { IdleOptions, WaitOptions } from '../task/runner-types.js';
import { shared } from '../task/shared-state.js';
import { Flag } from '../task/task-state.js';
import type { Barrier } from './barrier.js';
import type { PostedTask } from './posted-task.js';
import type { RunnerCore } from './runner-core.js';

const WAIT_OPTIONS: OptionNames<WaitOptions> = {
  signal: 'abortSignal',
  'a signal from AbortSignal.timeout()': 'timeout',
};
const IDLE_OPTIONS: OptionNames<IdleOptions> = { ...WAIT_OPTIONS, includeLater: '' };

interface Waiter {
  resolve(): void;
  reject(error: unknown): void;
  barrier?: Barrier;
  /** Its goal may have been reached, though it has not been told yet. */
  isDone?(): boolean;
}

/** Those who wait for a runner to be idle, to have room or to shut down. */
export class RunnerWaits {
  private readonly forIdle = new Set<Waiter>();
  private readonly forRoom = new Set<Waiter>();
  /** One for all time: a new iterator would step over the places of all who have left. */
  private readonly nextForRoom = this.forRoom.values();
  private readonly forShutdown = new Set<Waiter>();
  private readonly forDrain = new Set<Waiter>();
  /** Room that waiters have been told of and have not yet used. It lapses after a turn of the event loop. */
  private promised = 0;
  private isLapsing = false;

  constructor(private readonly runner: RunnerCore) {}

  idle(options: IdleOptions = {}): Promise<void> {
    const { signal, includeLater = false } = checkOptions('options', options, IDLE_OPTIONS);
    checkBoolean('includeLater', includeLater);
    return this.wait(this.forIdle, { signal }, (waiter) => {
      if (this.runner.isClosed) waiter.reject(this.runner.closedError());
      else if (includeLater) this.waitForLater(waiter);
      else waiter.barrier = this.runner.live.afterAll(waiter.resolve);
    });
  }

  room(options: WaitOptions | undefined): Promise<void> {
    return this.wait(this.forRoom, options, (waiter) => {
      if (this.runner.isClosed) waiter.reject(this.runner.closedError());
      else this.offerRoom();
    });
  }

  shutdown(options: WaitOptions | undefined): Promise<void> {
    return this.wait(this.forShutdown, options, (waiter) => {
      if (this.runner.settings.isShutDown || this.runner.pool.shutdown !== undefined) waiter.resolve();
    });
  }

  /** Like `idle`, but it outlasts a closing, and ends only if the pool gives up on the tasks. */
  drain(): Promise<void> {
    return this.wait(this.forDrain, undefined, (waiter) => this.runner.live.afterAll(waiter.resolve));
  }

  /** A task has joined the queue, presumably into room that was promised. */
  useRoom(): void {
    if (this.promised > 0) this.promised--;
  }

  /** Wakes no more waiters than can post, so that none of them meets a full queue. */
  offerRoom(): void {
    if (this.forRoom.size === 0) return;
    const { runner } = this;
    while (this.forRoom.size > 0 && runner.queued + this.promised < runner.settings.maxQueued) {
      this.promised++;
      this.nextForRoom.next().value!.resolve();
    }
    if (this.promised === 0 || this.isLapsing) return;
    this.isLapsing = true;
    runner.pool.host.nextTurn(() => {
      this.isLapsing = false;
      this.promised = 0;
      this.offerRoom();
    });
  }

  announceShutdown(): void {
    for (const waiter of this.forShutdown) waiter.resolve();
  }

  announceClosed(error: unknown): void {
    this.announceShutdown();
    for (const waiter of [...this.forIdle, ...this.forRoom]) {
      if (waiter.isDone?.()) waiter.resolve();
      else waiter.reject(error);
    }
  }

  /** The pool's shutdown is over, and code that has not returned may never. */
  announceOver(error: unknown): void {
    this.announceClosed(error);
    for (const waiter of this.forDrain) waiter.resolve();
  }

  private waitForLater(waiter: Waiter): void {
    const { live, delayed, pool } = this.runner;
    const { lastTaskId } = shared;
    const laterDelayed = (): PostedTask | undefined => {
      let task = delayed.peekLast();
      while (task?.has(Flag.Repeats)) task = task.queuePrevious;
      return task !== undefined && task.id > lastTaskId ? task : undefined;
    };
    const isDone = (waiter.isDone = () => live.oldest === undefined && laterDelayed() === undefined);
    // A turn later, since whoever awaited the last task may post another.
    const lookSoon = (): void => pool.host.nextTurn(look);
    const look = (): void => {
      if (!this.forIdle.has(waiter)) return;
      if (isDone()) waiter.resolve();
      else if (live.oldest === undefined) laterDelayed()!.watch({ onFinished: lookSoon });
      else waiter.barrier = live.afterAll(lookSoon);
    };
    lookSoon();
  }

  private wait(waiters: Set<Waiter>, options: WaitOptions = {}, start: (waiter: Waiter) => void): Promise<void> {
    const signal = optional('signal', checkOptions('options', options, WAIT_OPTIONS).signal, checkSignal);
    return abortableWait(signal, (resolve, reject) => {
      const leave = (): void => {
        waiter.barrier?.cancel();
        if (waiters.delete(waiter)) this.runner.letGo();
      };
      const waiter: Waiter = {
        resolve: () => (leave(), resolve()),
        reject: (error) => (leave(), reject(error)),
      };
      waiters.add(waiter);
      this.runner.hold();
      start(waiter);
      return leave;
    });
  }
}
