import { threadHost } from '#thread-host';
import type { PoolCore } from '../../../engine/pool-core.js';
import type { AsyncStore } from '../../../host/thread-host.js';
import { type Poster, protectFromShutdown } from '../../../runners/bound-callback.js';
import { Flag, type State } from '../../../task/task-state.js';
import type { WorkerRequests } from './worker-requests.js';

/** The question that the running code is answering. A page cannot follow that across an await, and has no store. */
let answering: AsyncStore<Question> | undefined;
let answeringNow: Question | undefined;
let openCount = 0;

const watches = /* @__PURE__ */ new WeakMap<PoolCore, { questions: number; instrument: Disposable }>();

/**
 * A task that is posted for an answer is one that a worker waits for. Without that mark it would queue behind other
 * tasks that ask, each of which would take one more worker and wait too (G6).
 */
function watchPosts(pool: PoolCore): Disposable {
  return pool.addInstrument({
    onCreated(task) {
      const question = answeringNow ?? answering?.getStore();
      if (question?.isOpen) protectFromShutdown(task, question.asker);
      if (question?.isOpen || answering === undefined) task.flags |= Flag.AwaitedByWorker;
    },
    onStatus() {},
  });
}

/** What a worker has asked of a bound call or a streamed source, until it has the reply. */
export class Question {
  isOpen = true;
  private readonly pool: PoolCore;

  constructor(
    private readonly requests: WorkerRequests,
    private readonly postId: number,
    readonly asker: Poster,
  ) {
    const pool = (this.pool = requests.lane.pool);
    answering ??= threadHost.createStore?.();
    openCount++;
    if (!watches.has(pool)) watches.set(pool, { questions: 0, instrument: watchPosts(pool) });
    watches.get(pool)!.questions++;
  }

  /**
   * Counts the worker as waiting, once the code that answers has had a turn. An answer that is at hand has come by
   * then, and is worth no other worker in the asker's place.
   */
  wait(isAboutToRun = (): boolean => false): void {
    const { host } = this.pool;
    host.nextTurn(() => {
      if (!this.isOpen) return;
      if (isAboutToRun()) this.wait(isAboutToRun);
      else host.nextTurn(() => this.requests.noteWaitForReply(this.postId));
    });
  }

  /** Runs the program's code that finds the answer. */
  work<T>(body: () => T): T {
    const outer = answeringNow;
    // eslint-disable-next-line @typescript-eslint/no-this-alias
    answeringNow = this;
    try {
      return answering === undefined ? body() : answering.run(this, body);
    } finally {
      answeringNow = outer;
    }
  }

  /** False if the worker has gone, or has had its reply. `what` names the result, should that not cross. */
  reply(state: State, result: unknown, what: string): boolean {
    if (!this.isOpen) return false;
    this.isOpen = false;
    const watch = watches.get(this.pool)!;
    if (--watch.questions === 0) {
      watch.instrument[Symbol.dispose]();
      watches.delete(this.pool);
    }
    // Up to Node 22, a store in use slows every promise of the process.
    if (--openCount === 0) answering?.disable();
    return this.requests.reply(this.postId, state, result, what);
  }
}
