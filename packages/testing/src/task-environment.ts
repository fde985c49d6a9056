import {
  checkInterval,
  checkLimit,
  checkNumber,
  checkObject,
  checkOptions,
  invalidState,
  messageOf,
  optional,
  type OptionNames,
  type PoolSeams,
  SEAMS,
  wrongArgument,
} from '#core';
import { ThreadPool, type ThreadPoolOptions } from 'taskloom';
import { installAsGlobal } from './global-slot.js';
import { checkSeed, seededRandom } from './seeded-random.js';
import { shuffledSchedulers } from './shuffled-scheduler.js';
import { TimeDriver } from './time-driver.js';
import { VirtualHost } from './virtual-host.js';

/** How a {@link TaskEnvironment} starts, and when it calls work endless. */
export interface TaskEnvironmentOptions {
  /** Where the wall clock starts. Default: the real time. */
  now?: Date;
  /** Runs ready tasks in an order that this number decides, instead of by priority and age. */
  seed?: number;
  /** Options of the pool. It has 4 workers by default, on any machine. An `onError` takes the failures for itself. */
  pool?: ThreadPoolOptions;
  /** What a worker would give to `serveModules`: a thread module whose source or `name` is a key is taken from here. */
  modules?: Record<string, object>;
  /** After this many turns of the event loop, work that is not getting less is an error. Default 100,000. */
  maxTurns?: number;
  /** How long, in real time, to wait for a task that waits for something outside the pool. Default 3000. */
  patienceMs?: number;
}

/** @internal */
export const ENVIRONMENT_OPTIONS: OptionNames<TaskEnvironmentOptions> = {
  now: 'startTime',
  seed: '',
  pool: '',
  modules: 'served serveModules',
  maxTurns: 'loopLimit timerLimit',
  patienceMs: 'timeout',
  'pool: { workers }': 'workers',
  'pool: { onError }': 'onError',
};

const MOST_FAILURES_KEPT = 100;

function checkDate(name: string, value: Date): number {
  // Not instanceof: test runners have realms of their own, and fake timers a Date of their own.
  const isDate = Object.prototype.toString.call(value) === '[object Date]';
  if (isDate && !Number.isNaN(value.getTime())) return value.getTime();
  throw wrongArgument(name, 'a valid Date', isDate ? String(value) : value, isDate);
}

/**
 * The global pool while it lives: the real scheduler on a virtual clock, with thread tasks run in this thread on
 * cloned arguments. Ready tasks run by themselves, but time passes only when the test says so. A failure that nobody
 * awaited rejects the call that ran it, or else the next call.
 *
 * ```ts
 * await using environment = new TaskEnvironment();
 * const reminder = createTaskRunner().postDelayedTask(() => 'wake up', 60_000);
 * await environment.fastForwardBy(60_000);
 * ```
 */
export class TaskEnvironment implements AsyncDisposable {
  /** The pool on the virtual clock. */
  readonly pool: ThreadPool;
  /** @internal */
  readonly host: VirtualHost;
  /** @internal */
  readonly driver: TimeDriver;
  private readonly uninstall: () => void;
  private failures: unknown[] = [];
  private failureCount = 0;
  /** Calls take turns, since each has its own idea of where the clock is going. */
  private lastCall: Promise<unknown> = Promise.resolve();
  private isDisposed = false;

  constructor(options: TaskEnvironmentOptions = {}) {
    const seed = optional('seed', checkOptions('options', options, ENVIRONMENT_OPTIONS).seed, checkSeed);
    const random = seed === undefined ? undefined : seededRandom(seed);
    const limits = {
      maxTurns: optional('maxTurns', options.maxTurns, checkLimit) ?? 100_000,
      patienceMs: optional('patienceMs', options.patienceMs, checkInterval) ?? 3000,
    };
    this.host = new VirtualHost({ wallClock: optional('now', options.now, checkDate), random });
    this.host.threads.served = optional('modules', options.modules, checkObject) ?? {};
    const { onError = (error: unknown) => this.noteFailure(error), ...rest } =
      optional('pool', options.pool, checkObject) ?? {};
    const seams: PoolSeams = { host: this.host, ReadyQueue: random && shuffledSchedulers(random) };
    const poolOptions = { ...rest, onError, idleTimeoutMs: rest.idleTimeoutMs ?? Infinity, [SEAMS]: seams };
    this.pool = new ThreadPool(poolOptions);
    this.driver = new TimeDriver(this.host, this.pool.core, limits);
    this.uninstall = installAsGlobal(this.pool);
  }

