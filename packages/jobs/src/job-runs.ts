import {
  checkChoice,
  checkFunction,
  targetOf,
  checkOptions,
  checkString,
  Flag,
  type OptionNames,
  type PostedTask,
  TaskSpec,
  type TaskWatcher,
} from '#core';
import { type ClosureContext, SequencedTaskRunner, type TaskOptions, type ThreadPool } from 'taskloom';
import type { Job, OverlapPolicy } from './job-types.js';

const POLICIES: readonly OverlapPolicy[] = ['skip', 'queue', 'queue-all', 'replace'];

const NOT_OF_A_JOB = {
  'the third argument of schedule, the overlap policy': 'overlap protect noOverlap preventOverrun waitForCompletion',
  'the trigger, as in cron(text, { timeZone })': 'timeZone tz',
  'the trigger, as in every(ms, { initialDelayMs })': 'initialDelay delay runOnInit immediately',
};

const JOB_MEMBERS: OptionNames<Job<unknown>> = {
  name: '',
  run: '',
  options: 'opts',
  'options: { timeoutMs }': 'timeout',
  'options: { priority }': 'priority',
  'options: { mayBlock }': 'mayBlock',
  'options: { shutdownBehavior }': 'shutdownBehavior',
  ...NOT_OF_A_JOB,
};

const RUN_OPTIONS: OptionNames<NonNullable<Job<unknown>['options']>> = {
  priority: '',
  mayBlock: '',
  category: '',
  shutdownBehavior: '',
  timeoutMs: '',
  'a post with retry inside run': 'retry retries attempts backoff',
  ...NOT_OF_A_JOB,
};

/** Where a started scheduler's jobs run. */
export interface RunSetting {
  readonly pool: ThreadPool;
  readonly maxBacklog: number;
}

/**
 * The runs of one job. Each firing is a task on a sequence of the job's own, so runs cannot overlap
 * (G2), and the backlog is that sequence's queue. A policy only chooses which of those tasks to cancel.
 */
export class JobRuns<E> implements TaskWatcher {
  readonly name: string;
  isRunning = false;
  begun = 0;
  skipped = 0;
  /** Boxed, since anything can be thrown. */
  failure: { error: unknown } | undefined = undefined;
  private readonly options: TaskOptions;
  /** The runs whose code has not returned, oldest first. The first is the current one, even before it begins. */
  private readonly live = new Set<PostedTask>();
  private runner: SequencedTaskRunner | undefined = undefined;

  /** `earlierRun` gives the end of a deleted job of the same name, while one is still running. */
  constructor(
    private readonly job: Job<E>,
    private readonly overlap: OverlapPolicy,
    private readonly earlierRun: (name: string) => Promise<void> | undefined,
  ) {
    const name = (this.name = checkString('job.name', checkOptions('job', job, JOB_MEMBERS).name));
    checkFunction('job.run', (job as { run: unknown }).run);
    const { priority, mayBlock, category, shutdownBehavior, timeoutMs } = new TaskSpec(
      job.options === undefined ? {} : checkOptions('job.options', job.options, RUN_OPTIONS),
    );
    this.options = { name, priority, mayBlock, category, shutdownBehavior, timeoutMs };
    checkChoice('overlap', overlap, POLICIES);
  }

  fire(setting: RunSetting, event: E): void {
    const { overlap, live } = this;
    if (setting.pool.core.shutdown !== undefined || (overlap === 'skip' && live.size > 0)) return void this.skipped++;

    const earlier = overlap === 'queue-all' ? [] : [...live];
    const runner = (this.runner ??= this.createRunner(setting));
    const { job } = this;
    // A function of a thread module would try to send the context to the thread.
    const body = (context: ClosureContext): unknown =>
      targetOf(job.run) ? (job.run as (event: E) => unknown)(event) : job.run(event, context);
    const run = runner.postTask(body, this.options) as PostedTask;
    if (run.hasEnded) {
      this.onEnded(run);
      return this.onFinished(run);
    }
    live.add(run);
    run.watch(this);
    // Last, because a cancel calls the listeners of the run's signal, which may fire or stop this very job.
    cancelAll(earlier.slice(overlap === 'replace' ? 0 : 1));
  }

  /** Rejects when the signal fires or the pool shuts down. */
  waitForRoom(signal: AbortSignal): Promise<void> | undefined {
    return this.runner?.waitForRoom({ signal });
  }

  /** Drops the firings that wait behind the current run. */
  dropBacklog(): void {
    cancelAll([...this.live].slice(1));
  }

  /** Drops every firing whose code has not begun. */
  dropUnbegun(): void {
    cancelAll([...this.live].filter((run) => !run.has(Flag.Begun)));
  }

  /** Resolves when no run is left. */
  stop(isForced: boolean): Promise<void> {
    if (isForced) cancelAll([...this.live]);
    else if (this.overlap !== 'queue-all') this.dropBacklog();
    // Unlike waitIdle(), this goes on waiting when the pool shuts down.
    const tasks = this.runner?.binding.core.live;
    return new Promise((resolve) => (tasks === undefined ? resolve() : tasks.afterAll(resolve)));
  }

  onBegun(): void {
    this.isRunning = true;
    this.begun++;
  }

  onEnded(run: PostedTask): void {
    if (run.has(Flag.Failure)) this.failure = { error: run.error };
  }

  onFinished(run: PostedTask): void {
    this.live.delete(run);
    if (run.has(Flag.Begun)) this.isRunning = false;
    else this.skipped++;
  }

  private createRunner({ pool, maxBacklog }: RunSetting): SequencedTaskRunner {
    const { name, options } = this;
    const earlierRun = this.earlierRun(name);
    // The task that waits for the earlier run must not take a firing's room.
    const maxQueued = this.overlap === 'queue-all' ? maxBacklog + (earlierRun ? 1 : 0) : Infinity;
    const runner = new SequencedTaskRunner({ name, pool, maxQueued });
    // A task holds the turn meanwhile. A pause would not, since the pool's shutdown lifts it.
    if (earlierRun !== undefined) {
      const shutdownBehavior = options.shutdownBehavior === 'block' ? 'block' : 'continue';
      runner.postTask(() => earlierRun, { name: `${name} (waiting for the deleted job)`, shutdownBehavior });
    }
    return runner;
  }
}

/** Newest first, so that none moves up to be the current run on the way. */
function cancelAll(runs: PostedTask[]): void {
  for (const run of runs.reverse()) run.cancel();
}
