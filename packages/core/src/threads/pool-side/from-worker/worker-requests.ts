import type { PostedTask } from '../../../engine/posted-task.js';
import { watchForSelfWait } from '../../../engine/self-wait.js';
import type { ThreadHost } from '../../../host/thread-host.js';
import { BOUND_CALLBACK } from '../../../runners/bind-post-task.js';
import { postTargetOf } from '../../../runners/post-target.js';
import { notCloneableError, quote } from '../../../task/errors.js';
import { TaskSpec } from '../../../task/task-spec.js';
import { Flag, State } from '../../../task/task-state.js';
import { CallKind, ThreadCall } from '../../../task/thread-call.js';
import { callTarget } from '../../local/call-targets.js';
import { packError, packErrorOr, unpackError } from '../../wire/packed-errors.js';
import { keepParcel, type PackedValues, packParcel } from '../../wire/parcel.js';
import { Hold, type MessageToPool, ToPool, ToThread } from '../../wire/protocol.js';
import type { ValueDecoder } from '../../wire/value-decoder.js';
import { encoderFor } from '../../wire/value-encoder.js';
import { isNamedRunner, NamedRunner } from './named-runner.js';
import type { ReferenceTable } from '../transport/reference-table.js';
import { ThreadHold } from './shutdown-blocker.js';
import type { ThreadLink } from '../thread-link.js';

interface BoundCallback {
  [BOUND_CALLBACK](args: unknown[]): void;
}

/** What was transferred with a task's result. If a thread posted the task, it is to go on to that thread. */
export const movedWithResult = /* @__PURE__ */ new WeakMap<PostedTask, readonly object[]>();

/** Serves what a thread asks of the pool: output, calls to bound callbacks, and posts to runners. */
export class ThreadRequests {
  /** The unended tasks that the thread has posted. */
  private readonly posts = new Map<number, PostedTask>();
  private readonly awaited = new Set<PostedTask>();
  /** Posts that failed or were refused before any word that the thread awaits them, which may be on its way (G9). */
  private readonly unheard = new Map<number, PostedTask>();
  readonly hold: ThreadHold;

  constructor(
    private readonly connection: ThreadLink,
    private readonly host: ThreadHost,
    private readonly references: ReferenceTable,
    private readonly decoder: ValueDecoder,
  ) {
    this.hold = new ThreadHold(connection.pool);
  }

  get isAwaiting(): boolean {
    return this.awaited.size > 0;
  }

  get awaitedCount(): number {
    return this.awaited.size;
  }

  /** The thread has yet to say whether it awaits a post that has failed. */
  get owesAnswer(): boolean {
    return this.unheard.size > 0;
  }

  get unendedPostIds(): number[] {
    return [...this.posts.keys()];
  }

  /** Throws an UnreadableValues. */
  unpack(values: PackedValues): unknown[] {
    return this.decoder.fromMessage(values, this.references);
  }

  /** The thread has gone. What it posted goes on, with nobody to wait for it. */
  close(): void {
    for (const task of this.awaited) task.flags &= ~Flag.Observed;
    for (const postId of this.unheard.keys()) this.reportUnheard(postId);
    this.references.referred.clear();
    this.posts.clear();
    this.awaited.clear();
    this.hold.set(Hold.None);
  }

  /** For a played thread, whose code posts straight to the pool. As with a forwarded task, it is taken to wait. */
  assumeWait(task: PostedTask): void {
    this.noteWait(task);
    task.watch({ onFinished: () => void (this.awaited.delete(task) && this.connection.wakeLane()) });
  }

