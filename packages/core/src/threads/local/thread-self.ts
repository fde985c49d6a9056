import type { TaskRunner } from '../../runners/task-runner.js';
import type { TaskSpec } from '../../task/task-spec.js';
import type { State } from '../../task/task-state.js';
import type { RemoteTaskRunner } from '../../task/task-types.js';
import type { ThreadCall } from '../../task/thread-call.js';
import { packErrorOr } from '../wire/packed-errors.js';
import {
  type Backlog,
  type LoopType,
  type MessageToPool,
  type MessageToThread,
  type RunnerName,
  ToPool,
  ToThread,
} from '../wire/protocol.js';

/** Hears that a forwarded task has begun, and once its code has returned, how it ended. Never called inside the post. */
export type Follower = (state: State, result: unknown) => void;

interface WayToPool {
  readonly scope: { readonly threadId: number };
  send(message: MessageToPool): void;
  referTo(name: RunnerName): RemoteTaskRunner;
  forward(call: ThreadCall, spec: TaskSpec, follower: Follower): { cancel(reason: unknown): void };
}

/** A TaskLoop, as the core sees it. */
export interface BoundLoop {
  readonly type: string;
  readonly taskRunner: TaskRunner;
}

/** How the owner of a thread ends that thread's loop. */
export interface LoopControl {
  quit(): void;
  /** Resolves when the loop has run what it has, unless it has quit, and none of its code is under way. */
  drain(): Promise<void>;
}

/** What code on a thread can know and ask about that thread. `taskloom/threading` uses nothing else. */
export class ThreadSelf {
  /** Set on the thread of a Thread. Its loop is made when it is first asked for. */
  loopType: LoopType | undefined = undefined;
  boundLoop: BoundLoop | undefined = undefined;
  loopControl: LoopControl | undefined = undefined;
  /** The loop is to start nothing more, even if it has yet to be made. */
  hasQuit = false;
  /** False during its set-up and its tear-down, when its pool may have no thread for what it would post. */
  isServing = false;
  /** How many calls to a task's `sleep` are under way. A test's clock goes by it. */
  sleepCount = 0;
  /** How many reasons it has to start no task. The first is that it has not been set up. */
  holds = 1;
  ioThreadFlag: Int32Array | undefined = undefined;
  /** From a quit on this thread until the pool answers, which it does once it has taken back what is queued. */
  private isQuitting = false;
  private readonly named: Partial<Record<RunnerName, RemoteTaskRunner>> = {};

  constructor(private readonly link: WayToPool) {}

  get id(): number {
    return this.link.scope.threadId;
  }

  get awaitsPool(): boolean {
    return this.holds > 0 || this.isQuitting;
  }

  runnerNamed(name: RunnerName): RemoteTaskRunner {
    return (this.named[name] ??= this.link.referTo(name));
  }

  /** Posts a task to the pool that started this thread, for a runner that lives here. */
  forward(call: ThreadCall, spec: TaskSpec, follower: Follower): { cancel(reason: unknown): void } {
    return this.link.forward(call, spec, follower);
  }

  /** While it has one, the thread is not ended for being idle, or recycled. */
  tellBacklog(backlog: Backlog): void {
    this.link.send([ToPool.Backlog, backlog]);
  }

  /** Asks the thread's owner to stop it. */
  quit(whenIdle: boolean): void {
    this.isQuitting ||= !whenIdle;
    this.link.send([ToPool.Quit, whenIdle]);
  }

  /** Hands a failure that nobody waits for to the pool's `onError`. */
  report(error: unknown): void {
    this.link.send([ToPool.Report, packErrorOr(error, (cause) => new Error('A task failed on a thread', { cause }))]);
  }

  handle(message: MessageToThread): void {
    switch (message[0]) {
      case ToThread.Welcome:
        [, this.loopType, this.ioThreadFlag] = message;
        break;
      case ToThread.Quit:
        this.hasQuit = true;
        this.isQuitting = false;
        this.loopControl?.quit();
        break;
      case ToThread.Drain:
        if (message[1]) this.loopControl?.quit();
        void Promise.resolve(this.loopControl?.drain()).then(() => this.link.send([ToPool.Drained]));
        break;
    }
  }
}
