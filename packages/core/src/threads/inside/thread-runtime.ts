import type { OutputStream, Port, ThreadScope, ThreadService } from '../../host/thread-host.js';
import { DelayManager } from '../../scheduler/delay-manager.js';
import { notCloneableError, quote, TaskloomError } from '../../task/errors.js';
import { shared } from '../../task/shared-state.js';
import { State } from '../../task/task-state.js';
import { AbortKind, Board, numberAfter, SlotFlag, SlotState } from '../board.js';
import { InlineValues } from '../inline-values.js';
import { type PackedError, packError, packErrorOr, unpackError } from '../packed-errors.js';
import type { PackedValues } from '../packed-values.js';
import { type MessageToThread, type SlotHeader, ToPool, ToThread } from '../protocol.js';
import { CallResolver, type KnownTarget } from './call-resolver.js';
import { PoolLink } from './pool-link.js';
import { RunningTask } from './running-task.js';
import { Spinner } from './spinner.js';
import { StreamProducer } from './stream-producer.js';
import { ThreadSelf } from './thread-self.js';

/** Indexed by AbortKind. */
const ABORT_CODES = [undefined, 'ERR_RUNNER_CLOSED', 'ERR_TASK_CANCELLED', 'ERR_TASK_TIMEOUT'] as const;

/** What has come by message for a task that has not started. */
interface Mail {
  values?: unknown[];
  /** Counts only without `values`: their message has come, and could not be read. */
  loss?: { cause: unknown };
  abort?: { reason: unknown };
}

/** A thread's end of the connection: runs the tasks on its board one at a time, in order (G19). */
export class ThreadRuntime implements ThreadService {
  readonly link: PoolLink;
  readonly thread: ThreadSelf;
  readonly delays: DelayManager;
  private readonly board: Board;
  private readonly sharesMemory: boolean;
  private readonly inline: InlineValues;
  private readonly resolver: CallResolver;
  private readonly spinner: Spinner;
  private readonly targets: KnownTarget[] = [];
  private readonly mail = new Map<number, Mail>();

  /** The number of the next slot to look at. */
  private next = 0;
  private isWorking = false;
  private sliceEndsAt = Infinity;
  /** When the last task ended. */
  private now = 0;
  /** The board has changed in a way that no message has told the pool of. */
  private hasNews = false;
  private current: RunningTask | undefined = undefined;
  private producer: StreamProducer | undefined = undefined;
  private onMail: (() => void) | undefined = undefined;

  constructor(
    readonly scope: ThreadScope,
    private readonly port: Port,
    memory: SharedArrayBuffer | undefined,
    served: Readonly<Record<string, object>>,
  ) {
    this.link = new PoolLink(scope, port);
    this.thread = new ThreadSelf(this.link);
    if (scope.runAs === undefined) shared.thread = this.thread;
    this.delays = DelayManager.on(scope.host);
    this.board = new Board(memory);
    this.sharesMemory = memory !== undefined;
    this.inline = new InlineValues(this.board, scope);
    this.resolver = new CallResolver(scope, served);
    this.spinner = new Spinner(scope);
    this.link.post([ToPool.Ready]);
    void Promise.resolve().then(() => this.work());
  }

  write(stream: OutputStream, chunk: string | Uint8Array): void {
    this.link.send([ToPool.Output, stream, chunk]);
  }

  onMessage(received: unknown): void {
    const message = received as MessageToThread;
    const { board, link, current } = this;
    switch (message[0]) {
      case ToThread.Define: {
        const [, targetId, module, exportName, kind, taskName] = message;
        this.targets[targetId] = { module, exportName, kind, taskName, call: undefined };
        break;
      }
      case ToThread.Ring:
        return void this.work();
      case ToThread.Arguments: {
        const [, number, packed, targetId, flags, taskId] = message;
        if (!this.sharesMemory) this.enqueue(number, targetId, flags, taskId);
        // Unpacked even if the task was taken back, so that its references are let go of.
        this.keepMail(number, { values: link.unpack(packed) });
        break;
      }
      case ToThread.Abort: {
        const [, number, kind, packed] = message;
        if (!this.sharesMemory && board.stateOf(number) !== SlotState.Free) board.setAbort(number, kind);
        if (current?.number === number) current.setAborted(unpackError(packed));
        else this.keepMail(number, { abort: { reason: unpackError(packed) } });
        break;
      }
      case ToThread.Credit:
        if (this.producer?.task.number === message[1]) this.producer.addCredit(message[2]);
        break;
      case ToThread.Status: {
        const [, postId, state, outcome] = message;
        const result =
          state === State.Completed
            ? link.unpack(outcome as PackedValues)[0]
            : outcome && unpackError(outcome as PackedError);
        link.posts.get(postId)?.update(state, result);
        break;
      }
      case ToThread.Unread:
        for (const post of link.posts.values()) {
          if (post.ordinal === message[1]) post.update(State.Failed, unpackError(message[2]));
        }
        break;
      case ToThread.Recap:
        this.failWhatIsMissing(message);
        break;
      default:
        this.thread.handle(message);
        if (message[0] === ToThread.Quit) void Promise.resolve().then(() => this.work());
    }
    this.onMail?.();
  }

