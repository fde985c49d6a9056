import type { AsyncContext } from '../host/host.js';
import { LinkedQueue } from '../scheduler/linked-queue.js';
import { subscribe, unsubscribe } from '../task/abort-subscription.js';
import { quote, TaskloomError } from '../task/errors.js';
import { shared } from '../task/shared-state.js';
import type { TaskSpec } from '../task/task-spec.js';
import { Flag, Place, State } from '../task/task-state.js';
import type { TaskBody } from '../task/thread-call.js';
import { hasWarnings } from '../task/warning.js';
import type { Barrier } from './barrier.js';
import { Gate } from './gate.js';
import type { Lane, WorkerLane } from './lane.js';
import { LateSelfWaits } from './late-self-wait.js';
import { LiveTasks } from './live-tasks.js';
import { makeRoomFor } from './overflow.js';
import type { PoolCore } from './pool-core.js';
import { PostedTask } from './posted-task.js';
import { releaseWatchers } from './release-watchers.js';
import { Retry } from './retry.js';
import type { RunnerSettings } from './runner-settings.js';
import type { RunnerWaits } from './runner-waits.js';
import { isHeldBack, notePostBehind } from './self-wait.js';
import type { TaskSource } from './task-source.js';

/** Whether `error` is only the task giving way to its signal. */
function isAbortEcho(error: unknown, reason: unknown): boolean {
  const { name, cause, code } = Object(error) as Partial<TaskloomError>;
  return error === reason || cause === reason || name === 'AbortError' || code === 'ERR_RUNNER_CLOSED';
}

/**
 * One runner on one pool. It makes every transition of its tasks:
 *
 *   submit → join → begin → end → release
 *
 * `end` settles the handle and `release` says that the code has returned. Each happens exactly once
 * (G7). A cancel or a timeout ends a running task long before it is released. Between two attempts at a task,
 * `backOff` takes it from `begin` to just after `join`.
 *
 * No user code runs inside a transition, apart from a signal's listeners at the very end of one.
 */
export class RunnerCore {
  queued = 0;
  active = 0;
  /** How many tasks wait for their next attempt. They are live, and neither queued nor active. */
  backingOff = 0;
  readonly live = new LiveTasks();
  readonly delayed = new LinkedQueue<PostedTask>();
  readonly gate: Gate;
  waits: RunnerWaits | undefined = undefined;
  repeats: Set<{ stop(): void }> | undefined = undefined;
  /** The thread of a SingleThreadTaskRunner, once it has needed one. */
  ownLane: WorkerLane<PostedTask> | undefined = undefined;
  hasReportedRefusal = false;
  /** It is in the middle of dropping a task to make room. */
  isDropping = false;
  /** Its index among the pool's busy runners. */
  busyIndex = -1;
  /** How many tasks and waiters it has. The pool knows the runner only while there are some. */
  private holds = 0;
  private lateSelfWaits: LateSelfWaits | undefined = undefined;

  constructor(
    readonly pool: PoolCore,
    readonly settings: RunnerSettings,
  ) {
    this.gate = new Gate(this);
  }

  get isClosed(): boolean {
    return this.settings.isShutDown || this.pool.shutdown?.isDraining === false;
  }

  /** A shutdown overrides a pause, or it would wait for tasks that cannot start. */
  get isPaused(): boolean {
    return this.settings.isPaused && !this.settings.isShutDown && this.pool.shutdown === undefined;
  }

  closedError(): TaskloomError {
    const { settings, pool } = this;
    const what = settings.isShutDown ? `Runner ${quote(settings.name)}` : `Pool ${quote(pool.settings.name)}`;
    return new TaskloomError('ERR_RUNNER_CLOSED', `${what} has been shut down`);
  }

  hold(): void {
    if (this.holds++ === 0) this.pool.addBusy(this);
  }

  letGo(): void {
    if (--this.holds > 0) return;
    this.pool.removeBusy(this);
    if (hasWarnings) this.lateSelfWaits = void this.lateSelfWaits?.stop();
  }

  laneFor(task: PostedTask): Lane<PostedTask> {
    if (typeof task.body === 'function') return this.pool.loop;
    if (!this.settings.hasOwnThread) return this.pool.sharedLane(task.mayBlock);
    return (this.ownLane ??= this.pool.addLane(this));
  }

  /** Makes a task that `submit` must follow. In between, watchers can be attached that miss nothing. */
  create(body: TaskBody, spec: TaskSpec, source: TaskSource, context?: AsyncContext): PostedTask {
    this.hold();
    source.retain();
    const asyncContext = typeof body === 'function' ? (context ?? this.pool.captureContext()) : undefined;
    const task = new PostedTask(body, spec, source, asyncContext);
    if (spec.retry !== undefined) task.needExtras().retry = new Retry(task, asyncContext ?? this.pool.captureContext());
    const { instruments } = this.pool;
    if (instruments.length > 0) for (const each of instruments) each.onCreated?.(task, context);
    return task;
  }

