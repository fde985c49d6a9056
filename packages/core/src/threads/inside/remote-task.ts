import { onAbort } from '../../task/abort-subscription.js';
import { Deferred } from '../../task/deferred.js';
import { cancelledError, notCloneableError, quote } from '../../task/errors.js';
import { shared } from '../../task/shared-state.js';
import type { TaskSpec } from '../../task/task-spec.js';
import { State, STATUSES } from '../../task/task-state.js';
import type { TaskHandle, TaskStatus } from '../../task/task-types.js';
import type { ThreadCall } from '../../task/thread-call.js';
import { DEFAULT_TRAITS, type TaskTraits, withTraits } from '../../task/traits.js';
import type { Follower } from '../local/thread-self.js';
import { packError, packErrorOr } from '../wire/packed-errors.js';
import { ToPool } from '../wire/protocol.js';
import type { PoolLink } from './pool-link.js';

/** The handle of a task that this thread has posted to a runner on the pool's. Its id and traits are this side's. */
export class RemoteTask<T> implements TaskHandle<T> {
  readonly id: number = ++shared.lastTaskId;
  readonly name: string;
  readonly traits: Readonly<TaskTraits>;
  /** Which of the thread's messages carried it. */
  readonly ordinal: number = 0;
  private state = State.Scheduled;
  private isAwaited = false;
  private readonly outcome = new Deferred<T>();
  private unsubscribe: (() => void) | undefined = undefined;

  constructor(
    private readonly link: PoolLink,
    referenceId: number | undefined,
    { target, args, moved }: ThreadCall,
    spec: TaskSpec,
    /** Takes the place of the handle, for a task that is forwarded and for a question. */
    private readonly follower?: Follower,
  ) {
    const { signal, rank, ...options } = spec;
    this.name = spec.name ?? target.taskName;
    this.traits = withTraits(DEFAULT_TRAITS, spec);
    // The pool reports a failure that nobody awaits.
    this.outcome.promise.catch(() => {});
    if (signal?.aborted) {
      this.update(State.Cancelled, signal.reason);
      return;
    }
    try {
      link.sendParcel(link.encode(args, moved), (packed) => [
        ToPool.Post,
        this.id,
        referenceId,
        target.module,
        target.exportName,
        packed,
        options,
        link.taskNumber,
      ]);
    } catch (cause) {
      this.failUnsent(notCloneableError(`An argument of task ${quote(this.name)}`, cause));
      return;
    }
    this.ordinal = link.sentCount;
    link.posts.set(this.id, this as RemoteTask<unknown>);
    this.unsubscribe = signal && onAbort(signal, () => this.cancel(signal.reason));
  }

  get status(): TaskStatus {
    return STATUSES[this.state];
  }

  /** `result` is the value or the error, for a final state. */
  update(state: State, result: unknown): void {
    this.state = state;
    if (state === State.Running) return this.tellFollower(state, result);
    const wasSent = this.link.posts.delete(this.id);
    if (this.follower !== undefined) return this.tellFollower(state, result);
    this.unsubscribe?.();
    if (state === State.Completed) return this.outcome.resolve(result as T);
    this.outcome.reject(result);
    if (!wasSent || this.isAwaited || state === State.Cancelled) return;
    // The pool does not know whether to report it until it has an answer.
    this.link.scope.host.nextTurn(() => this.link.send([ToPool.Await, this.id, this.isAwaited]));
  }

  cancel(reason: unknown = cancelledError(this.name)): boolean {
    if (this.state >= State.Completed) return false;
    this.link.send([ToPool.Cancel, this.id, packErrorOr(reason, () => cancelledError(this.name))]);
    if (this.follower === undefined) this.update(State.Cancelled, reason);
    return true;
  }

  then<A = T, B = never>(
    onCompleted?: ((value: T) => A | PromiseLike<A>) | null,
    onRejected?: ((error: unknown) => B | PromiseLike<B>) | null,
  ): Promise<A | B> {
    if (!this.isAwaited && this.state < State.Completed)
      this.link.send([ToPool.Await, this.id, true, this.link.taskNumber]);
    this.isAwaited = true;
    return this.outcome.promise.then(onCompleted, onRejected);
  }

  catch<B = never>(onRejected?: ((error: unknown) => B | PromiseLike<B>) | null): Promise<T | B> {
    return this.then(undefined, onRejected);
  }

  finally(onSettled?: (() => void) | null): Promise<T> {
    return this.then().finally(onSettled);
  }

  /** In a microtask, since a message may be read in the middle of a task's code. */
  private tellFollower(state: State, result: unknown): void {
    const { follower } = this;
    if (follower !== undefined) void Promise.resolve().then(() => follower(state, result));
  }

  private failUnsent(error: Error): void {
    this.update(State.Failed, error);
    this.link.scope.host.nextTurn(() => {
      if (!this.isAwaited && this.follower === undefined) this.link.send([ToPool.Report, packError(error)]);
    });
  }
}