  onUnreadable(cause: unknown): void {
    this.link.post([ToPool.Unread, packError(cause)]);
  }

  /** Lets a task that never yields see its abort, which the pool also writes on the board. */
  lookForAbort(task: RunningTask): void {
    const kind = this.board.abortOf(task.number);
    if (kind === AbortKind.None) return;
    while (task.abort === undefined && this.port.receive());
    // A browser cannot read the message with the real reason before the task yields.
    task.setAborted(task.abort?.reason ?? new TaskloomError(ABORT_CODES[kind], `Task ${quote(task.name)} was aborted`));
  }

  /** Without shared memory, the thread writes its own board. */
  private enqueue(...header: SlotHeader): void {
    this.board.fill(...header);
    this.board.tail = numberAfter(header[0]);
    void Promise.resolve().then(() => this.work());
  }

  private failWhatIsMissing([, packed, slots, lastOrdinal, unended]: Extract<
    MessageToThread,
    { 0: ToThread.Recap }
  >): void {
    const cause = unpackError(packed);
    for (const header of slots) {
      if (!this.sharesMemory && header[0] === this.board.tail) this.enqueue(...header);
      this.keepMail(header[0], { loss: { cause } });
    }
    for (const post of this.link.posts.values()) {
      if (post.ordinal > lastOrdinal || unended.includes(post.id)) continue;
      post.update(State.Failed, notCloneableError(`The outcome of task ${quote(post.name)}`, cause));
    }
  }

  private keepMail(number: number, mail: Mail): void {
    const state = this.board.stateOf(number);
    if (state === SlotState.Queued || state === SlotState.Loading)
      this.mail.set(number, { ...mail, ...this.mail.get(number) });
  }

  private async work(): Promise<void> {
    if (this.isWorking) return;
    this.isWorking = true;
    const { board } = this;
    const { host } = this.scope;
    let ran = 0;
    for (;;) {
      if (this.next === board.tail) {
        if (!this.waitForWork(ran)) break;
        ran = 0;
      }
      if (this.now >= this.sliceEndsAt) {
        await new Promise<void>((resolve) => host.nextTurn(resolve));
        this.sliceEndsAt = Infinity;
      }
      if (this.thread.awaitsPool || this.scope.hasClosed?.()) break;
      const number = this.next;
      this.next = numberAfter(number);
      if (board.swapState(number, SlotState.Queued, SlotState.Loading)) {
        ran++;
        await this.run(number);
      }
      if (this.mail.size > 0) this.mail.delete(number);
    }
    this.isWorking = false;
  }

  /** The board is empty. False if it has stayed so, and the thread is to go back to its event loop. */
  private waitForWork(ran: number): boolean {
    const { board } = this;
    if (!this.sharesMemory) return false;
    if (this.hasNews) this.wakePool();
    if (ran === 1 && this.spinner.spin(board, this.next)) return true;
    // The pool moves the tail and then looks at this word, so one of the two sees what the other did.
    board.swapThreadSleeps(true);
    if (this.next === board.tail) return false;
    board.swapThreadSleeps(false);
    return true;
  }

  private wakePool(): void {
    this.hasNews = false;
    if (this.board.swapPoolListens(false)) this.link.post([ToPool.Wake]);
  }

  /** Waits for the messages that go with a slot, which in a browser may come after the slot is seen. */
  private async waitForMail(isComplete: () => boolean): Promise<void> {
    while (!isComplete()) {
      if (!this.port.receive()) await new Promise<void>((resolve) => (this.onMail = resolve));
      this.onMail = undefined;
    }
  }