  /** Never throws. A poster who can be thrown at calls the settings' `checkWeight` first. */
  submit(task: PostedTask, delayMs: number): void {
    const error = task.spec.weight > 1 && this.settings.weightError(task.spec);
    if (error) return this.endInFailure(task, State.Failed, error);
    this.submitAt(task, delayMs > 0 ? this.pool.host.now() + delayMs : undefined);
  }

  submitAt(task: PostedTask, dueAt: number | undefined): void {
    const { pool } = this;
    pool.shutdown?.notePost(task);
    if (this.settings.isShutDown || pool.shutdown?.admits(task, dueAt !== undefined) === false)
      return this.refuse(task);
    const { signal } = task.spec;
    if (signal !== undefined) {
      if (signal.aborted) return this.drop(task, State.Cancelled, signal.reason);
      subscribe(signal, task);
    }
    if (hasWarnings && shared.currentTask !== undefined) notePostBehind(task);
    if (dueAt === undefined) return this.join(task, true);
    this.delayed.push(task);
    this.delay(task, dueAt);
  }

  /** Ends a task that has come too late for its runner or its pool. */
  refuse(task: PostedTask): void {
    this.pool.errors.noteRefusal(task);
    this.drop(task, State.Stopped, this.closedError());
  }

  joinWhenDue(task: PostedTask): void {
    this.leaveDelayed(task);
    const { instruments } = this.pool;
    if (instruments.length > 0) for (const each of instruments) each.onDue?.(task);
    if (task.has(Flag.Joined)) this.gate.offer(task);
    else this.join(task, false);
  }

  /** Readies a Spent task for another attempt in `delayMs`. It gives up its place meanwhile, but not its sequence. */
  backOff(task: PostedTask, delayMs: number): void {
    const { pool, gate } = this;
    this.uncount(task);
    this.backingOff++;
    gate.endTurn(task);
    task.flags &= ~(Flag.Spent | Flag.Begun | Flag.Aborted | Flag.Killed);
    task.flags |= Flag.Exempt;
    task.state = State.Scheduled;
    task.thread = undefined;
    task.source.reclaim(task);
    pool.shutdown?.waitFor(task);
    this.delay(task, pool.host.now() + delayMs);
    gate.advance();
  }

  /** The task's own code starts, or did so at `startedAt` on a thread. */
  begin(task: PostedTask, startedAt?: number): void {
    const { pool } = this;
    this.gate.begin(task);
    task.flags |= Flag.Begun;
    this.queued--;
    this.active++;
    pool.queued--;
    pool.active++;
    task.source.begin(task);
    this.waits?.offerRoom();
    if (task.isAbandoned) return;
    task.state = State.Running;
    const { timeoutMs } = task.spec;
    if (timeoutMs !== undefined) {
      const dueAt = (startedAt ?? pool.host.now()) + timeoutMs;
      task.needExtras().timeout = pool.delays.addAt(() => this.timeOut(task), dueAt, true);
    }
    pool.announce(task);
    task.extras?.watchers?.forEach((watcher) => watcher.onBegun?.(task));
  }

  /** The task's code has returned `value`. */
  complete(task: PostedTask, value: unknown): void {
    if (task.isAbandoned) return this.returnAbandoned(task);
    this.end(task, State.Completed, value, false);
    this.release(task);
  }

  /** The task's code has thrown, or could not run. */
  fail(task: PostedTask, error: unknown): void {
    if (task.isAbandoned) return this.returnAbandoned(task);
    // Only a shutdown fires the signal of a task that has not ended, and a shutdown is not a failure (G9).
    if (task.has(Flag.Aborted) && isAbortEcho(error, task.abortReason))
      return this.drop(task, State.Stopped, task.abortReason);
    if (task.extras?.retry?.takeOver(State.Failed, error)) this.returnAbandoned(task);
    else this.endInFailure(task, State.Failed, error);
  }

  /** Ends a task from outside, whether it waits or runs (G8). False if it had ended. */
  abort(task: PostedTask, state: State, reason: unknown): boolean {
    if (task.hasEnded) return false;
    const isWithdrawn = this.withdraw(task, false);
    const hasRun = !isWithdrawn || task.has(Flag.Begun);
    this.end(task, state, reason, state === State.TimedOut || state === State.Failed);
    if (isWithdrawn) this.release(task);
    if (hasRun) this.fireSignal(task);
    return true;
  }

  /** Tells running code to stop. A reason is needed if the task has not ended. */
  fireSignal(task: PostedTask, reason?: Error): void {
    if (!task.has(Flag.Aborted) && reason !== undefined) task.needExtras().abortReason = reason;
    task.flags |= Flag.Aborted;
    task.thread?.abort(task);
    task.extras?.stream?.onAborted();
    task.extras?.controller?.abort(task.abortReason);
  }

