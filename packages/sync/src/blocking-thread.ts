import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { MessageChannel, type Worker } from 'node:worker_threads';
import {
  buildFolder,
  type CallTarget,
  describeError,
  describeTerminals,
  host,
  notCloneableError,
  type PackedValues,
  type Parcel,
  quote,
  shared,
  shareMainScript,
  startThread,
  TaskloomError,
  unpackError,
  usableParallelism,
} from '#thread-side';
import { Channel, MEMORY_BYTES, type MessageToCaller, sharedNow, Stage, type ThreadData, Field } from './channel.js';
import { Lifeline } from './lifeline.js';

/** How often a caller that waits looks whether the thread is still there. */
const LOOK_EVERY_MS = 200;
/** The least time that a call with a timeout gives the thread to start and to load the module. */
const MIN_LOAD_MS = 5000;

function threadEntry(): string {
  const folder = buildFolder();
  const entry = folder && join(/* turbopackIgnore: true */ folder, 'sync-thread.cjs');
  if (entry && existsSync(/* turbopackIgnore: true */ entry)) return entry;
  const message = "runSync() cannot find its thread's file, as in a bundle. Tell the bundler that taskloom is external";
  throw new TaskloomError('ERR_THREAD_CRASHED', message);
}

/** The caller's end of the thread that runs its tasks. It never relies on the caller's event loop. */
export class BlockingThread {
  readonly channel: Channel;
  /** Set once the thread is of no more use. The summary completes the sentence "The thread …". */
  exit: { summary: string; cause?: unknown } | undefined = undefined;
  hasRunAny = false;
  private readonly worker: Worker;
  private readonly lifeline = new Lifeline();
  private readonly targetIds = new Map<CallTarget, number>();
  /** An outcome that has come by message. */
  private outcome: { values: PackedValues } | { error: unknown } | { unreadable: unknown } | undefined = undefined;
  private isCalling = false;

  constructor() {
    const { port1, port2: port } = new MessageChannel();
    const memory = new SharedArrayBuffer(MEMORY_BYTES);
    const lifeline = this.lifeline.farEnd;
    const workerData: ThreadData = { memory, port, lifeline, terminals: describeTerminals() };
    shareMainScript();
    this.worker = startThread(threadEntry(), { name: 'runSync', workerData, transferList: [port, lifeline] });
    this.channel = new Channel(memory, port1);
    this.channel.words[Field.MaySpin] = Number(usableParallelism() > 1);
    // These serve between calls.
    port1.on('message', (message: MessageToCaller) => this.handle(message)).unref();
    this.worker.on('error', (error) => this.noteExit(describeError(error))).unref();
  }

  /** Whether a call that has failed for the thread's end had not been taken up. */
  get hasLeftCall(): boolean {
    return this.channel.stage === Stage.Asked;
  }

  /** Takes in what the thread has said since the last call, which may be that it has gone. */
  catchUp(): void {
    if (this.channel.hasMail(Field.MailForCaller)) this.readMail();
  }

  call(target: CallTarget, args: Parcel, timeoutMs: number): unknown {
    this.outcome = undefined;
    this.isCalling = true;
    try {
      this.ask(target, args);
      if (!this.channel.spinFor(Stage.Done)) this.wait(target.taskName, timeoutMs);
    } finally {
      this.isCalling = false;
    }
    this.hasRunAny = true;
    this.catchUp();
    return this.takeOutcome(target.taskName);
  }

  /** Tells of an end that failed no call. */
  reportExit(): void {
    host.printError('taskloom: unhandled error:', this.crashError('The idle thread of runSync()'));
  }

