import type { DelayQueue } from '../../scheduler/delay-queue.js';
import { messageOf, TaskloomError } from '../../task/errors.js';
import { shared } from '../../task/shared-state.js';
import { CallKind } from '../../task/thread-call.js';
import { Rank } from '../../task/traits.js';
import type { CallResolver } from '../local/call-resolver.js';
import type { ThreadSelf } from '../local/thread-self.js';
import { packErrorOr } from '../wire/packed-errors.js';
import { type HookCall, type ThreadTerms, ToPool } from '../wire/protocol.js';
import type { PoolLink } from './pool-link.js';
import { NO_SLOT, RunningTask } from './running-task.js';

/** What a thread does apart from its tasks: it sets up before the first, asks to be replaced, and leaves in order. */
export class ThreadLife {
  hasBegun = false;
  onLoadAnswer: (() => void) | undefined = undefined;
  private maxHeapBytes = Infinity;
  private readonly complaints = new Set<string>();
  /** Resolves to whether it went well. */
  private setUp: Promise<boolean> | undefined = undefined;

  constructor(
    private readonly thread: ThreadSelf,
    private readonly link: PoolLink,
    private readonly delays: DelayQueue,
    private readonly resolver: CallResolver,
    private readonly startWork: () => void,
  ) {}

  begin({ setUp, isReplaceable, maxHeapBytes }: ThreadTerms): void {
    this.hasBegun = true;
    this.maxHeapBytes = maxHeapBytes;
    const serve = (): true => {
      if (isReplaceable) this.resolver.failedLoads.askForNewThread = () => this.complain('failed-load');
      this.thread.isServing = true;
      this.link.post([ToPool.Ready]);
      this.resume();
      return true;
    };
    if (setUp === undefined) serve();
    else this.setUp = this.call(setUp).then(serve, (error) => (this.failSetUp(error), false));
  }

  /** Throws `error`, once the pool has had the chance to move the task to a thread that has its module. */
  async onFailedLoad(error: unknown): Promise<never> {
    if (this.thread.isServing) {
      this.link.send([ToPool.LoadFailed, packErrorOr(error, () => new Error(messageOf(error)))]);
      await new Promise<void>((resolve) => (this.onLoadAnswer = resolve));
    }
    throw error;
  }

  failSetUp(error: unknown): void {
    this.link.post([ToPool.Ready, packErrorOr(error, (cause) => new Error('it threw', { cause }))]);
  }

  /** Called as a task ends, and before its outcome is written, so that the pool sends no other in answer to that. */
  checkHeap(): void {
    if ((this.link.scope.heapBytes?.() ?? 0) > this.maxHeapBytes) this.complain('heap');
  }

  resume(): void {
    this.thread.holds--;
    this.startWork();
  }

  /** In the reverse of the order in which things were made: the objects, what was set up, and the thread. */
  async leave(graceMs: number, tearDown: HookCall | undefined): Promise<void> {
    const { thread, link } = this;
    const report = (error: unknown): void => thread.report(error);
    const exit = (): void => (link.scope.exit ? link.scope.exit() : link.post([ToPool.Left]));
    let step = 'setUpThread';
    const deadline = this.delays.add(() => {
      report(new TaskloomError('ERR_TASK_TIMEOUT', `A thread was ended after it had waited ${graceMs} ms for ${step}`));
      exit();
    }, graceMs);
    if ((await this.setUp) === false) return void deadline.cancel();
    thread.isServing = false;
    step = 'the disposal of an object';
    await this.resolver.disposeAll(report);
    step = 'tearDownThread';
    if (tearDown !== undefined) await this.call(tearDown).catch(report);
    deadline.cancel();
    exit();
  }

  private complain(by: 'heap' | 'failed-load'): void {
    if (this.complaints.has(by)) return;
    this.complaints.add(by);
    this.thread.holds++;
    this.link.send([ToPool.Recycle, by]);
  }

  private async call([module, exportName, taskName, values]: HookCall): Promise<void> {
    const { thread, link, delays } = this;
    const { runAs } = link.scope;
    const call = await this.resolver.resolve({ module, exportName, kind: CallKind.Export, taskName });
    // After the load, which is what registers classes.
    const args = link.unpack(values);
    const around = { thread, link, delays, lookForAbort(): void {} };
    const task = new RunningTask(around, NO_SLOT, 0, taskName, undefined, Rank.UserVisible);
    if (runAs === undefined) shared.currentTask = task;
    try {
      await (runAs === undefined ? call(args) : runAs(task, () => call(args)));
    } finally {
      task.isOver = true;
      if (runAs === undefined) shared.currentTask = undefined;
    }
  }
}