  /**
   * Takes a task out of whatever queue or thread it waits in. False if its code is under way. With
   * `toRunLater`, also false if taking it back would lose the buffers that moved with it.
   */
  withdraw(task: PostedTask, toRunLater: boolean): boolean {
    switch (task.place) {
      case Place.Delayed:
        this.pool.delays.remove(task);
        this.leaveDelayed(task);
        return true;
      case Place.InSequence:
        task.source.withdraw(task);
        return true;
      case Place.AtGate:
        this.gate.withdraw(task);
        return true;
      case Place.Ready:
        return this.laneFor(task).scheduler.remove(task);
      case Place.Sent:
        return task.thread!.withdraw(task, toRunLater);
      default:
        return false;
    }
  }

  /** Ends and releases a task that nothing holds, for a reason that is not a failure. */
  drop(task: PostedTask, state: State, reason: unknown): void {
    this.end(task, state, reason, false);
    this.release(task);
  }

  /** The same for a failure (G9). */
  endInFailure(task: PostedTask, state: State, error: unknown): void {
    this.end(task, state, error, true);
    this.release(task);
  }

  end(task: PostedTask, state: State, result: unknown, isFailure: boolean): void {
    const { pool } = this;
    task.settle(state, result);
    pool.ended[state]++;
    if (isFailure) {
      task.flags |= Flag.Failure;
      pool.errors.noteFailure(task);
    }
    pool.announce(task);
    const { extras, spec } = task;
    if (spec.signal !== undefined) unsubscribe(spec.signal, task);
    if (extras === undefined) return;
    extras.timeout?.cancel();
    extras.timeout = undefined;
    extras.watchers?.forEach((watcher) => watcher.onEnded?.(task));
    if (task.place === Place.Gone) this.finish(task);
  }

  release(task: PostedTask): void {
    const { pool, gate } = this;
    const isJoined = task.has(Flag.Joined);
    const wasOffered = isJoined && task.place !== Place.InSequence;
    task.place = Place.Gone;
    if (releaseWatchers.size > 0) for (const each of releaseWatchers) each(task);
    task.body = task.asyncContext = task.thread = undefined;
    if (pool.instruments.length > 0) for (const each of pool.instruments) each.onReleased?.(task);
    let barriers: Barrier | undefined;
    if (isJoined) {
      this.uncount(task);
      barriers = this.live.remove(task);
      gate.endTurn(task);
    }
    task.source.release(task, wasOffered);
    if (!gate.isOpen) gate.advance();
    if (task.extras !== undefined && task.hasEnded) this.finish(task);
    barriers?.callAll();
    pool.shutdown?.forget(task);
    this.letGo();
  }

  private join(task: PostedTask, isNew: boolean): void {
    const { pool } = this;
    if (task.source.admits?.(task) === false) return;
    const isFull = this.queued >= this.settings.maxQueued || pool.queued >= pool.settings.maxQueued;
    if (isFull && !makeRoomFor(task)) return;
    task.flags |= Flag.Joined;
    this.queued++;
    pool.queued++;
    this.live.append(task);
    this.waits?.useRoom();
    pool.shutdown?.waitFor(task);
    if (isNew) pool.announce(task);
    task.source.add(task);
    if (hasWarnings && this.active > 0 && pool.awaiting?.tasks.length && isHeldBack(task))
      (this.lateSelfWaits ??= new LateSelfWaits(this)).noteHeldPost();
  }

  private uncount(task: PostedTask): void {
    if (task.has(Flag.Begun)) {
      this.active--;
      this.pool.active--;
    } else {
      this.queued--;
      this.pool.queued--;
      this.waits?.offerRoom();
    }
  }

  private delay(task: PostedTask, dueAt: number): void {
    const { pool } = this;
    task.place = Place.Delayed;
    pool.delays.insert(task, dueAt);
    pool.delayed++;
    pool.announce(task);
  }

  private leaveDelayed(task: PostedTask): void {
    this.pool.delayed--;
    task.place = Place.New;
    if (this.delayed.remove(task)) return;
    this.backingOff--;
    this.queued++;
    this.pool.queued++;
  }

  /** Code whose outcome does not count has returned, so no thread or queue has its task any more. */
  private returnAbandoned(task: PostedTask): void {
    if (!task.has(Flag.Spent)) return this.release(task);
    task.place = Place.Running;
    task.thread = undefined;
    task.extras!.retry!.onReturned();
  }

  /** Does nothing if the task's thread, on a last look, has taken its timeout away. */
  timeOut(task: PostedTask): void {
    // The result may have been ready for a while, if this thread was too busy to look.
    task.thread?.collect();
    if (task.isAbandoned || task.extras!.timeout === undefined) return;
    const error = new TaskloomError(
      'ERR_TASK_TIMEOUT',
      `Task ${quote(task.name)} timed out after ${task.spec.timeoutMs} ms`,
    );
    if (!task.extras?.retry?.takeOver(State.TimedOut, error)) return void this.abort(task, State.TimedOut, error);
    if (this.withdraw(task, false)) this.returnAbandoned(task);
    this.fireSignal(task, error);
  }

  private finish(task: PostedTask): void {
    const extras = task.extras!;
    const { watchers } = extras;
    extras.suspicion?.cancel();
    extras.watchers = extras.postedBehind = extras.retry = undefined;
    watchers?.forEach((watcher) => watcher.onFinished?.(task));
  }
}
