import type { Delay } from '../../../scheduler/delay-manager.js';
import { Deferred } from '../../../task/deferred.js';
import { notCloneableError, TaskloomError } from '../../../task/errors.js';
import type { ThreadCall } from '../../../task/thread-call.js';
import { keepParcel, packParcel, type References } from '../../wire/parcel.js';
import { type HookCall, ToThread } from '../../wire/protocol.js';
import { encoderFor } from '../../wire/value-encoder.js';
import { ioThreadFlag } from '../from-worker/named-runner.js';
import type { ThreadHome } from '../thread-home.js';
import type { ThreadLink } from '../thread-link.js';

/** The time that a thread has to tear down is `killAfterMs`, within these bounds. */
const LEAST_GRACE_MS = 2000;
const MOST_GRACE_MS = 30_000;
/** The thread keeps the grace itself, and then runs its exit handlers. This is for those, and for one that is stuck. */
const EXIT_MS = 1000;

/** The first and the last word to one thread: what it is to set up, and that it is to tear down and leave. */
export class ThreadHooks {
  private leaving: { readonly deadline: Delay; readonly done: Deferred<void> } | undefined = undefined;

  constructor(
    private readonly link: ThreadLink,
    private readonly home: ThreadHome,
    private readonly references: References,
  ) {}

  get isLeaving(): boolean {
    return this.leaving !== undefined;
  }

  /** Resolves when a thread that is leaving has done so, or has been ended. */
  get hasLeft(): Promise<void> | undefined {
    return this.leaving?.done.promise;
  }

  /** False for a thread that has yet to run any of the user's code, and has none to run at its end. */
  get hasAnythingToUndo(): boolean {
    const { setUpThread, tearDownThread } = this.home.options;
    return this.link.isReady || (setUpThread ?? tearDownThread) !== undefined;
  }

  /** Throws if the arguments of the set-up cannot cross. */
  welcome(): void {
    const { owner, options, isReplaceable } = this.home;
    const ioFlag = this.home.threadHost.sharesMemory ? ioThreadFlag() : undefined;
    const terms = {
      isReplaceable,
      parksTasks: this.home.tasksPerThread > 1,
      mostHeapBytes: isReplaceable ? options.recycleAfterHeapMb * 2 ** 20 : Infinity,
    };
    this.sendWith('setUpThread', (setUp) =>
      this.link.post([ToThread.Welcome, owner?.loopType, ioFlag, { ...terms, setUp }]),
    );
  }

  leave(): void {
    const { link } = this;
    const { pool, options } = this.home;
    const graceMs = Math.min(Math.max(options.killAfterMs, LEAST_GRACE_MS), MOST_GRACE_MS);
    const giveUp = (): void => {
      const message = `A thread was ended, because it had not torn down and exited in ${graceMs + EXIT_MS} ms`;
      pool.errors.report(new TaskloomError('ERR_TASK_TIMEOUT', message), undefined);
      link.end();
    };
    this.leaving = {
      deadline: pool.delays.addAt(giveUp, pool.host.now() + graceMs + EXIT_MS, true),
      done: new Deferred(),
    };
    try {
      this.sendWith('tearDownThread', (tearDown) => link.post([ToThread.Leave, graceMs, tearDown]));
    } catch (error) {
      pool.errors.report(error, undefined);
      link.post([ToThread.Leave, graceMs, undefined]);
    }
  }

  /** The thread has gone, or is being ended. */
  close(): void {
    this.leaving?.deadline.cancel();
    this.leaving?.done.resolve();
    this.leaving = undefined;
  }

  private sendWith(hook: 'setUpThread' | 'tearDownThread', send: (call: HookCall | undefined) => void): void {
    const call: ThreadCall | undefined = this.home.options[hook];
    if (call === undefined) return send(undefined);
    const { module, exportName, taskName } = call.target;
    try {
      const parcel = keepParcel(encoderFor(this.home.threadHost).encode(call.args, this.references));
      // It moves no buffer, since every thread is sent the same values.
      send([module, exportName, taskName, packParcel(parcel, this.references, [])]);
    } catch (cause) {
      throw notCloneableError(`An argument of ${hook}`, cause);
    }
  }
}
