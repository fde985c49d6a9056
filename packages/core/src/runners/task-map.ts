import type { PostedTask, TaskWatcher } from '../engine/posted-task.js';
import type { RunnerCore } from '../engine/runner-core.js';
import { RunnerWaits } from '../engine/runner-waits.js';
import { FifoTaskQueue, type QueueLinks } from '../scheduler/fifo-task-queue.js';
import { onAbort } from '../task/abort-subscription.js';
import { Deferred } from '../task/deferred.js';
import type { TaskSpec } from '../task/task-spec.js';
import { Flag, State } from '../task/task-state.js';
import type { TaskContext } from '../task/task-types.js';
import type { TaskTraits } from '../task/traits.js';
import type { MapSource } from './map-source.js';
import { timeThreadTaskApart } from './map-timeout.js';
import { MapWindow } from './map-window.js';
import type { PostTarget } from './post-target.js';
import type { ClosureContext } from './task-runner.js';

/** The arguments of mapTasks, checked. */
export interface MapPlan<T> {
  readonly mapper: (item: T, index: number, context: ClosureContext) => unknown;
  readonly spec: TaskSpec;
  readonly signal: AbortSignal | undefined;
  readonly isOrdered: boolean;
  readonly isSettled: boolean;
  readonly window: number | undefined;
  readonly target: PostTarget;
}

/** One item, from its post until its result is read. */
class Step implements TaskWatcher, QueueLinks<Step> {
  declare readonly traits: TaskTraits;
  queuedIn: FifoTaskQueue<Step> | undefined = undefined;
  queuePrevious: Step | undefined = undefined;
  queueNext: Step | undefined = undefined;

  constructor(
    private readonly map: { onStepEnded(step: Step): void },
    readonly task: PostedTask,
    readonly index: number,
  ) {}

  onEnded(): void {
    this.map.onStepEnded(this);
  }
}

const RESOLVED: Promise<void> = /* @__PURE__ */ Promise.resolve();

/** One parallel loop: it pulls items, posts their tasks, and hands out the results. */
export class TaskMap<T, R> implements AsyncIterableIterator<R> {
  /** In the order of their items: those that have not ended, and in an ordered loop all that are behind one. */
  private readonly posted = new FifoTaskQueue<Step>();
  private readonly readable = new FifoTaskQueue<Step>();
  private readonly readers: Deferred<IteratorResult<R>>[] = [];
  private readonly core: RunnerCore;
  private readonly window: MapWindow;
  private readonly stopping = new AbortController();
  private unsubscribe: (() => void) | undefined = undefined;
  /** Wakes `feed`, which waits for the first read and then for room. */
  private wakeFeed: (() => void) | undefined = undefined;
  /** Nothing more will be posted. */
  private isFed = false;
  private closing: Promise<unknown> | undefined = undefined;
  /** No task is to start from now on. */
  private isStopped = false;
  /** What the reader gets once nothing is readable or posted. */
  private failure: { error: unknown } | undefined = undefined;
  private isDue = false;
  /** Set by toArray, which takes each result as it comes, so that a slow task holds up no other. */
  private collected: { values: R[]; firstIndex: number } | undefined = undefined;
  private readCount = 0;

