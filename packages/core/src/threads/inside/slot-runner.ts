import type { Port, ThreadScope } from '../../host/thread-host.js';
import { DelayManager } from '../../scheduler/delay-manager.js';
import { notCloneableError, quote, TaskloomError } from '../../task/errors.js';
import { shared } from '../../task/shared-state.js';
import type { CallResolver, KnownTarget } from '../local/call-resolver.js';
import type { ThreadSelf } from '../local/thread-self.js';
import { AbortKind, type Board, SlotFlag, SlotState } from '../wire/board.js';
import { ToPool } from '../wire/protocol.js';
import type { UnreadableValues } from '../wire/value-decoder.js';
import type { OutcomeWriter } from './outcome-writer.js';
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

/** Runs the task in a slot that the thread has claimed: finds its function and arguments, calls it, and awaits it. */
export class SlotRunner implements TaskSurroundings {
  readonly scope: ThreadScope;
  readonly delays: DelayManager;
  readonly targets: KnownTarget[] = [];
  current: RunningTask | undefined = undefined;
  producer: StreamProducer | undefined = undefined;
  /** Set on a thread that tasks share. */
  parked: ParkedRuns | undefined = undefined;
  beforeOutcome: (() => void) | undefined = undefined;
  /** When the last task began and ended. */
  startedAt = 0;
  endedAt = 0;

  constructor(
    readonly thread: ThreadSelf,
    readonly link: PoolLink,
    private readonly port: Port,
    private readonly board: Board,
    private readonly mail: TaskMail,
    private readonly resolver: CallResolver,
    private readonly outcomes: OutcomeWriter,
  ) {
    this.scope = link.scope;
    this.delays = DelayManager.on(link.scope.host);
  }

  /** Lets a task that never yields see its abort, which the pool also writes on the board. */
  lookForAbort(task: RunningTask): void {
    // The slot of a parked task is another's. Then, as without shared memory, only a message can tell.
    const isParked = task !== this.current;
    if (isParked || !this.board.isShared) while (task.abort === undefined && this.port.receive());
    if (isParked) return;
    const kind = this.board.abortOf(task.number);
    if (kind === AbortKind.None) return;
    while (task.abort === undefined && this.port.receive());
    // A browser cannot read the message with the real reason before the task yields.
    task.setAborted(task.abort?.reason ?? new TaskloomError(ABORT_CODES[kind], `Task ${quote(task.name)} was aborted`));
  }

  /** Gets what a slot refers to: its arguments if they came by message, and the function. */
  private async prepare(number: number, isPosted: boolean): Promise<(args: unknown[]) => unknown> {
    const targetId = this.board.targetOf(number);
    const hasValues = (): boolean => !isPosted || this.mail.get(number)?.values !== undefined;
    const isAbandoned = (): boolean => this.board.stateOf(number) !== SlotState.Loading;
    await this.mail.waitUntil(
      () => targetId in this.targets && (hasValues() || this.mail.get(number)?.loss !== undefined || isAbandoned()),
    );
    const target = this.targets[targetId];
    if (hasValues()) return target.call ?? this.resolver.resolve(target);
    return refusal(target, this.mail.get(number)?.loss?.cause);
  }

  async run(number: number): Promise<void> {
    const { board, scope } = this;
    const flags = board.flagsOf(number);
    const isPosted = (flags & SlotFlag.ArgumentsPosted) !== 0;
    let call =
      (isPosted ? undefined : this.targets[board.targetOf(number)]?.call) ?? (await this.prepare(number, isPosted));

    const mail = this.mail.get(number);
    let args: unknown[] = [];
    try {
      args = isPosted ? this.mail.open(number) : this.link.decoder.fromBoard(board.valuesOf(number));
    } catch (error) {
      call = refusal(this.targets[board.targetOf(number)], (error as UnreadableValues).cause);
    }
    const labels = flags & SlotFlag.Labelled ? (args.splice(0, 2) as (string | undefined)[]) : undefined;
    const name = labels?.[0] ?? this.targets[board.targetOf(number)].taskName;
    const task = new RunningTask(this, number, board.taskIdOf(number), name, labels?.[1], flags);
    task.abort = mail?.abort;

    const startedAt = scope.host.now();
    if (!this.start(number, flags, startedAt)) return;
    const { parked } = this;
    this.current = task;
    if (scope.runAs === undefined) shared.currentTask = task;
    let isOk = true;
    let result: unknown;
    try {
      // Without shared memory this is the only way in which a cancel can keep a task from starting.
      if (task.abort !== undefined && board.abortOf(number) > AbortKind.Shutdown) throw task.abort.reason;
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
          this.startedAt = startedAt;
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
    this.startedAt = startedAt;
    this.beforeOutcome?.();
    this.endedAt = this.outcomes.write(task, isOk, result, startedAt);
  }

  /** False if the pool took the task back while it was being prepared. */
  private start(number: number, flags: number, now: number): boolean {
    const { board } = this;
    const startedAt = now + this.scope.clockOffset;
    board.setStart(number, startedAt);
    if (!board.swapState(number, SlotState.Loading, SlotState.Running)) {
      board.setState(number, SlotState.Free);
      this.outcomes.wakePool();
      return false;
    }
    if (!board.isShared) this.link.send([ToPool.Started, number, startedAt]);
    else if (flags & SlotFlag.AnnounceStart) this.outcomes.wakePool();
    return true;
  }

  private invoke(task: RunningTask, call: (args: unknown[]) => unknown, args: unknown[], flags: number): unknown {
    return flags & SlotFlag.Stream ? (this.producer = new StreamProducer(task, this.link)).run(call(args)) : call(args);
  }
}