  /** The virtual wall clock, as `Date.now()` would give it. `Date` itself is left alone. */
  now(): number {
    return this.host.wallClock();
  }

  /**
   * Runs what is ready, and what that makes ready. It moves no clock. It waits for thread tasks, but not for a closure
   * that awaits something outside the pool.
   */
  runUntilIdle(): Promise<void> {
    return this.call(() => this.driver.advanceBy(0));
  }

  /** Lets `ms` pass, and stops at each due time on the way to run what is ready. What is due at the very end runs too. */
  async fastForwardBy(ms: number): Promise<void> {
    checkNumber('ms', ms, 'a finite number of milliseconds, 0 or more', (n) => n >= 0 && n < Infinity);
    return this.call(() => this.driver.advanceBy(ms));
  }

  /** Lets time pass until every task has ended. If some never do, it rejects with a list of them. */
  fastForwardUntilNoTasksRemain(): Promise<void> {
    return this.call(() => this.driver.advanceUntilNoTasksRemain());
  }

  /** Sets the wall clock forward or back, as a time correction or a wake from sleep does. Delays do not notice. */
  jumpWallClock(ms: number): void {
    this.host.jumpWallClock(checkNumber('ms', ms, 'a finite number of milliseconds', Number.isFinite));
  }

  /**
   * Shuts the pool down on virtual time, stops whatever is left, and brings back the global pool that was there
   * before. It rejects with a failure that no call has reported.
   */
  async dispose(): Promise<void> {
    if (this.isDisposed) return void (await this.lastCall);
    const shutdown = this.call(() => this.shutDown());
    this.isDisposed = true;
    return shutdown;
  }

  /** The same as {@link TaskEnvironment.dispose}. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.dispose();
  }

  private async shutDown(): Promise<void> {
    const { pool, driver } = this;
    let isOver = false;
    void pool.join().then(() => (isOver = true));
    const shutDownWithin = (timeoutMs?: number): Promise<void> => {
      // What a test leaves running is stopped, and is no failure of that test.
      pool.shutdown({ timeoutMs }).catch(() => {});
      return driver.advanceWhile(() => !isOver);
    };
    try {
      await shutDownWithin();
    } finally {
      try {
        if (!isOver) await shutDownWithin(0);
      } finally {
        this.host.turns.stop();
        this.uninstall();
      }
    }
  }

  private call(drive: () => Promise<void>): Promise<void> {
    if (this.isDisposed) {
      return Promise.reject(invalidState('closed', 'The TaskEnvironment has been disposed'));
    }
    const result = this.lastCall
      .then(drive)
      .catch((error: unknown) => {
        this.failures.unshift(error);
        this.failureCount++;
      })
      .then(() => this.throwFailures());
    this.lastCall = result.catch(() => {});
    // A promise of its own, so that a call which nobody awaits still fails loudly.
    return result.then();
  }

  private noteFailure(error: unknown): void {
    if (this.failureCount++ < MOST_FAILURES_KEPT) this.failures.push(error);
  }

  private throwFailures(): void {
    const { failures, failureCount } = this;
    if (failureCount === 0) return;
    this.failures = [];
    this.failureCount = 0;
    if (failureCount === 1) throw failures[0];
    throw new AggregateError(failures, `${failureCount} failures, the first of them: ${messageOf(failures[0])}`);
  }
}
