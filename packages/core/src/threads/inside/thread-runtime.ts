import type { OutputStream, Port, ThreadScope, ThreadService } from '../../host/thread-host.js';
import { notCloneableError, quote } from '../../task/errors.js';
import { State } from '../../task/task-state.js';
import { CallResolver } from '../local/call-resolver.js';
import { ThreadSelf } from '../local/thread-self.js';
import { threadState } from '../local/thread-state.js';
import { Board, numberAfter, SlotState } from '../wire/board.js';
import { type PackedError, packError, unpackError } from '../wire/packed-errors.js';
import type { PackedValues } from '../wire/parcel.js';
import { type MessageToThread, type SlotHeader, type ThreadTerms, ToPool, ToThread } from '../wire/protocol.js';
import type { UnreadableValues } from '../wire/value-decoder.js';
import { promptCollection } from './garbage-collection.js';
import { OutcomeWriter } from './outcome-writer.js';
import { ParkedRuns } from './parked-runs.js';
import { PoolLink } from './pool-link.js';
import { SlotRunner } from './slot-runner.js';
import { TaskMail } from './task-mail.js';
import { ThreadLife } from './thread-life.js';
import { WorkLoop } from './work-loop.js';

/** A thread's end of the connection. It puts the parts together, and hands each message to the one that it is for. */
export class ThreadRuntime implements ThreadService {
  readonly thread: ThreadSelf;
  private readonly link: PoolLink;
  private readonly outcomes: OutcomeWriter;
  private readonly board: Board;
  private readonly mail: TaskMail;
  private readonly runner: SlotRunner;
  private readonly loop: WorkLoop;
  private readonly life: ThreadLife;

  constructor(
    scope: ThreadScope,
    port: Port,
    memory: SharedArrayBuffer | undefined,
    served: Readonly<Record<string, object>>,
  ) {
    const board = (this.board = new Board(memory));
    const link = (this.link = new PoolLink(scope, port, board.bytes));
    const outcomes = (this.outcomes = new OutcomeWriter(board, link));
    const resolver = new CallResolver(scope, served, () => scope.host.now());
    this.thread = new ThreadSelf(link);
    if (scope.runAs === undefined) threadState.thread = this.thread;
    this.mail = new TaskMail(board, port, link);
    this.runner = new SlotRunner(this.thread, link, port, board, this.mail, resolver, outcomes);
    this.loop = new WorkLoop(board, this.runner, this.mail, outcomes);
    this.life = new ThreadLife(this.thread, link, this.runner.delays, resolver, () => this.loop.workSoon());
  }

  write(stream: OutputStream, chunk: string | Uint8Array): void {
    this.link.send([ToPool.Output, stream, chunk]);
  }

  onMessage(received: unknown): void {
    const message = received as MessageToThread;
    const { board, link, runner } = this;
    const { current } = runner;
    switch (message[0]) {
      case ToThread.Welcome:
        this.thread.handle(message);
        return this.begin(message[3]);
      case ToThread.Ping:
        return board.isShared ? void (board.hasAnswered = true) : link.post([ToPool.Pong]);
      case ToThread.Resume:
        return this.life.resume();
      case ToThread.Leave:
        return void this.life.leave(message[1], message[2]);
      case ToThread.Define: {
        const [, targetId, module, exportName, kind, taskName] = message;
        runner.targets[targetId] = { module, exportName, kind, taskName, call: undefined };
        break;
      }
      case ToThread.Ring:
        // A parked task that looks for its abort may be reading this, and no other must start inside it.
        return runner.parked === undefined ? void this.loop.work() : this.loop.workSoon();
      case ToThread.Arguments: {
        const [, number, packed, targetId, flags, taskId] = message;
        if (!this.board.isShared) this.enqueue(number, targetId, flags, taskId);
        this.mail.keep(number, { values: packed });
        break;
      }
      case ToThread.Abort: {
        const [, number, kind, packed] = message;
        if (!this.board.isShared && board.stateOf(number) !== SlotState.Free) board.setAbort(number, kind);
        const task = current?.number === number ? current : runner.parked?.get(number);
        if (task !== undefined) task.setAborted(unpackError(packed));
        else this.mail.keep(number, { abort: { reason: unpackError(packed) } });
        break;
      }
      case ToThread.Collect:
        return promptCollection();
      case ToThread.Credit:
        if (runner.producer?.task.number === message[1]) runner.producer.addCredit(message[2]);
        break;
      case ToThread.Status:
        this.updatePost(message);
        break;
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
        if (message[0] === ToThread.Quit) this.loop.workSoon();
    }
    this.mail.noteMessage();
  }

  onUnreadable(cause: unknown): void {
    if (!this.life.hasBegun) return this.life.failSetUp(notCloneableError('An argument of setUpThread', cause));
    this.link.post([ToPool.Unread, packError(cause)]);
  }

  private begin(terms: ThreadTerms): void {
    const { runner, life } = this;
    if (terms.mostHeapBytes < Infinity) runner.beforeOutcome = () => life.checkHeap();
    if (terms.parksTasks) runner.parked = new ParkedRuns(runner.scope, this.outcomes, () => runner.beforeOutcome?.());
    life.begin(terms);
  }

  /** Without shared memory, the thread writes its own board. */
  private enqueue(...header: SlotHeader): void {
    this.board.fill(...header);
    this.board.tail = numberAfter(header[0]);
    this.loop.workSoon();
  }

  private updatePost([, postId, state, outcome]: Extract<MessageToThread, { 0: ToThread.Status }>): void {
    const post = this.link.posts.get(postId);
    if (state !== State.Completed) return post?.update(state, outcome && unpackError(outcome as PackedError));
    if (post === undefined) return this.link.discard(outcome as PackedValues);
    try {
      post.update(state, this.link.unpack(outcome as PackedValues)[0]);
    } catch (error) {
      const { cause } = error as UnreadableValues;
      post.update(State.Failed, notCloneableError(`The outcome of task ${quote(post.name)}`, cause));
    }
  }

  private failWhatIsMissing([, packed, slots, lastOrdinal, unended]: Extract<
    MessageToThread,
    { 0: ToThread.Recap }
  >): void {
    const cause = unpackError(packed);
    for (const header of slots) {
      if (!this.board.isShared && header[0] === this.board.tail) this.enqueue(...header);
      this.mail.keep(header[0], { loss: { cause } });
    }
    for (const post of this.link.posts.values()) {
      if (post.ordinal > lastOrdinal || unended.includes(post.id)) continue;
      post.update(State.Failed, notCloneableError(`The outcome of task ${quote(post.name)}`, cause));
    }
  }
}
