import type { Host } from '../host/host.js';
import { quote } from '../task/errors.js';
import type { ThreadPoolOptions } from '../task/pool-types.js';
import { Flag } from '../task/task-state.js';
import type { TaskInfo } from '../task/task-types.js';

interface EndedTask {
  readonly error: unknown;
  readonly runner: { hasReportedRefusal: boolean };
  has(flag: Flag): boolean;
  info(): TaskInfo;
}

/**
 * Tells `onError` of the failures that nobody waits for (G9). It decides a turn of the event loop
 * later, as with an unhandled rejection, since a handle can fail before its poster has had a chance to await it.
 */
export class ErrorReporter {
  private pending: (() => void)[] = [];

  constructor(
    private readonly host: Host,
    private readonly onError: ThreadPoolOptions['onError'],
  ) {}

  noteFailure(task: EndedTask): void {
    if (task.has(Flag.Observed)) return;
    this.defer(() => {
      if (!task.has(Flag.Observed)) this.deliver(task.error, task.info());
    });
  }

  /** Only a closed runner's first refusal is reported: the rest would say the same. */
  noteRefusal(task: EndedTask): void {
    const { runner } = task;
    if (runner.hasReportedRefusal) return;
    this.defer(() => {
      if (task.has(Flag.Observed) || runner.hasReportedRefusal) return;
      runner.hasReportedRefusal = true;
      this.deliver(task.error, task.info());
    });
  }

  /** Reports an error that nobody can be waiting for. */
  report(error: unknown, task: TaskInfo | undefined): void {
    this.defer(() => this.deliver(error, task));
  }

  readonly flush = (): void => {
    const { pending } = this;
    this.pending = [];
    for (const check of pending) this.host.runDetached(check);
  };

  private defer(check: () => void): void {
    if (this.pending.push(check) === 1) this.host.nextTurn(this.flush);
  }

  private deliver(error: unknown, task: TaskInfo | undefined): void {
    const { host, onError } = this;
    const print = (): void =>
      host.printError(`taskloom: unhandled error${task ? ` in task ${quote(task.name)}` : ''}:`, error);
    const onBroken = (own: unknown): void => {
      print();
      if (own !== error) host.printError('taskloom: onError threw:', own);
    };
    if (onError === undefined) return print();
    try {
      Promise.resolve(onError(error, task)).catch(onBroken);
    } catch (own) {
      onBroken(own);
    }
  }
}
