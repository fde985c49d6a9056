import type { RemoteTaskRunner } from '../../runners/runner-types.js';
import { abortableWait } from '../../task/abort-subscription.js';
import { checkDelay } from '../../task/argument-checks.js';
import { quote, TaskloomError } from '../../task/errors.js';
import type { TaskContext } from '../../task/task-types.js';
import { PRIORITIES, SHUTDOWN_BEHAVIORS, DEFAULT_TRAITS, type TaskTraits, withTraits } from '../../task/traits.js';
import { SlotFlag } from '../board.js';
import type { ThreadRuntime } from './thread-runtime.js';
import type { ThreadSelf } from './thread-self.js';

/** What currentTask() gives on a thread. The methods are getters so that they survive destructuring. */
export class RunningTask implements TaskContext {
  /** Its code has returned, and its slot may be another task's. */
  isOver = false;
  abort: { readonly reason: unknown } | undefined = undefined;
  private controller: AbortController | undefined = undefined;
  private ownRunner: RemoteTaskRunner | undefined = undefined;

  constructor(
    private readonly runtime: ThreadRuntime,
    readonly number: number,
    readonly id: number,
    readonly name: string,
    private readonly category: string | undefined,
    private readonly flags: number,
  ) {}

  get thread(): ThreadSelf {
    return this.runtime.thread;
  }

  get traits(): Readonly<TaskTraits> {
    const { flags, category } = this;
    return withTraits(DEFAULT_TRAITS, {
      priority: PRIORITIES[flags & SlotFlag.RankMask],
      mayBlock: (flags & SlotFlag.MayBlock) !== 0,
      shutdownBehavior: SHUTDOWN_BEHAVIORS[(flags >> SlotFlag.ShutdownShift) & 3],
      category,
    });
  }

  get runner(): RemoteTaskRunner {
    if (this.ownRunner === undefined && this.isOver) {
      throw new TaskloomError('ERR_INVALID_STATE', `Task ${quote(this.name)} has ended: read its runner while it runs`);
    }
    return (this.ownRunner ??= this.runtime.link.referTo());
  }

  get signal(): AbortSignal {
    this.controller ??= new AbortController();
    if (this.isAborted()) this.controller.abort(this.abort!.reason);
    return this.controller.signal;
  }

  get throwIfAborted(): () => void {
    return () => {
      if (this.isAborted()) throw this.abort!.reason;
    };
  }

  get yield(): () => Promise<void> {
    return () => new Promise((resolve) => this.runtime.scope.host.nextTurn(resolve));
  }

  get sleep(): (ms: number) => Promise<void> {
    return (ms) => {
      const delayMs = checkDelay('ms', ms);
      return abortableWait(this.signal, (resolve) => {
        const delay = this.runtime.delays.add(resolve, delayMs);
        return () => delay.cancel();
      });
    };
  }

  /** The first reason stays. */
  setAborted(reason: unknown): void {
    this.abort ??= { reason };
    this.controller?.abort(this.abort.reason);
  }

  isAborted(): boolean {
    if (this.abort === undefined && !this.isOver) this.runtime.lookForAbort(this);
    return this.abort !== undefined;
  }
}
