import {
  checkBoolean,
  checkLimit,
  checkOptions,
  checkPool,
  checkString,
  describeValue,
  invalidState,
  optional,
  type OptionNames,
  quote,
} from '#core';
import {
  getGlobalThreadPool,
  type InvalidStateReason,
  SequencedTaskRunner,
  TaskloomError,
  type ThreadPool,
} from 'taskloom';
import { JobRuns, type RunSetting } from './job-runs.js';
import type { Job, JobInfo, OverlapPolicy, Trigger } from './job-types.js';
import { ScheduledJob } from './scheduled-job.js';

/** For {@link JobScheduler}. */
export interface JobSchedulerOptions {
  /** Default: whichever pool is global at `start`. */
  pool?: ThreadPool;
  /** How many firings of one 'queue-all' job may wait. Default 10,000. */
  maxBacklog?: number;
}

const OPTIONS: OptionNames<JobSchedulerOptions> = {
  pool: 'runner',
  maxBacklog: 'backlog maxQueue maxQueued',
  'the trigger of each job, as in cron(text, { timeZone })': 'timeZone tz utcOffset',
  'the third argument of schedule, the overlap policy': 'overlap protect noOverlap concurrency maxConcurrency',
  'the onError of the pool': 'onError errorHandler catch',
  'the method start': 'autoStart start',
};

const STOP_OPTIONS: OptionNames<{ force?: boolean }> = { force: 'timeout' };

type Phase = 'new' | 'started' | 'stopping' | 'stopped';

/** Why a scheduler in each phase refuses what needs another. */
const REFUSALS: Record<Phase, [reason: InvalidStateReason, text: string]> = {
  new: ['not-started', 'has not been started'],
  started: ['already-running', 'has already been started'],
  stopping: ['closed', 'is stopping'],
  stopped: ['closed', 'has been stopped'],
};

