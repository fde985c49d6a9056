import type { DelayQueue } from '../../scheduler/delay-queue.js';
import { abortableWait } from '../../task/abort-subscription.js';
import { checkDelay } from '../../task/argument-checks.js';
import { invalidState, quote } from '../../task/errors.js';
import type { RemoteTaskRunner, TaskContext } from '../../task/task-types.js';
import { PRIORITIES, SHUTDOWN_BEHAVIORS, DEFAULT_TRAITS, type TaskTraits, withTraits } from '../../task/traits.js';
import type { ThreadSelf } from '../local/thread-self.js';
import { SlotFlag } from '../wire/slots.js';
import { ToPool } from '../wire/protocol.js';
import type { PoolLink } from './pool-link.js';

/** What a task needs of the thread that runs it. */
export interface TaskSurroundings {
  readonly thread: ThreadSelf;
  readonly link: PoolLink;
  readonly delays: DelayQueue;
  lookForAbort(task: RunningTask): void;
}

/** The number of a set-up or a tear-down, which was posted to no runner. */
export const NO_SLOT = -1;

/** What currentTask() gives on a thread. The methods are getters so that they survive destructuring. */
export class RunningTask implements TaskContext {
  /** Its code has returned, and its slot may be another task's. */
  isOver = false;
  /** It awaits, and has given up its slot. */
  isParked = false;
  /** Internal: its call's `note`. */
  note: string | undefined = undefined;
  abort: { readonly reason: unknown } | undefined = undefined;
  private controller: AbortController | undefined = undefined;
  private ownRunner: RemoteTaskRunner | undefined = undefined;

  constructor(
    private readonly around: TaskSurroundings,
    readonly number: number,
    readonly id: number,
    readonly name: string,
    private readonly category: string | undefined,
    private readonly flags: number,
  ) {}

  get thread(): ThreadSelf {
    return this.around.thread;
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
    if (this.number === NO_SLOT)
      throw invalidState('no-runner', `${quote(this.name)} sets up or tears down a thread, so it has no runner`);
    if (this.ownRunner === undefined && this.isOver) {
      throw invalidState('task-ended', `Task ${quote(this.name)} has ended: read its runner while it runs`);
    }
    return (this.ownRunner ??= this.around.link.referTo(this.number));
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
    return () => new Promise((resolve) => this.around.link.scope.host.nextTurn(resolve));
  }

  get sleep(): (ms: number) => Promise<void> {
    return (ms) => {
      const delayMs = checkDelay('ms', ms);
      return abortableWait(this.signal, (resolve) => {
        const { thread, delays } = this.around;
        thread.sleepCount++;
        const delay = delays.add(() => (thread.sleepCount--, resolve()), delayMs);
        return () => (thread.sleepCount--, delay.cancel());
      });
    };
  }

  /** Internal: reaches the task's watchers on the pool's thread, ahead of its outcome. */
  tell(text: string): void {
    if (!this.isOver) this.around.link.send([ToPool.Tell, this.number, text]);
  }

  /** The first reason stays. */
  setAborted(reason: unknown): void {
    this.abort ??= { reason };
    this.controller?.abort(this.abort.reason);
  }

  isAborted(): boolean {
    if (this.abort === undefined && !this.isOver) this.around.lookForAbort(this);
    return this.abort !== undefined;
  }
}
