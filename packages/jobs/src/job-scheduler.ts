import { checkBoolean, checkLimit, checkObject, checkPool, optional, quote } from '#core';
import { getGlobalThreadPool, TaskloomError, type ThreadPool } from 'taskloom';
import type { Job, JobInfo, OverlapPolicy, Trigger } from './job-types.js';
import { ScheduledJob } from './scheduled-job.js';

/** For {@link JobScheduler}. */
export interface JobSchedulerOptions {
  /** Default: whichever pool is global at `start`. */
  pool?: ThreadPool;
  /** How many firings of one 'queue-all' job may wait. Default 10,000. */
  maxBacklog?: number;
}

type Phase = 'new' | 'started' | 'stopping' | 'stopped';

const PHASE_TEXT: Record<Phase, string> = {
  new: 'has not been started',
  started: 'has already been started',
  stopping: 'is stopping',
  stopped: 'has been stopped',
};

/**
 * Runs jobs when their triggers fire. Its life goes one way: `schedule`, `start`, `stop`.
 *
 * ```ts
 * const scheduler = new JobScheduler();
 * scheduler.schedule({ name: 'backup', run: backUp }, cron('30 2 * * *', { timeZone: 'Europe/Paris' }));
 * scheduler.start();
 * ```
 */
export class JobScheduler implements AsyncDisposable {
  private readonly pool: ThreadPool | undefined;
  private readonly maxBacklog: number;
  private readonly scheduled = new Map<string, ScheduledJob<unknown>>();
  private phase: Phase = 'new';
  private idle: Promise<unknown> | undefined = undefined;

  constructor(options: JobSchedulerOptions = {}) {
    this.pool = optional('pool', checkObject('options', options).pool, checkPool);
    this.maxBacklog = optional('maxBacklog', options.maxBacklog, checkLimit) ?? 10_000;
  }

  /** Adds a job, before `start`. An undefined job is ignored, so one can be switched off by a condition. */
  schedule<E>(job: Job<E> | undefined, trigger: Trigger<E>, overlap: OverlapPolicy = 'skip'): void {
    this.expectPhase('new', 'schedule a job');
    if (job === undefined) return;
    const scheduled = new ScheduledJob<unknown>(job, trigger, overlap);
    if (this.scheduled.has(scheduled.name))
      throw new TaskloomError('ERR_INVALID_STATE', `A job named ${quote(scheduled.name)} is already scheduled`);
    this.scheduled.set(scheduled.name, scheduled);
  }

  /** Starts every trigger. No job runs before this returns. */
  start(): void {
    this.expectPhase('new', 'start');
    const pool = this.pool ?? getGlobalThreadPool();
    if (pool.core.shutdown !== undefined)
      throw new TaskloomError('ERR_INVALID_STATE', `Cannot start: pool ${quote(pool.name)} has been shut down`);
    this.phase = 'started';
    for (const job of this.scheduled.values()) job.start(pool, this.maxBacklog);
  }

  /**
   * Ends the triggers, and resolves when nothing runs. Current runs finish, and so do the backlogs of
   * 'queue-all' jobs. With `force`, every backlog is dropped and every run aborted; that may also
   * follow a plain `stop` that is taking too long.
   */
  async stop(options: { force?: boolean } = {}): Promise<void> {
    const isForced = optional('force', checkObject('options', options).force, checkBoolean) ?? false;
    if (!isForced || this.phase !== 'stopping') this.expectPhase('started', 'stop');
    this.phase = isForced ? 'stopped' : 'stopping';
    await (this.idle = Promise.all([...this.scheduled.values()].map((job) => job.stop(isForced))));
    this.phase = 'stopped';
  }

  /** The jobs as they are now, in the order in which they were scheduled. */
  jobs(): JobInfo[] {
    return [...this.scheduled.values()].map((job) => job.snapshot());
  }

  /** Stops the scheduler if it is started, and waits until nothing runs. */
  async [Symbol.asyncDispose](): Promise<void> {
    await (this.phase === 'started' ? this.stop() : this.idle);
  }

  private expectPhase(phase: Phase, action: string): void {
    if (this.phase !== phase)
      throw new TaskloomError('ERR_INVALID_STATE', `Cannot ${action}: the scheduler ${PHASE_TEXT[this.phase]}`);
  }
}
