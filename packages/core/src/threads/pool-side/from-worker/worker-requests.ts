import type { PostedTask } from '../../../engine/posted-task.js';
import { watchForSelfWait } from '../../../engine/self-wait.js';
import { BOUND_CALLBACK, type Poster, protectFromShutdown } from '../../../runners/bound-callback.js';
import { postTargetOf } from '../../../runners/post-target.js';
import { notCloneableError, quote } from '../../../task/errors.js';
import { TaskSpec } from '../../../task/task-spec.js';
import { Flag, State } from '../../../task/task-state.js';
import { CallKind, ThreadCall } from '../../../task/thread-call.js';
import { callTarget } from '../../local/call-targets.js';
import { packError, packErrorOr, unpackError } from '../../wire/packed-errors.js';
import { Backlog, type Message, type MessageToPool, ToPool, ToThread } from '../../wire/protocol.js';
import type { Batch } from '../in-flight/batch.js';
import { movedWithResult } from '../in-flight/outcome-reader.js';
import type { SentTasks } from '../in-flight/sent-tasks.js';
import type { LaneSettings } from '../lane-settings.js';
import type { Connection } from '../transport/connection.js';
import { ANSWERER } from '../transport/lives-here.js';
import { isNamedRunner, NamedRunner } from './named-runner.js';
import { ShutdownBlocker } from './shutdown-blocker.js';

interface BoundCallback {
  [BOUND_CALLBACK](args: unknown[], poster: Poster): void;
}

/** Serves a post to something that is no runner. It must see to it that `requests.reply` is called, once. */
export type Answerer = (requests: WorkerRequests, postId: number, args: unknown[], asker: Poster) => void;

/** Serves what a worker asks of the pool: output, calls to bound callbacks, and posts to runners. */
export class WorkerRequests {
  /** The unended tasks that the worker has posted. A question that it has asked has no task. */
  readonly posts = new Map<number, PostedTask | undefined>();
  /** Those that it waits for: a task, or the id of a question. */
  readonly awaited = new Set<PostedTask | number>();
  /** Posts that failed or were refused before any word that the worker awaits them, which may be on its way (G9). */
  readonly unheard = new Map<number, PostedTask>();
  readonly blocker: ShutdownBlocker;

  constructor(
    readonly lane: LaneSettings,
    private readonly connection: Connection,
    readonly sent: SentTasks,
    private readonly batch: Batch,
  ) {
    this.blocker = new ShutdownBlocker(lane.pool);
  }

  get isAwaiting(): boolean {
    return this.awaited.size > 0;
  }

  /** The worker has gone. What it posted goes on, with nobody to wait for it. */
  close(): void {
    for (const task of this.awaited) if (typeof task === 'object') task.flags &= ~Flag.Observed;
    for (const postId of this.unheard.keys()) this.reportUnheard(postId);
    this.connection.references.referred.clear();
    this.posts.clear();
    this.awaited.clear();
    this.blocker.update(Backlog.None);
  }

  /** For a played thread, whose code posts straight to the pool. As with a forwarded task, it is taken to wait. */
  assumeWait(task: PostedTask): void {
    protectFromShutdown(task, this.posterOf(undefined));
    this.noteWait(task);
    task.watch({ onFinished: () => void (this.awaited.delete(task) && this.lane.wake()) });
  }

  handle(message: MessageToPool): void {
    const { connection, lane } = this;
    const { referred } = connection.references;
    switch (message[0]) {
      case ToPool.Output:
        return connection.write(message[1], message[2], this.sent.numbered(message[3]!)?.info());
      case ToPool.Call:
        return (referred.get(message[1]) as BoundCallback)[BOUND_CALLBACK](
          connection.decode(message[2]),
          this.posterOf(message[3]),
        );
      case ToPool.ReferToRunner: {
        const [, id, which] = message;
        const runner = typeof which === 'string' ? new NamedRunner(which) : this.sent.numbered(which)!.source.facade;
        return void referred.set(id, runner);
      }
      case ToPool.AbortUrl: {
        const signal = this.sent.numbered(message[1])?.signal;
        const revoke = (): void => URL.revokeObjectURL(message[2]);
        return signal?.aborted ? revoke() : signal?.addEventListener('abort', revoke);
      }
      case ToPool.Backlog:
        return this.blocker.update(message[1]);
      case ToPool.Release:
        return void referred.delete(message[1]);
      case ToPool.Post:
        return this.post(message);
      case ToPool.Await:
        return message[2] ? this.await(message[1], message[3]) : this.reportUnheard(message[1]);
      case ToPool.Cancel:
        this.unheard.delete(message[1]);
        return void this.posts.get(message[1])?.cancel(unpackError(message[2]));
      case ToPool.Quit:
        return lane.owner?.onQuit(message[1]);
      case ToPool.Drained:
        return lane.owner?.onDrained();
      case ToPool.Report:
        return lane.pool.errors.report(unpackError(message[1]), undefined);
    }
  }

