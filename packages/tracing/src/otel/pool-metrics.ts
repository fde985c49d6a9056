import { Flag, type Instrument, Place, type PoolCore, type PostedTask, STATUSES } from '#core';
import {
  type Attributes,
  type BatchObservableCallback,
  type Counter,
  type Histogram,
  metrics,
  type ObservableUpDownCounter,
} from '@opentelemetry/api';
import type { ThreadPool } from 'taskloom';
import { type Series, SeriesTable } from './series.js';

/** In seconds. The SDK's own start at 5, which would put nearly every task in one bucket. */
const BUCKETS = [1e-5, 1e-4, 5e-4, 0.001, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 60];

/** Where a task is counted now. */
interface Stage {
  readonly name: 'delayed' | 'queued' | 'active';
  readonly series: Series;
  /** Undefined if it got there before the pool was instrumented. */
  readonly since: number | undefined;
  /** The end of its run, if a thread timed it. */
  until?: number;
}

/** Counts tasks as they move, so that a scrape takes no longer for a long queue. */
export class PoolMetrics implements Instrument, Disposable {
  readonly [Symbol.dispose]: () => void;
  private readonly core: PoolCore;
  private readonly table: SeriesTable;
  private readonly stages = new Map<PostedTask, Stage>();
  private readonly waits: Histogram;
  private readonly runs: Histogram;
  private readonly endings: Counter;
  private readonly retries: Counter;
  private readonly endingAttributes = new Map<Series, Attributes[]>();

  constructor(pool: ThreadPool) {
    const meter = metrics.getMeter('taskloom');
    const histogram = (name: string, description: string): Histogram =>
      meter.createHistogram(name, { description, unit: 's', advice: { explicitBucketBoundaries: BUCKETS } });
    const level = (name: string, description: string, unit = '{task}'): ObservableUpDownCounter =>
      meter.createObservableUpDownCounter(name, { description, unit });

    this.core = pool.core;
    this.table = new SeriesTable(pool.name);
    this.waits = histogram('taskloom.task.wait.duration', 'From when a task was posted, or came due, until it started');
    this.runs = histogram('taskloom.task.run.duration', 'From when a task started until its code returned');
    this.endings = meter.createCounter('taskloom.tasks.ended', {
      description: 'Tasks that have ended',
      unit: '{task}',
    });
    this.retries = meter.createCounter('taskloom.tasks.retried', {
      description: 'Attempts that failed or timed out, and that another was to follow',
      unit: '{attempt}',
    });
    const delayed = level('taskloom.tasks.delayed', 'Tasks that wait for their time');
    const queued = level('taskloom.tasks.queued', 'Tasks that wait for their turn');
    const active = level('taskloom.tasks.active', 'Tasks that have started, and whose code has not returned');
    const threads = level('taskloom.threads', 'Worker threads that are alive', '{thread}');
    const levels = [delayed, queued, active, threads];

    const observe: BatchObservableCallback = (result) => {
      // This also catches up with the threads.
      result.observe(threads, pool.stats().threads, { 'taskloom.pool': pool.name });
      for (const series of this.table.all) {
        result.observe(delayed, series.delayed, series.attributes);
        result.observe(queued, series.queued, series.attributes);
        result.observe(active, series.active, series.attributes);
      }
    };
    meter.addBatchObservableCallback(observe, levels);
    this[Symbol.dispose] = () => {
      meter.removeBatchObservableCallback(observe, levels);
      this.stages.clear();
    };

    for (const runner of this.core.busyRunners) {
      for (let task = runner.delayed.peek(); task; task = task.queueNext) this.enter(task, 'delayed', undefined);
      for (const task of runner.live.list()) {
        const waiting = task.place === Place.Delayed ? 'delayed' : 'queued';
        this.enter(task, task.has(Flag.Begun) ? 'active' : waiting, undefined);
      }
    }
  }

  onStatus(task: PostedTask): void {
    if (task.hasEnded) return this.countEnding(task);
    if (task.place === Place.Delayed) return void this.enter(task, 'delayed', undefined);
    const now = task.thread?.startOf(task) ?? this.core.host.now();
    if (!task.has(Flag.Begun)) return void this.enter(task, 'queued', now);
    const queuedAt = this.stages.get(task)?.since;
    const { attributes } = this.enter(task, 'active', now);
    if (queuedAt !== undefined) this.waits.record(Math.max(0, now - queuedAt) / 1000, attributes);
  }

  onDue(task: PostedTask): void {
    this.enter(task, 'queued', this.core.host.now());
  }

  onThreadRun(task: PostedTask, _threadId: number, startedAt: number, endedAt: number): void {
    // A task that was cancelled before the pool saw it start has never had the status 'running'.
    if (this.stages.get(task)?.name !== 'active') this.enter(task, 'active', startedAt);
    this.stages.get(task)!.until = endedAt;
  }

  onRetry(task: PostedTask): void {
    this.onReleased(task);
    this.retries.add(1, this.table.of(task).attributes);
  }

  onReleased(task: PostedTask): void {
    const stage = this.stages.get(task);
    if (stage === undefined) return;
    this.stages.delete(task);
    const { name, series, since, until } = stage;
    series[name]--;
    if (name !== 'active' || since === undefined) return;
    this.runs.record(Math.max(0, (until ?? this.core.host.now()) - since) / 1000, series.attributes);
  }

  /** The series is looked up afresh, since a runner's name and priority can change. */
  private enter(task: PostedTask, name: Stage['name'], since: number | undefined): Series {
    const previous = this.stages.get(task);
    if (previous !== undefined) previous.series[previous.name]--;
    const series = this.table.of(task);
    series[name]++;
    this.stages.set(task, { name, series, since, until: undefined });
    return series;
  }

  private countEnding(task: PostedTask): void {
    const series = this.table.of(task);
    let byState = this.endingAttributes.get(series);
    if (byState === undefined) {
      byState = STATUSES.map((status) => ({ ...series.attributes, 'taskloom.status': status }));
      this.endingAttributes.set(series, byState);
    }
    this.endings.add(1, byState[task.state]);
  }
}
