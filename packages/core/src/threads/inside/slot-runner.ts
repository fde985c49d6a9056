import type { Port, ThreadScope } from '../../host/thread-host.js';
import { DelayQueue } from '../../scheduler/delay-queue.js';
import { notCloneableError, quote, TaskloomError } from '../../task/errors.js';
import { shared } from '../../task/shared-state.js';
import type { CallResolver, KnownTarget } from '../local/call-resolver.js';
import type { ThreadSelf } from '../local/thread-self.js';
import type { UnreadableValues } from '../wire/parcel.js';
import { ToPool } from '../wire/protocol.js';
import { AbortKind, SlotFlag } from '../wire/slots.js';
import type { Intake } from './intake.js';
import { OutcomeWriter } from './outcome-writer.js';
import type { ParkedRuns } from './parked-runs.js';
import type { PoolLink } from './pool-link.js';
import { RunningTask, type TaskSurroundings } from './running-task.js';
import { StreamProducer } from './stream-producer.js';
import type { TaskMail } from './task-mail.js';

/** Indexed by AbortKind. */
const ABORT_CODES = [undefined, 'ERR_RUNNER_CLOSED', 'ERR_TASK_CANCELLED', 'ERR_TASK_TIMEOUT'] as const;

/** Takes the place of a function whose arguments could not be read. */
const refusal = (target: KnownTarget, cause: unknown) => (): never => {
  throw notCloneableError(`An argument of task ${quote(target.taskName)}`, cause);
};

/** Runs the task that the thread has claimed: finds its function and arguments, calls it, and awaits it. */
export class SlotRunner implements TaskSurroundings {
  readonly scope: ThreadScope;
  readonly delays: DelayQueue;
  readonly outcomes: OutcomeWriter;
  readonly targets: KnownTarget[] = [];
  current: RunningTask | undefined = undefined;
  producer: StreamProducer | undefined = undefined;
  /** Set on a thread that tasks share. */
  parked: ParkedRuns | undefined = undefined;
  beforeOutcome: (() => void) | undefined = undefined;
  /** When the last task began and ended, and when the event loop is due a turn. */
  startedAt = 0;
  endedAt = 0;
  sliceEndsAt = Infinity;

  constructor(
    readonly thread: ThreadSelf,
    readonly link: PoolLink,
    private readonly port: Port,
    private readonly intake: Intake,
    private readonly mail: TaskMail,
    private readonly resolver: CallResolver,
  ) {
    this.scope = link.scope;
    this.delays = DelayQueue.on(link.scope.host);
    this.outcomes = new OutcomeWriter(intake, link, (targetId) => this.targets[targetId]?.call !== undefined);
  }

  /** No task is to start now. */
  get isHeld(): boolean {
    return this.thread.awaitsPool || this.scope.hasClosed?.() === true;
  }

  /** Lets a task that never yields see its abort. */
  lookForAbort(task: RunningTask): void {
    // The slot of a parked task is another's, so the board cannot tell.
    let kind = task === this.current ? this.intake.abortKind?.() : undefined;
    if (kind === AbortKind.None) return;
    while (task.abort === undefined && this.port.receive());
    if (kind === undefined && this.scope.isUrlRevoked?.(task, this.shareUrl)) kind = AbortKind.Cancel;
    // A browser cannot read the message with the real reason before the task yields.
    if (kind !== undefined)
      task.setAborted(
        task.abort?.reason ?? new TaskloomError(ABORT_CODES[kind], `Task ${quote(task.name)} was aborted`),
      );
  }

  private readonly shareUrl = (url: string, { number }: RunningTask): void =>
    this.link.send([ToPool.AbortUrl, number, url]);

  /** Waits for what the task refers to: its arguments if they come by message, and the function. */
  private async prepare(isPosted: boolean): Promise<(args: unknown[]) => unknown> {
    const { intake, mail } = this;
    const { number, targetId } = intake;
    const hasValues = (): boolean => !isPosted || mail.get(number)?.values !== undefined;
    await mail.waitUntil(
      () =>
        targetId in this.targets && (hasValues() || mail.get(number)?.loss !== undefined || !intake.isWaiting(number)),
    );
    const target = this.targets[targetId];
    if (hasValues()) return target.call ?? this.resolver.resolve(target);
    return refusal(target, mail.get(number)?.loss?.cause);
  }

  async run(): Promise<void> {
    const { intake, scope } = this;
    const { number, targetId, flags } = intake;
    const isPosted = (flags & SlotFlag.ArgumentsPosted) !== 0;
    const hasValues = !isPosted || this.mail.get(number)?.values !== undefined;
    let call = (hasValues ? this.targets[targetId]?.call : undefined) ?? (await this.prepare(isPosted));

    const mail = this.mail.get(number);
    let args: unknown[] = [];
    try {
      args = isPosted ? this.mail.open(number) : intake.readArguments!();
    } catch (error) {
      call = refusal(this.targets[targetId], (error as UnreadableValues).cause);
    }
    const labels = flags & SlotFlag.Labelled ? (args.splice(0, 3) as (string | undefined)[]) : undefined;
    const name = labels?.[0] ?? this.targets[targetId].taskName;
    const task = new RunningTask(this, number, intake.taskId, name, labels?.[1], flags);
    task.abort = mail?.abort;
    task.note = labels?.[2];

    const startedAt = scope.host.now();
    if (!intake.start(startedAt + scope.clockOffset)) return;
    const { parked } = this;
    this.startedAt = startedAt;
    if (this.sliceEndsAt === Infinity) this.sliceEndsAt = startedAt + scope.host.sliceMs;
    this.current = task;
    if (scope.runAs === undefined) shared.currentTask = task;
    let isOk = true;
    let result: unknown;
    try {
      // A cancel that could not take the task back still keeps it from starting.
      if (mail?.isCancelled) throw task.abort!.reason;
      const invoke = (): unknown => (result = this.invoke(task, call, args, flags));
      // Detached, so that a store which the task enters ends with it.
      if (scope.runAs !== undefined) scope.runAs(task, invoke);
      else if (parked === undefined) scope.host.runDetached(invoke);
      else parked.enter(task, invoke);
      if (typeof (result as PromiseLike<unknown> | undefined)?.then === 'function') {
        // A stream keeps its slot, by which its items and its credit find it.
        if (parked === undefined || flags & SlotFlag.Stream) result = await result;
        else {
          this.current = undefined;
          this.endedAt = parked.park(task, result as PromiseLike<unknown>, startedAt);
          return;
        }
      }
    } catch (error) {
      isOk = false;
      result = error;
    }
    if (scope.runAs === undefined) shared.currentTask = undefined;
    task.isOver = true;
    this.current = this.producer = undefined;
    this.beforeOutcome?.();
    this.endedAt = this.outcomes.write(task, isOk, result, startedAt, this.isHeld ? 0 : this.sliceEndsAt);
  }

  private invoke(task: RunningTask, call: (args: unknown[]) => unknown, args: unknown[], flags: number): unknown {
    return flags & SlotFlag.Stream ? (this.producer = new StreamProducer(task, this.link)).run(call(args)) : call(args);
  }
}