  private ask(target: CallTarget, args: Parcel): void {
    const { channel, targetIds } = this;
    const { words } = channel;
    if (!targetIds.has(target)) {
      channel.post(Field.MailForThread, ['target', targetIds.size, { ...target }]);
      targetIds.set(target, targetIds.size);
    }
    try {
      const transferables: object[] = [];
      const values = channel.put(args, transferables);
      if (values !== undefined) channel.post(Field.MailForThread, ['arguments', values], transferables);
    } catch (cause) {
      throw notCloneableError(`An argument of task ${quote(target.taskName)}`, cause);
    }
    words[Field.TargetId] = targetIds.get(target)!;
    words[Field.TaskId] = ++shared.lastTaskId;
    channel.stage = Stage.Asked;
    if (Atomics.exchange(words, Field.ThreadSleeps, 0) === 1) this.worker.postMessage(0);
    else channel.wake();
  }

  private wait(taskName: string, timeoutMs: number): void {
    const { channel } = this;
    const askedAt = sharedNow();
    const loadMs = Math.max(timeoutMs, MIN_LOAD_MS);
    for (let lookAt = askedAt + LOOK_EVERY_MS, now = askedAt; ; now = sharedNow()) {
      const isCut = now >= lookAt && this.lifeline.isCut();
      if (now >= lookAt) lookAt = now + LOOK_EVERY_MS;
      this.catchUp();
      const { stage } = channel;
      if (stage === Stage.Done) return;
      if (isCut) {
        const hasStarted = this.hasRunAny || stage !== Stage.Asked;
        this.noteExit({ summary: hasStarted ? 'ended without a word, as when out of memory' : 'could not start' });
      }
      if (this.exit !== undefined) throw this.crashError(`The thread that ran task ${quote(taskName)}`);

      const leftMs = (stage === Stage.Running ? channel.startTime[0] + timeoutMs : askedAt + loadMs) - now;
      if (leftMs <= 0) {
        const how = stage === Stage.Running ? `${timeoutMs} ms` : `${loadMs} ms, in which its module had not loaded`;
        this.end();
        throw new TaskloomError('ERR_TASK_TIMEOUT', `Task ${quote(taskName)} timed out after ${how}`);
      }
      // The thread does not say when the task begins.
      if (channel.waitFor(Stage.Done, Math.min(leftMs, lookAt - now, Math.max(timeoutMs, 1)))) return;
    }
  }

  private takeOutcome(taskName: string): unknown {
    const { outcome } = this;
    const explain = (cause: unknown): Error => notCloneableError(`The outcome of task ${quote(taskName)}`, cause);
    this.outcome = undefined;
    if (outcome !== undefined && !('values' in outcome))
      throw 'error' in outcome ? outcome.error : explain(outcome.unreadable);
    try {
      return this.channel.take(outcome?.values)[0];
    } catch (error) {
      throw explain((error as Error).cause);
    }
  }

  private readMail(): void {
    for (;;) {
      let message: MessageToCaller | undefined;
      try {
        message = this.channel.receive();
      } catch (unreadable) {
        this.outcome = { unreadable };
        continue;
      }
      if (message === undefined) return;
      this.handle(message);
    }
  }

  private handle(message: MessageToCaller): void {
    switch (message[0]) {
      case 'output':
        return void process[message[1]].write(message[2]);
      case 'returned':
        return void (this.outcome = { values: message[1] });
      case 'threw':
        return void (this.outcome = { error: unpackError(message[1]) });
      case 'exit':
        return this.noteExit(
          message[2] ? describeError(unpackError(message[2])) : { summary: `exited with code ${message[1]}` },
        );
    }
  }

  private noteExit(exit: NonNullable<BlockingThread['exit']>): void {
    if (this.exit !== undefined) return;
    this.exit = exit;
    if (!this.isCalling || this.channel.stage === Stage.Done) this.reportExit();
  }

  private crashError(subject: string): Error {
    const { summary, cause } = this.exit!;
    return new TaskloomError('ERR_THREAD_CRASHED', `${subject} ${summary}`, cause === undefined ? {} : { cause });
  }

  private end(): void {
    this.exit = { summary: 'was ended' };
    void this.worker.terminate();
    // Ending it has made it hold the process open again.
    this.worker.unref();
  }
}