  handle(message: MessageToPool): void {
    const { connection } = this;
    const { referred } = this.references;
    switch (message[0]) {
      case ToPool.Output:
        return this.host.write(message[1], message[2]);
      case ToPool.Call:
        return (referred.get(message[1]) as BoundCallback)[BOUND_CALLBACK](this.unpack(message[2]));
      case ToPool.ReferToRunner: {
        const [, id, which] = message;
        const runner =
          typeof which === 'string' ? new NamedRunner(which) : connection.taskNumbered(which)!.source.facade;
        return void referred.set(id, runner);
      }
      case ToPool.Hold:
        return this.hold.set(message[1]);
      case ToPool.Release:
        return void referred.delete(message[1]);
      case ToPool.Post:
        return this.post(message);
      case ToPool.Await:
        return this.await(message[1], message[2]);
      case ToPool.Ignore:
        return this.reportUnheard(message[1]);
      case ToPool.Cancel:
        this.unheard.delete(message[1]);
        return void this.posts.get(message[1])?.cancel(unpackError(message[2]));
      case ToPool.Quit:
        return connection.owner?.onQuit(message[1]);
      case ToPool.Drained:
        return connection.owner?.onDrained();
      case ToPool.Report:
        return connection.pool.errors.report(unpackError(message[1]), undefined);
    }
  }

  private post([, postId, referenceId, module, exportName, values, options]: Extract<
    MessageToPool,
    { 0: ToPool.Post }
  >): void {
    const args = this.unpack(values);
    const call = new ThreadCall(callTarget(module, exportName, CallKind.Export), args, values[3]);
    const spec = new TaskSpec(options);
    const isForwarded = referenceId === undefined;
    const runner = isForwarded ? this.connection.pool.settings.runner : this.references.referred.get(referenceId)!;
    const [source, body] = isNamedRunner(runner) ? runner.route(call) : [postTargetOf(runner)!.taskSource(), call];
    const task = source.runner.create(body, spec, source);
    this.posts.set(postId, task);
    task.watch({
      onBegun: () => this.connection.post([ToThread.Status, postId, State.Running]),
      [isForwarded ? 'onFinished' : 'onEnded']: () => this.answer(postId, task),
    });
    if (isForwarded) this.waitFor(task);
    source.runner.submit(task, spec.delayMs);
    if (task.state === State.Stopped && !isForwarded) this.holdReport(postId, task);
  }

  private holdReport(postId: number, task: PostedTask): void {
    task.flags |= Flag.Observed;
    this.unheard.set(postId, task);
    this.connection.wakeLane();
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
    const { connection } = this;
    this.unheard.delete(postId);
    const task = this.posts.get(postId);
    if (task === undefined) return;
    const waiter = waiterNumber === undefined ? connection.currentTask : connection.taskNumbered(waiterNumber);
    this.waitFor(task);
    if (waiter?.runner === task.runner) watchForSelfWait(waiter, [task]);
  }

  private waitFor(task: PostedTask): void {
    task.flags |= Flag.Observed;
    this.noteWait(task);
  }

  private noteWait(task: PostedTask): void {
    this.awaited.add(task);
    this.connection.stall();
    task.source.expedite(task);
  }

  private answer(postId: number, task: PostedTask): void {
    const { connection } = this;
    if (!this.posts.delete(postId)) return;
    if (task.has(Flag.Failure) && !task.has(Flag.Observed)) this.holdReport(postId, task);
    if (this.awaited.delete(task)) connection.wakeLane();
    const { lastId } = this.references;
    const explain = (cause: unknown): Error => notCloneableError(`The outcome of task ${quote(task.name)}`, cause);
    try {
      if (task.state !== State.Completed)
        return connection.post([ToThread.Status, postId, task.state, packErrorOr(task.error, explain)]);
      const parcel = keepParcel(
        encoderFor(this.host).encode([task.result], this.references, movedWithResult.get(task)),
      );
      const transferables: object[] = [];
      const packed = packParcel(parcel, this.references, transferables);
      connection.post([ToThread.Status, postId, task.state, packed], transferables);
    } catch (cause) {
      this.references.releaseAfter(lastId);
      connection.post([ToThread.Status, postId, State.Failed, packError(explain(cause))]);
    }
  }
}