  constructor(
    private readonly source: MapSource<T>,
    private readonly plan: MapPlan<T>,
  ) {
    const core = (this.core = plan.target.binding.core);
    this.window = new MapWindow(core, plan.spec.mayBlock ?? core.settings.traits.mayBlock, plan.window);
    // Begun here, so that the source and every task have the caller's async context (G15).
    void this.feed();
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  next(): Promise<IteratorResult<R>> {
    if (this.readers.length === 0 && !this.readable.isEmpty)
      return Promise.resolve({ done: false, value: this.read() });
    const reader = new Deferred<IteratorResult<R>>();
    this.readers.push(reader);
    this.deliverSoon();
    return reader.promise;
  }

  async return(value?: unknown): Promise<IteratorResult<R>> {
    this.failure = undefined;
    this.readable.clear();
    this.stop(undefined);
    this.deliverSoon();
    await this.closing;
    return { done: true, value };
  }

  async toArray(): Promise<R[]> {
    const { values } = (this.collected ??= { values: [], firstIndex: this.readCount });
    for (const step of this.posted.popUpTo(Infinity)) (step.task.hasEnded ? this.readable : this.posted).push(step);
    const end = new Deferred<IteratorResult<R>>();
    this.readers.push(end);
    this.deliverSoon();
    await end.promise;
    return values;
  }

  /** In the middle of a transition, so what runs users' code is left to `deliver`. */
  onStepEnded(step: Step): void {
    const { posted, readable } = this;
    if (this.isStopped) return;
    if (typeof step.task.body === 'object') this.window.hasThreadTasks = true;
    if (this.endsLoop(step.task)) {
      this.isStopped = true;
      this.failure = { error: step.task.error };
    } else if (this.plan.isOrdered && this.collected === undefined) {
      while (posted.peek()?.task.hasEnded) readable.push(posted.pop()!);
    } else {
      posted.remove(step);
      readable.push(step);
    }
    this.deliverSoon();
  }

  /** A settled loop goes on after a failure, but not once its runner takes no more: the source may be endless. */
  private endsLoop({ state }: PostedTask): boolean {
    const { core, plan } = this;
    if (state === State.Completed) return false;
    return !plan.isSettled || (state === State.Stopped && (core.isClosed || core.pool.shutdown !== undefined));
  }

  private get room(): number {
    return this.window.size - this.posted.size - this.readable.size;
  }

  private async feed(): Promise<void> {
    const { source, plan } = this;
    await this.sleep();
    if (this.isStopped) return;
    if (plan.signal?.aborted) return this.abort();
    this.unsubscribe = plan.signal && onAbort(plan.signal, () => this.abort());
    try {
      for (let index = 0; ; index++) {
        while (!this.isStopped && this.room <= 0) await this.sleep();
        if (this.isStopped) return;
        const pulled = source.isSync ? source.pullSync() : await source.pull();
        if (pulled.done) break;
        for (let wait; !this.isStopped && (wait = this.waitForQueue());) await wait;
        if (this.isStopped) return;
        this.post(pulled.value, index);
      }
    } catch (error) {
      // The items that came before are still owed to a reader who takes them one by one.
      if (!this.isStopped) this.failure = { error };
    }
    this.isFed = true;
    this.deliverSoon();
  }

  private sleep(): Promise<void> {
    return new Promise((resolve) => (this.wakeFeed = resolve));
  }

  /** Undefined if a post would not overflow a queue. There is no waiting for a pool that only others have filled. */
  private waitForQueue(): Promise<void> | undefined {
    const { core, posted } = this;
    const { queued, settings, pool } = core;
    if (core.isClosed) return undefined;
    if (queued >= settings.maxQueued)
      return (core.waits ??= new RunnerWaits(core)).room({ signal: this.stopping.signal });
    const delayed = this.plan.spec.delayMs > 0 ? posted.size : 0;
    const isFull = queued + delayed >= settings.maxQueued || pool.queued + delayed >= pool.settings.maxQueued;
    return isFull && !posted.isEmpty ? this.sleep() : undefined;
  }

  private post(item: T, index: number): void {
    const { core } = this;
    const { mapper, spec, target } = this.plan;
    const run = (context: TaskContext): unknown => {
      // The failure of a neighbour may be only moments old.
      if (this.isStopped) return task.cancel();
      if (spec.timeoutMs !== undefined) timeThreadTaskApart(task, spec.timeoutMs);
      return mapper(item, index, context as ClosureContext);
    };
    const task = core.create(run, spec, target.taskSource(core));
    const step = new Step(this, task, index);
    task.flags |= Flag.Observed;
    // An array that is pushed to starts with room for 17.
    if (task.extras === undefined) task.needExtras().watchers = [step];
    else task.watch(step);
    this.posted.push(step);
    core.submit(task, spec.delayMs);
  }

  private read(): R {
    const { task } = this.readable.pop()!;
    const { window } = this;
    this.readCount++;
    window.noteRead();
    // A wake-up for each item would cost as much as a tiny task.
    if (this.wakeFeed !== undefined && this.room > window.size / 16) this.wake();
    if (!this.plan.isSettled) return task.result as R;
    return (task.state === State.Completed ? { ok: true, value: task.result } : { ok: false, error: task.error }) as R;
  }

  private wake(): void {
    this.wakeFeed?.();
    this.wakeFeed = undefined;
  }

  private deliverSoon(): void {
    if (this.isDue) return;
    this.isDue = true;
    void RESOLVED.then(() => this.deliver());
  }

  private deliver(): void {
    const { readers, readable, collected } = this;
    this.isDue = false;
    if (this.isStopped || (collected !== undefined && this.failure !== undefined)) this.stop(undefined);
    if (collected === undefined) {
      while (readers.length > 0 && !readable.isEmpty) readers.shift()!.resolve({ done: false, value: this.read() });
    } else {
      const { values, firstIndex } = collected;
      while (!readable.isEmpty)
        values[this.plan.isOrdered ? readable.peek()!.index - firstIndex : values.length] = this.read();
    }
    this.wake();
    if ((this.isFed || this.isStopped) && this.posted.isEmpty && readable.isEmpty) this.finish();
  }

  private finish(): void {
    const { readers, failure } = this;
    if (readers.length === 0) return;
    this.unsubscribe?.();
    this.failure = this.unsubscribe = undefined;
    const waiting = readers.splice(0);
    const answer = (): void => {
      if (failure !== undefined) waiting.shift()!.reject(failure.error);
      for (const reader of waiting) reader.resolve({ done: true, value: undefined });
    };
    void (this.closing ?? RESOLVED).then(answer, answer);
  }

  private abort(): void {
    const { reason } = this.plan.signal!;
    if (!this.isStopped) this.failure = { error: reason };
    this.readable.clear();
    this.stop(reason);
    // An abort is prompt, however long the source takes to close.
    this.closing = RESOLVED;
    this.deliverSoon();
  }

  /** Cancels what is posted, newest first so that no task is handed the turn of another, and closes the source. */
  private stop(reason: unknown): void {
    if (this.stopping.signal.aborted) return;
    this.isStopped = true;
    this.stopping.abort();
    this.unsubscribe?.();
    this.unsubscribe = undefined;
    for (const { task } of this.posted.popUpTo(Infinity).reverse()) task.cancel(reason);
    // Not at once: it may be the source's own code that has aborted the loop.
    this.closing = RESOLVED.then(() => this.source.close());
    this.closing.catch(() => {});
  }
}
