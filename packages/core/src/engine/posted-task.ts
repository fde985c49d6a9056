import type { AsyncContext } from '../host/host.js';
import type { Delay, DelayEntry } from '../scheduler/delay-queue.js';
import type { LinkedQueue, QueueLinks } from '../scheduler/linked-queue.js';
import { hasBrand } from '../task/brand.js';
import { cancelledError } from '../task/errors.js';
import { internalKey, shared } from '../task/shared-state.js';
import { DEFAULT_SPEC, type TaskSpec } from '../task/task-spec.js';
import { Flag, Place, State, STATUSES } from '../task/task-state.js';
import type { Outcome, TaskHandle, TaskInfo, TaskStatus } from '../task/task-types.js';
import type { TaskBody } from '../task/thread-call.js';
import { Rank, type ResolvedTraits, type ShutdownBehavior, withTraits } from '../task/traits.js';
import { hasWarnings } from '../task/warning.js';
import type { Barrier } from './barrier.js';
import { type Continuation, isAdoption, noteReadOfThen, settleAll } from './continuation.js';
import type { Carrier } from './lane.js';
import type { Resumption } from './loop-lane.js';
import { isPolledByReact, noteReadOfStatus } from './react-use.js';
import type { Retry } from './retry.js';
import type { RunnerCore } from './runner-core.js';
import type { TaskSource } from './task-source.js';

/** Internal code that follows one task. It is called in the middle of a transition, so it must not run users' code. */
export interface TaskWatcher {
  onBegun?(task: PostedTask): void;
  /** The task's code on a thread has sent word of itself. */
  onTold?(text: string): void;
  /** The handle has settled. */
  onEnded?(task: PostedTask): void;
  /** The handle has settled and the task is Gone. */
  onFinished?(task: PostedTask): void;
}

/** Where the items of a streamed task go. */
export interface ItemSink {
  /** Whether the thread can do nothing until the reader goes on. */
  readonly waitsForReader: boolean;
  push(item: unknown): void;
  /** The generator has ended, and its thread is free. It is for the sink to end the task. */
  close(ending: Outcome<unknown>): void;
  onAborted(): void;
}

/** What few tasks need, kept apart so that the rest stay small. */
export class TaskExtras {
  watchers: TaskWatcher[] | undefined;
  controller: AbortController | undefined;
  /** Why the signal fired, if that was before the task ended. */
  abortReason: unknown;
  timeout: Delay | undefined;
  /** Its latest yield. */
  resumption: Resumption | undefined;
  /** Callbacks that wait for this task and every older one of its runner. */
  barriers: Barrier | undefined;
  stream: ItemSink | undefined;
  retry: Retry | undefined;
  /** Tasks that this one posted to its own runner, and the next look at whether it waits for them (G14). */
  postedBehind: PostedTask[] | undefined;
  suspicion: Delay | undefined;
}

const INSPECT = Symbol.for('nodejs.util.inspect.custom');
const BRAND = /* @__PURE__ */ internalKey('handle');

/**
 * A task from its post to its end. The one object is the handle, the queue node and the timer entry,
 * so a post allocates little else. It only holds state: its RunnerCore makes every transition.
 */
export class PostedTask<T = unknown> implements TaskHandle<T>, QueueLinks<PostedTask>, DelayEntry {
  readonly id: number = ++shared.lastTaskId;
  readonly name: string;
  readonly spec: TaskSpec;
  readonly source: TaskSource;
  body: TaskBody | undefined;
  asyncContext: AsyncContext | undefined;

  /** The lowest bits hold its state and its place. Most of a post's cost is the collector's, and grows with each field. */
  flags = 0;
  /** Before the end, the latest Continuation, if any. After it, the value or the error. */
  result: unknown = undefined;
  extras: TaskExtras | undefined = undefined;

  /** While Delayed, its index in the heap. While Sent, its number on `thread`. While a closure awaits, its index among those that do. */
  slot = -1;
  thread: Carrier<PostedTask> | undefined = undefined;
  queuedIn: LinkedQueue<PostedTask> | undefined = undefined;
  queuePrevious: PostedTask | undefined = undefined;
  queueNext: PostedTask | undefined = undefined;
  /** Its neighbours among the live tasks of its runner. */
  older: PostedTask | undefined = undefined;
  newer: PostedTask | undefined = undefined;

  constructor(body: TaskBody, spec: TaskSpec, source: TaskSource, asyncContext: AsyncContext | undefined) {
    this.name = spec.name ?? (typeof body === 'function' ? body.name || 'anonymous' : body.target.taskName);
    this.spec = spec;
    this.source = source;
    this.body = body;
    this.asyncContext = asyncContext;
  }

  get [BRAND](): true {
    return true;
  }

  get state(): State {
    return this.flags & Flag.StateBits;
  }

  set state(state: State) {
    this.flags = (this.flags & ~Flag.StateBits) | state;
  }

