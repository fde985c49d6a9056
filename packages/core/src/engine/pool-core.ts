import type { AsyncContext, Host } from '../host/host.js';
import { DelayQueue } from '../scheduler/delay-queue.js';
import type { QueueEntry } from '../scheduler/linked-queue.js';
import { ReadyQueue } from '../scheduler/ready-queue.js';
import { sharedInternals } from '../task/shared-state.js';
import type { AwaitingClosures } from './awaiting-closures.js';
import { ErrorReporter } from './error-reporter.js';
import type { Instrument } from './instrument.js';
import type { WorkerLane } from './lane.js';
import { LoopLane } from './loop-lane.js';
import type { PoolSettings } from './pool-settings.js';
import type { PoolShutdown } from './pool-shutdown.js';
import type { PostedTask } from './posted-task.js';
import type { RunnerCore } from './runner-core.js';
import { TimeSlices } from './time-slices.js';

/** The pool's computing threads, its threads for mayBlock tasks, or the one thread of a runner. */
export type LaneKind = 'computing' | 'blocking' | RunnerCore;

/** Set by threadModule(), so that a bundle without thread tasks holds no thread code. */
export const laneFactory: { create?: (pool: PoolCore, kind: LaneKind) => WorkerLane<PostedTask> } =
  /* @__PURE__ */ sharedInternals('lanes', {});

/** What a pool's runners have in common: its clock, its lanes and its counts. */
export class PoolCore {
  readonly host: Host;
  readonly delays: DelayQueue;
  readonly slices: TimeSlices;
  readonly loop: LoopLane;
  readonly errors: ErrorReporter;
  readonly threadLanes: WorkerLane<PostedTask>[] = [];
  /** The runners that have tasks or waiters. The pool holds no other, so an idle runner can be collected. */
  readonly busyRunners: RunnerCore[] = [];
  /** Replaced rather than changed, so that it is safe to walk. */
  instruments: readonly Instrument[] = [];
  /** Set from the moment a shutdown begins. */
  shutdown: PoolShutdown | undefined = undefined;
  /** Made on first need, and never in a page's production build. */
  awaiting: AwaitingClosures | undefined = undefined;
  isStarted: boolean;

  queued = 0;
  active = 0;
  delayed = 0;
  /** Indexed by state. */
  readonly ended: number[] = [0, 0, 0, 0, 0, 0, 0];

  private computingLane: WorkerLane<PostedTask> | undefined = undefined;
  private blockingLane: WorkerLane<PostedTask> | undefined = undefined;
  private lanesToPump: WorkerLane<PostedTask>[] = [];

  constructor(readonly settings: PoolSettings) {
    const { host } = settings.seams;
    this.host = host;
    this.isStarted = settings.autoStart;
    this.delays = DelayQueue.on(host);
    this.slices = new TimeSlices(host, settings.starvationMs, () => this.step());
    this.loop = new LoopLane(this);
    this.errors = new ErrorReporter(host, settings.onError);
  }

  start(): void {
    if (this.isStarted) return;
    this.isStarted = true;
    this.wake();
  }

  wake(): void {
    if (this.isStarted) this.slices.wake();
  }

  /** Has the lane pumped in the next step. */
  wakeLane(lane: WorkerLane<PostedTask>): void {
    this.lanesToPump.push(lane);
    this.wake();
  }

  newScheduler<T extends QueueEntry>(): ReadyQueue<T> {
    const { queue, starvationMs, seams } = this.settings;
    return new (seams.ReadyQueue ?? ReadyQueue)<T>(queue === 'fifo', starvationMs, () => this.host.now());
  }

  captureContext(): AsyncContext | undefined {
    return this.settings.propagateContext ? this.host.captureContext() : undefined;
  }

  sharedLane(mayBlock: boolean): WorkerLane<PostedTask> {
    return mayBlock
      ? (this.blockingLane ??= this.addLane('blocking'))
      : (this.computingLane ??= this.addLane('computing'));
  }

  addLane(kind: LaneKind): WorkerLane<PostedTask> {
    // Whoever made a thread task has called threadModule(), which sets this.
    const lane = laneFactory.create!(this, kind);
    this.threadLanes.push(lane);
    return lane;
  }

  /** Catches up with what the threads have begun and finished. */
  collect(): void {
    for (const lane of this.threadLanes) lane.collect();
  }

  announce(task: PostedTask): void {
    if (this.instruments.length > 0) for (const instrument of this.instruments) instrument.onStatus(task);
  }

  addInstrument(instrument: Instrument): Disposable {
    this.instruments = [...this.instruments, instrument];
    return { [Symbol.dispose]: () => void (this.instruments = this.instruments.filter((each) => each !== instrument)) };
  }

  addBusy(runner: RunnerCore): void {
    runner.busyIndex = this.busyRunners.push(runner) - 1;
  }

  removeBusy(runner: RunnerCore): void {
    const last = this.busyRunners.pop()!;
    if (last !== runner) this.busyRunners[(last.busyIndex = runner.busyIndex)] = last;
  }

  /** Threads come first, so that they work while the closures run. */
  private step(): boolean {
    const lanes = this.lanesToPump;
    if (lanes.length > 0) {
      this.lanesToPump = [];
      for (const lane of lanes) lane.pump();
    }
    return this.loop.step() || this.lanesToPump.length > 0;
  }
}
