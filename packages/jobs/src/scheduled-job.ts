import {
  checkChoice,
  checkFunction,
  checkObject,
  checkString,
  Flag,
  messageOf,
  optional,
  type PostedTask,
  quote,
  specOf,
  type TaskWatcher,
  wrongArgument,
} from '#core';
import { SequencedTaskRunner, type TaskOptions, type ThreadPool } from 'taskloom';
import type { Job, JobInfo, OverlapPolicy, Trigger } from './job-types.js';

const POLICIES: readonly OverlapPolicy[] = ['skip', 'queue', 'queue-all', 'replace'];

/**
 * One job with its trigger. Each firing is a task on a sequence of the job's own, so runs cannot overlap
 * (G2), and the backlog is that sequence's queue. A policy only chooses which of those tasks to cancel.
 */
export class ScheduledJob<E> implements TaskWatcher {
  readonly name: string;
  private readonly options: TaskOptions;
  /** The runs whose code has not returned, oldest first. The first is the current one, even before it begins. */
  private readonly live = new Set<PostedTask>();
  private readonly ending = new AbortController();
  private runner: SequencedTaskRunner | undefined = undefined;
  private readonly info: JobInfo;

  constructor(
    private readonly job: Job<E>,
    private readonly trigger: Trigger<E>,
    private readonly overlap: OverlapPolicy,
  ) {
    const name = (this.name = checkString('job.name', checkObject('job', job).name));
    checkFunction('job.run', (job as { run: unknown }).run);
    const { priority, mayBlock, category, shutdownBehavior, timeoutMs } = specOf(
      optional('job.options', job.options, checkObject),
    );
    this.options = { name, priority, mayBlock, category, shutdownBehavior, timeoutMs };
    if (typeof trigger?.start !== 'function')
      throw wrongArgument('trigger', 'a trigger, such as every(1000) or cron("@daily")', trigger);
    checkChoice('overlap', overlap, POLICIES);
    this.info = { name, running: false, runs: 0, skipped: 0 };
  }

  snapshot(): JobInfo {
    const { nextRunAt, ...info } = this.info;
    return nextRunAt === undefined || this.ending.signal.aborted ? info : { ...info, nextRunAt: new Date(nextRunAt) };
  }

  start(pool: ThreadPool, maxBacklog: number): void {
    const { signal } = this.ending;
    if (signal.aborted) return;
    const maxQueued = this.overlap === 'queue-all' ? maxBacklog : Infinity;
    const runner = (this.runner = new SequencedTaskRunner({ name: this.name, pool, maxQueued }));
    runner.waitShutdown({ signal }).then(() => this.ending.abort(), ignore);

    const startTrigger = async (): Promise<void> =>
      this.trigger.start((event) => this.fire(runner, event), {
        pool,
        signal,
        setNextRunAt: (at) => void (this.info.nextRunAt = at),
        waitForRoom: () => runner.waitForRoom({ signal }).catch(() => this.ending.abort()),
      });
    startTrigger().catch((cause: unknown) => {
      if (signal.aborted && (cause as Error | undefined)?.name === 'AbortError') return;
      this.info.lastError = new Error(`The trigger of job ${quote(this.name)} failed: ${messageOf(cause)}`, { cause });
      pool.core.errors.report(this.info.lastError, undefined);
    });
  }

  /** Resolves when no run is left. */
  stop(isForced: boolean): Promise<void> {
    this.ending.abort();
    if (isForced || this.overlap !== 'queue-all') cancelAll([...this.live].slice(isForced ? 0 : 1));
    // Unlike waitIdle(), this goes on waiting when the pool shuts down.
    const tasks = this.runner?.binding.core.live;
    return new Promise((resolve) => (tasks === undefined ? resolve() : tasks.afterAll(resolve)));
  }

  onBegun(): void {
    this.info.running = true;
    this.info.runs++;
  }

  onEnded(run: PostedTask): void {
    if (run.has(Flag.Failure)) this.info.lastError = run.error;
  }

  onFinished(run: PostedTask): void {
    this.live.delete(run);
    if (run.has(Flag.Begun)) this.info.running = false;
    else this.info.skipped++;
  }

  private fire(runner: SequencedTaskRunner, event: E): void {
    const { overlap, live } = this;
    const isOver = this.ending.signal.aborted || runner.pool.core.shutdown !== undefined;
    if (isOver || (overlap === 'skip' && live.size > 0)) return void this.info.skipped++;

    const earlier = overlap === 'queue-all' ? [] : [...live];
    const run = runner.postTask((context) => this.job.run(event, context), this.options) as PostedTask;
    if (run.hasEnded) {
      this.onEnded(run);
      return this.onFinished(run);
    }
    live.add(run);
    run.watch(this);
    // Last, because a cancel calls the listeners of the run's signal, which may fire or stop this very job.
    cancelAll(earlier.slice(overlap === 'replace' ? 0 : 1));
  }
}

/** Newest first, so that none moves up to be the current run on the way. */
function cancelAll(runs: PostedTask[]): void {
  for (const run of runs.reverse()) run.cancel();
}

function ignore(): void {}