  /** Gets what a slot refers to: its arguments if they came by message, and the function. */
  private async prepare(number: number, isPosted: boolean): Promise<(args: unknown[]) => unknown> {
    const targetId = this.board.targetOf(number);
    const hasValues = (): boolean => !isPosted || this.mail.get(number)?.values !== undefined;
    const isAbandoned = (): boolean => this.board.stateOf(number) !== SlotState.Loading;
    await this.waitForMail(
      () => targetId in this.targets && (hasValues() || this.mail.get(number)?.loss !== undefined || isAbandoned()),
    );
    const target = this.targets[targetId];
    if (hasValues()) return target.call ?? this.resolver.resolve(target);
    const cause = this.mail.get(number)?.loss?.cause;
    return () => {
      throw notCloneableError(`An argument of task ${quote(target.taskName)}`, cause);
    };
  }

  private async run(number: number): Promise<void> {
    const { board, scope } = this;
    const flags = board.flagsOf(number);
    const isPosted = (flags & SlotFlag.ArgumentsPosted) !== 0;
    const call =
      (isPosted ? undefined : this.targets[board.targetOf(number)]?.call) ?? (await this.prepare(number, isPosted));

    const mail = this.mail.size > 0 ? this.mail.get(number) : undefined;
    const args = isPosted ? (mail?.values ?? []) : this.inline.readList(number);
    const labels = flags & SlotFlag.Labelled ? (args.splice(0, 2) as (string | undefined)[]) : undefined;
    const name = labels?.[0] ?? this.targets[board.targetOf(number)].taskName;
    const task = new RunningTask(this, number, board.taskIdOf(number), name, labels?.[1], flags);
    task.abort = mail?.abort;

    const startedAt = scope.host.now();
    if (!this.start(number, flags, startedAt)) return;
    this.current = task;
    if (scope.runAs === undefined) shared.currentTask = task;
    let isOk = true;
    let result: unknown;
    try {
      // Without shared memory this is the only way in which a cancel can keep a task from starting.
      if (task.abort !== undefined && board.abortOf(number) > AbortKind.Shutdown) throw task.abort.reason;
      const invoke = (): unknown => (result = this.invoke(task, call, args, flags));
      // Detached, so that a store which the task enters ends with it.
      if (scope.runAs === undefined) scope.host.runDetached(invoke);
      else result = scope.runAs(task, invoke);
      if (typeof (result as PromiseLike<unknown> | undefined)?.then === 'function') result = await result;
    } catch (error) {
      isOk = false;
      result = error;
    }
    if (scope.runAs === undefined) shared.currentTask = undefined;
    task.isOver = true;
    this.current = this.producer = undefined;
    this.now = scope.host.now();
    if (this.sliceEndsAt === Infinity) this.sliceEndsAt = startedAt + scope.host.sliceMs;
    this.spinner.lastTaskMs = this.now - startedAt;
    this.publish(task, isOk, result, this.now - startedAt);
  }

  /** False if the pool took the task back while it was being prepared. */
  private start(number: number, flags: number, now: number): boolean {
    const { board } = this;
    const startedAt = now + this.scope.clockOffset;
    board.setStart(number, startedAt);
    if (!board.swapState(number, SlotState.Loading, SlotState.Running)) {
      board.setState(number, SlotState.Free);
      this.wakePool();
      return false;
    }
    if (!this.sharesMemory) this.link.send([ToPool.Started, number, startedAt]);
    else if (flags & SlotFlag.AnnounceStart) this.wakePool();
    return true;
  }

  private invoke(task: RunningTask, call: (args: unknown[]) => unknown, args: unknown[], flags: number): unknown {
    return flags & SlotFlag.Stream ? (this.producer = new StreamProducer(task, this.link)).run(call(args)) : call(args);
  }

  /** Each result is made known at once, so that it never waits for a slow neighbour (G18). */
  private publish({ number, name }: RunningTask, isOk: boolean, result: unknown, durationMs: number): void {
    const { board, link } = this;
    board.setDuration(number, durationMs);
    this.hasNews = isOk && !link.hasSpoken && this.inline.writeOne(number, result);
    if (!this.hasNews) board.setOutcomeOrdinal(number, link.sentCount + 1);
    board.setState(number, this.hasNews ? SlotState.Done : SlotState.Posted);
    if (this.hasNews) return;

    const explain = (cause: unknown): Error =>
      notCloneableError(`The ${isOk ? 'result' : 'error'} of task ${quote(name)}`, cause);
    try {
      if (isOk) link.sendValues([result], (packed) => [ToPool.Returned, number, packed, durationMs]);
      else link.send([ToPool.Threw, number, packErrorOr(result, explain), durationMs]);
    } catch (cause) {
      link.send([ToPool.Threw, number, packErrorOr(explain(cause), explain), durationMs]);
    }
    link.hasSpoken = false;
  }
}