  get place(): Place {
    return this.flags & Flag.PlaceBits;
  }

  set place(place: Place) {
    this.flags = (this.flags & ~Flag.PlaceBits) | place;
  }

  get runner(): RunnerCore {
    return this.source.runner;
  }

  get traits(): ResolvedTraits {
    const defaults = this.runner.settings.traits;
    return this.spec === DEFAULT_SPEC ? defaults : withTraits(defaults, this.spec);
  }

  get rank(): Rank {
    return this.spec.rank === Rank.None ? this.runner.settings.rank : this.spec.rank;
  }

  get mayBlock(): boolean {
    return this.spec.mayBlock ?? this.runner.settings.traits.mayBlock;
  }

  get shutdownBehavior(): ShutdownBehavior {
    if (this.has(Flag.Blocks)) return 'block';
    return this.spec.shutdownBehavior ?? this.runner.settings.traits.shutdownBehavior;
  }

  get keepsAlive(): boolean {
    return this.spec.keepAlive;
  }

  get status(): TaskStatus {
    // A thread does not announce every start, so look.
    this.thread?.collect();
    if (hasWarnings) noteReadOfStatus(this);
    return STATUSES[this.state];
  }

  get hasEnded(): boolean {
    return this.state >= State.Completed;
  }

  /** Nothing that its running code gives counts any more: the task has ended, or this attempt at it has. */
  get isAbandoned(): boolean {
    // One comparison, since this is on every task's way and the compiler inlines only so much.
    return (this.flags & (Flag.StateBits | Flag.Spent)) >= State.Completed;
  }

  /** What an ended task's handle settles with, which unless it completed is the rejection. A plain cancel makes its error only when asked. */
  get error(): unknown {
    if (this.state === State.Cancelled && this.result === undefined) this.result = cancelledError(this.name);
    return this.result;
  }

  get abortReason(): unknown {
    return this.extras?.abortReason ?? this.error;
  }

  get signal(): AbortSignal {
    const controller = (this.needExtras().controller ??= new AbortController());
    if (this.has(Flag.Aborted)) controller.abort(this.abortReason);
    return controller.signal;
  }

  has(flag: Flag): boolean {
    return (this.flags & flag) !== 0;
  }

  needExtras(): TaskExtras {
    return (this.extras ??= new TaskExtras());
  }

  watch(watcher: TaskWatcher): void {
    (this.needExtras().watchers ??= []).push(watcher);
  }

  /** Fixes the outcome and tells those who await it. */
  settle(state: State, result: unknown): void {
    const waiting = this.result as Continuation | undefined;
    this.state = state;
    this.result = result;
    if (waiting !== undefined) settleAll(waiting, state === State.Completed, this.error);
  }

  onDue(): void {
    this.runner.joinWhenDue(this);
  }

  cancel(reason?: unknown): boolean {
    return this.runner.abort(this, State.Cancelled, reason);
  }

  get then(): Promise<T>['then'] {
    noteReadOfThen();
    return then as Promise<T>['then'];
  }

  /** Has the outcome handed to one of the two ends of a promise. */
  continueWith(resolve: Continuation['resolve'], reject: Continuation['reject']): void {
    this.flags |= Flag.Observed;
    if (!this.hasEnded) this.result = { resolve, reject, earlier: this.result as Continuation | undefined };
    else if (this.state === State.Completed) resolve(this.result as never);
    else reject(this.error);
  }

  catch<B = never>(onRejected?: ((error: unknown) => B | PromiseLike<B>) | null): Promise<T | B> {
    return this.then(undefined, onRejected);
  }

  finally(onSettled?: (() => void) | null): Promise<T> {
    return this.then().finally(onSettled);
  }

  /** A copy that is not thenable and holds nothing alive. */
  info(): TaskInfo {
    return { id: this.id, name: this.name, traits: this.traits };
  }

  /** A logged handle shows this, not the queue that it is linked into. */
  toJSON(): TaskInfo & { status: TaskStatus } {
    return { ...this.info(), status: this.status };
  }

  [INSPECT](): object {
    return this.toJSON();
  }
}

function then(this: PostedTask, onCompleted: Continuation['resolve'], onRejected: Continuation['reject']): unknown {
  if (isAdoption(onCompleted, onRejected)) return this.continueWith(onCompleted, onRejected);
  // On a server React asks again in a microtask, which would freeze the process before it has printed the warning.
  if (hasWarnings && this.hasEnded && isPolledByReact(this, onCompleted !== undefined && onCompleted === onRejected))
    return new Promise<void>((wake) => this.runner.pool.host.nextTurn(wake))
      .then(() => this as never)
      .then(onCompleted, onRejected);
  return new Promise<never>((resolve, reject) => this.continueWith(resolve, reject)).then(onCompleted, onRejected);
}

export function isPostedTask(value: object): value is PostedTask {
  return hasBrand(value, BRAND);
}