/**
 * Runs jobs when their triggers fire. Jobs can be added and changed at any time until `stop`, which is final.
 * A method that is given the name of no job throws `ERR_NOT_FOUND`.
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
  /** Deleted jobs whose last run is under way. */
  private readonly leaving = new Map<string, { runs: JobRuns<unknown>; gone: Promise<void> }>();
  /** What `fireNow` asked for before the start. */
  private readonly requests: (() => void)[] = [];
  private readonly stopping = new AbortController();
  private setting: RunSetting | undefined = undefined;
  private phase: Phase = 'new';
  private idle: Promise<unknown> | undefined = undefined;

  constructor(options: JobSchedulerOptions = {}) {
    this.pool = optional('pool', checkOptions('options', options, OPTIONS).pool, checkPool);
    this.maxBacklog = optional('maxBacklog', options.maxBacklog, checkLimit) ?? 10_000;
  }

  /** Adds a job, before or after `start`. An undefined job is ignored, so one can be switched off by a condition. */
  schedule<E>(job: Job<E> | undefined, trigger: Trigger<E>, overlap: OverlapPolicy = 'skip'): void {
    this.expectOpen('schedule a job');
    if (job === undefined) return;
    const runs = new JobRuns<unknown>(job, overlap, this.earlierRun);
    const scheduled = new ScheduledJob<unknown>(runs, trigger);
    if (this.scheduled.has(runs.name))
      throw invalidState('name-taken', `A job named ${describeValue(runs.name)} is already scheduled`);
    this.scheduled.set(runs.name, scheduled);
    if (this.setting !== undefined) scheduled.start(this.setting);
  }

  /** Starts every trigger. No job runs before this returns. */
  start(): void {
    this.expectPhase('new', 'start');
    const pool = expectRunning(this.pool ?? getGlobalThreadPool(), 'start');
    const setting = (this.setting = { pool, maxBacklog: this.maxBacklog });
    this.phase = 'started';
    new SequencedTaskRunner({ name: 'jobs', pool }).waitShutdown({ signal: this.stopping.signal }).then(
      () => this.endTriggers(),
      () => {},
    );
    for (const request of this.requests.splice(0)) request();
    for (const job of this.scheduled.values()) job.start(setting);
  }

  /**
   * Gives a job another trigger. Its runs and its pause are left alone. A trigger equal to the present one keeps the
   * job's place in time.
   */
  update<E>(name: string, trigger: Trigger<E>): void {
    this.expectOpen('update a job');
    this.find(name).update(trigger);
  }

  /** Ignores the job's trigger until `resume`, and drops the firings that wait behind a run. The run itself goes on. */
  pause(name: string): void {
    this.find(name).pause();
  }

  /** Firings that fell in the pause are not made up, except that of `once`. An iterable goes on where it was. */
  resume(name: string): void {
    this.expectOpen('resume a job');
    this.find(name).resume();
  }

  /**
   * One extra firing, paused or not, which the overlap policy handles. The trigger's slots stay put. Before `start`, it
   * waits for that.
   *
   * @param name - The job's name.
   * @param event - What the run gets. Default: the time, as a Date.
   */
  fireNow(name: string, event?: unknown): void {
    this.expectOpen('fire a job');
    const job = this.find(name);
    const fire = (): void => {
      const setting = this.setting!;
      if (this.scheduled.get(name) === job)
        job.runs.fire(setting, event === undefined ? new Date(setting.pool.now()) : event);
    };
    if (this.setting === undefined) this.requests.push(fire);
    else fire();
  }

  /** Ends the job's trigger and drops its waiting firings. A run under way finishes, before any of a new job of that name. */
  delete(name: string): void {
    const job = this.find(name);
    const { runs } = job;
    this.scheduled.delete(name);
    runs.dropUnbegun();
    if (runs.isRunning) {
      const gone = runs.stop(false).then(() => {
        if (this.leaving.get(name)?.runs === runs) this.leaving.delete(name);
      });
      this.leaving.set(name, { runs, gone });
    }
    job.end();
  }

  /**
   * Ends the triggers, and resolves when nothing runs. Current runs finish, and so do the backlogs of
   * 'queue-all' jobs. With `force`, every backlog is dropped and every run aborted; that may also
   * follow a plain `stop` that is taking too long.
   */
  async stop(options: { force?: boolean } = {}): Promise<void> {
    const isForced = optional('force', checkOptions('options', options, STOP_OPTIONS).force, checkBoolean) ?? false;
    if (!isForced || this.phase !== 'stopping') this.expectPhase('started', 'stop');
    this.phase = isForced ? 'stopped' : 'stopping';
    this.stopping.abort();
    this.endTriggers();
    const jobs = [...this.scheduled.values(), ...this.leaving.values()];
    await (this.idle = Promise.all(jobs.map(({ runs }) => runs.stop(isForced))));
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

  private readonly earlierRun = (name: string): Promise<void> | undefined => this.leaving.get(name)?.gone;

  private endTriggers(): void {
    for (const job of this.scheduled.values()) job.end();
  }

  private find(name: string): ScheduledJob<unknown> {
    const job = this.scheduled.get(checkString('name', name));
    if (job !== undefined) return job;
    throw new TaskloomError('ERR_NOT_FOUND', `There is no job named ${describeValue(name)}`);
  }

  /** Only what can lead to a new run is refused, so that code which tidies up may come after the stop. */
  private expectOpen(action: string): void {
    if (this.setting === undefined) return;
    this.expectPhase('started', action);
    expectRunning(this.setting.pool, action);
  }

  private expectPhase(phase: Phase, action: string): void {
    if (this.phase === phase) return;
    const [reason, text] = REFUSALS[this.phase];
    throw invalidState(reason, `Cannot ${action}: the scheduler ${text}`);
  }
}

function expectRunning(pool: ThreadPool, action: string): ThreadPool {
  if (pool.core.shutdown === undefined) return pool;
  throw invalidState('closed', `Cannot ${action}: pool ${quote(pool.name)} has been shut down`);
}