  /** The worker can do no more until it has the reply to that question (G6). */
  noteWaitForReply(postId: number): void {
    if (!this.posts.has(postId)) return;
    this.awaited.add(postId);
    this.batch.stall();
    this.lane.wake();
  }

  /** Sends the worker the end of a post. False if it has gone. `what` names the result, should that not cross. */
  reply(postId: number, state: State, result: unknown, what: string, moved?: readonly object[]): boolean {
    const { connection } = this;
    if (this.awaited.delete(this.posts.get(postId) ?? postId)) this.lane.wake();
    if (!this.posts.delete(postId)) return false;
    const explain = (cause: unknown): Error => notCloneableError(what, cause);
    try {
      if (state === State.Completed)
        connection.postValues([result], moved, (packed) => [ToThread.Status, postId, state, packed]);
      else connection.post([ToThread.Status, postId, state, packErrorOr(result, explain, connection.references)]);
    } catch (cause) {
      connection.post([ToThread.Status, postId, State.Failed, packError(explain(cause))]);
    }
    return true;
  }

  /** On a page, a task that shares its worker cannot say which it is after its first await. */
  private posterOf(number: number | undefined): Poster {
    return { pool: this.lane.pool, task: number === undefined ? this.sent.current : this.sent.numbered(number) };
  }

  private post([, postId, referenceId, module, exportName, values, options, number]: Message<ToPool.Post>): void {
    const { connection } = this;
    const isForwarded = referenceId === undefined;
    const runner = isForwarded ? this.lane.pool.settings.runner : connection.references.referred.get(referenceId)!;
    const poster = this.posterOf(number);
    const answerer = (runner as { [ANSWERER]?: Answerer })[ANSWERER];
    if (answerer !== undefined) {
      const question = connection.decode(values);
      this.posts.set(postId, undefined);
      return answerer(this, postId, question, poster);
    }
    const args = connection.decode(values, !(isNamedRunner(runner) && runner.name === 'ui'));
    const call = new ThreadCall(callTarget(module, exportName, CallKind.Export), args, values[3]);
    const spec = new TaskSpec(options);
    const [source, body] = isNamedRunner(runner) ? runner.route(call) : [postTargetOf(runner)!.taskSource(), call];
    const task = source.runner.create(body, spec, source);
    this.posts.set(postId, task);
    task.flags |= Flag.Relayed;
    // Until a shutdown has begun, a post that nobody awaits keeps its own behaviour.
    if (isForwarded || poster.pool.shutdown?.isOver === false) protectFromShutdown(task, poster);
    task.watch({
      onBegun: () => connection.post([ToThread.Status, postId, State.Running]),
      [isForwarded ? 'onFinished' : 'onEnded']: () => this.answer(postId, task),
    });
    if (isForwarded) this.waitFor(task);
    source.runner.submit(task, spec.delayMs);
    if (task.state === State.Stopped && !task.has(Flag.Observed)) this.holdReport(postId, task);
  }

  private holdReport(postId: number, task: PostedTask): void {
    task.flags |= Flag.Observed;
    this.unheard.set(postId, task);
    this.lane.wake();
  }

  private reportUnheard(postId: number): void {
    const task = this.unheard.get(postId);
    if (task === undefined) return;
    this.unheard.delete(postId);
    const { runner } = task;
    if (!task.has(Flag.Failure)) {
      if (runner.hasReportedRefusal) return;
      runner.hasReportedRefusal = true;
    }
    runner.pool.errors.report(task.error, task.info());
  }

  private await(postId: number, waiterNumber: number | undefined): void {
    this.unheard.delete(postId);
    const task = this.posts.get(postId);
    if (task === undefined) return;
    const poster = this.posterOf(waiterNumber);
    const waiter = poster.task;
    protectFromShutdown(task, poster);
    this.waitFor(task);
    if (waiter?.runner === task.runner) watchForSelfWait(waiter, [task]);
  }

  private waitFor(task: PostedTask): void {
    task.flags |= Flag.Observed;
    this.noteWait(task);
  }

  private noteWait(task: PostedTask): void {
    this.awaited.add(task);
    this.batch.stall();
    task.source.expedite(task);
  }

  private answer(postId: number, task: PostedTask): void {
    const what = `The outcome of task ${quote(task.name)}`;
    // For a task that has completed, `error` is its result.
    const isHeard = this.reply(postId, task.state, task.error, what, movedWithResult.get(task));
    if (isHeard && task.has(Flag.Failure) && !task.has(Flag.Observed)) this.holdReport(postId, task);
  }
}
