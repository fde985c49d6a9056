import { boardCode } from '#board-code';
import type { OutputStream, Port, ThreadScope, ThreadService } from '../../host/thread-host.js';
import { notCloneableError, quote } from '../../task/errors.js';
import { State } from '../../task/task-state.js';
import { CallResolver } from '../local/call-resolver.js';
import { ThreadSelf } from '../local/thread-self.js';
import { threadState } from '../local/thread-state.js';
import { type PackedError, packError, unpackError } from '../wire/packed-errors.js';
import type { PackedValues, UnreadableValues } from '../wire/parcel.js';
import { type MessageToThread, type ThreadTerms, ToPool, ToThread } from '../wire/protocol.js';
import { AbortKind, type SlotHeader } from '../wire/slots.js';
import { createIntake } from './create-intake.js';
import { promptCollection } from './garbage-collection.js';
import type { Intake } from './intake.js';
import { ParkedRuns } from './parked-runs.js';
import { PoolLink } from './pool-link.js';
import { SlotRunner } from './slot-runner.js';
import { type Mail, TaskMail } from './task-mail.js';
import { ThreadLife } from './thread-life.js';
import { WorkLoop } from './work-loop.js';

/** A thread's end of the connection. It puts the parts together, and hands each message to the one that it is for. */
export class ThreadRuntime implements ThreadService {
  readonly thread: ThreadSelf;
  private readonly link: PoolLink;
  private readonly intake: Intake;
  private readonly mail: TaskMail;
  private readonly runner: SlotRunner;
  private readonly loop: WorkLoop;
  private readonly life: ThreadLife;
  /** The messages that wait while the byte codec is fetched. */
  private held: MessageToThread[] | undefined = undefined;

  constructor(
    scope: ThreadScope,
    port: Port,
    memory: SharedArrayBuffer | undefined,
    served: Readonly<Record<string, object>>,
  ) {
    const intake = (this.intake = createIntake(scope, (message) => this.link.post(message), memory));
    const link = (this.link = new PoolLink(scope, port, intake.codec));
    const loadModule: ThreadScope['loadModule'] = (source, importer) =>
      scope.loadModule(source, importer).catch((error) => this.life.onFailedLoad(error));
    const resolver = new CallResolver({ loadModule }, served, () => scope.host.now());
    this.thread = new ThreadSelf(link);
    if (scope.runAs === undefined) threadState.thread = this.thread;
    this.mail = new TaskMail(intake, port, link);
    this.runner = new SlotRunner(this.thread, link, port, intake, this.mail, resolver);
    this.loop = new WorkLoop(intake, this.runner, this.mail);
    this.life = new ThreadLife(this.thread, link, this.runner.delays, resolver, () => this.loop.workSoon());
  }

  write(stream: OutputStream, chunk: string | Uint8Array): void {
    this.link.send([ToPool.Output, stream, chunk, this.link.taskNumber]);
  }

  onMessage(received: unknown): void {
    const { runner } = this;
    const message = received as MessageToThread;
    if (this.held !== undefined) return void this.held.push(message);
    // A task that shares the thread may be reading this as it looks for its abort. What it sets off is not that task's.
    if (runner.parked === undefined) this.handle(message);
    else runner.scope.host.runDetached(() => this.handle(message));
  }

  private handle(message: MessageToThread): void {
    const { intake, link, runner } = this;
    const { current } = runner;
    switch (message[0]) {
      case ToThread.Welcome:
        this.thread.handle(message);
        return this.begin(message[3]);
      case ToThread.Ping:
        return intake.answerPing();
      case ToThread.Resume:
        return this.life.resume();
      case ToThread.LoadAnswer:
        if (message[1]) intake.drop?.();
        return this.life.onLoadAnswer?.();
      case ToThread.Leave:
        return void this.life.leave(message[1], message[2]);
      case ToThread.Define: {
        const [, targetId, module, exportName, kind, taskName] = message;
        runner.targets[targetId] = { module, exportName, kind, taskName, call: undefined };
        break;
      }
      case ToThread.Ring:
        return this.loop.workSoon();
      case ToThread.Tasks:
        // A batch that was given back in part has left its mail.
        if (intake.giveBack !== undefined) this.mail.discardGivenBack();
        for (let at = 1; at < message.length; at += 5)
          this.takeIn(message.slice(at, at + 4) as SlotHeader, { values: message[at + 4] as PackedValues });
        break;
      case ToThread.ExpectBytes:
        return void this.fetchCodec();
      case ToThread.Recall:
        return intake.giveBack?.();
      case ToThread.Abort: {
        const [, number, kind, packed] = message;
        const task = current?.number === number ? current : runner.parked?.get(number);
        const abort = { reason: unpackError(packed) };
        if (task !== undefined) task.setAborted(abort.reason);
        else this.mail.keep(number, kind === AbortKind.Shutdown ? { abort } : { abort, isCancelled: true });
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

  /** If that fails, the thread dies of it. */
  private async fetchCodec(): Promise<void> {
    const held = (this.held = []);
    await boardCode();
    this.held = undefined;
    for (const message of held) this.onMessage(message);
  }

  private begin(terms: ThreadTerms): void {
    const { runner, life } = this;
    if (terms.maxHeapBytes < Infinity) runner.beforeOutcome = () => life.checkHeap();
    if (terms.parksTasks) runner.parked = new ParkedRuns(runner.scope, runner.outcomes, () => runner.beforeOutcome?.());
    life.begin(terms);
  }

  private takeIn(header: SlotHeader, mail: Mail): void {
    const { intake } = this;
    if (intake.add !== undefined) {
      if (!intake.hasWork(Infinity)) this.loop.workSoon();
      intake.add(header);
    }
    this.mail.keep(header[0], mail);
  }

  private updatePost([, postId, state, outcome]: Extract<MessageToThread, { 0: ToThread.Status }>): void {
    const post = this.link.posts.get(postId);
    if (state !== State.Completed)
      return post?.update(state, outcome && unpackError(outcome as PackedError, this.link));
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
      this.takeIn(header, { loss: { cause } });
    }
    for (const post of this.link.posts.values()) {
      if (post.ordinal > lastOrdinal || unended.includes(post.id)) continue;
      post.update(State.Failed, notCloneableError(`The outcome of task ${quote(post.name)}`, cause));
    }
  }
}
