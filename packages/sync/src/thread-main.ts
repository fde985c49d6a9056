// The entry of runSync()'s thread.
import { parentPort, workerData } from 'node:worker_threads';
import {
  CallResolver,
  forwardOutput,
  host,
  type KnownTarget,
  loadModule,
  notCloneableError,
  type PackedError,
  type PackedValues,
  packErrorOr,
  quote,
  shared,
} from '#thread-side';
import {
  Channel,
  type MessageToCaller,
  type MessageToThread,
  sharedNow,
  Stage,
  type ThreadData,
  Field,
} from './channel.js';
import { SyncContext } from './sync-context.js';

/** How long the thread waits for the next call before it returns to its event loop, where it is slower to wake. */
const LINGER_MS = 5;

const { memory, port, terminals } = workerData as ThreadData;
const doorbell = parentPort!;
const channel = new Channel(memory, port);
const resolver = new CallResolver({ loadModule: loadOrFail }, {}, () => host.now());
const targets: KnownTarget[] = [];

function tell(message: MessageToCaller): void {
  channel.post(Field.MailForCaller, message);
  channel.wake();
}

/** A top-level await that nothing is left to end would block the caller for ever. */
function loadOrFail(source: string, importer?: string): Promise<unknown> {
  return new Promise((resolve, reject) => {
    const settle = <T>(end: (value: T) => void, value: T): void => {
      process.off('beforeExit', giveUp);
      doorbell.ref();
      end(value);
    };
    const giveUp = (): void => settle(reject, new Error('it awaits a promise that nothing is left to settle'));
    process.once('beforeExit', giveUp);
    doorbell.unref();
    loadModule(source, importer).then(
      (exports) => settle(resolve, exports),
      (error) => settle(reject, error),
    );
  });
}

function cannotCross(what: string, target: KnownTarget, cause: unknown): Error {
  return notCloneableError(`${what} of task ${quote(target.taskName)}`, cause);
}

async function runCall(): Promise<void> {
  const { words } = channel;
  const targetId = words[Field.TargetId];
  channel.stage = Stage.Loading;
  let values: PackedValues | undefined;
  try {
    if (channel.hasMail(Field.MailForThread)) {
      for (let message; (message = channel.receive<MessageToThread>());) {
        if (message[0] === 'target') targets[message[1]] = message[2];
        else values = message[1];
      }
    }
  } catch (cause) {
    throw cannotCross('An argument', targets[targetId], cause);
  }
  const target = targets[targetId];
  const call = target.call ?? (await resolver.resolve(target));
  let args: unknown[];
  try {
    // After the load, which is what registers classes.
    args = channel.take(values);
  } catch (error) {
    throw cannotCross('An argument', target, (error as Error).cause);
  }
  channel.startTime[0] = sharedNow();
  channel.stage = Stage.Running;
  shared.currentTask = new SyncContext(words[Field.TaskId], target.taskName);
  let result: unknown;
  // Detached, so that a store which the task enters ends with it.
  host.runDetached(() => (result = call(args)));
  result = await result;
  try {
    const transferables: object[] = [];
    const packed = channel.put(channel.encode([result]), transferables);
    if (packed !== undefined) channel.post(Field.MailForCaller, ['returned', packed], transferables);
  } catch (cause) {
    throw cannotCross('The result', target, cause);
  }
}

/** Whether a call has come. If not, the caller will ring for the next. */
function awaitCall(): boolean {
  if (channel.spinFor(Stage.Asked) || channel.waitFor(Stage.Asked, LINGER_MS)) return true;
  Atomics.store(channel.words, Field.ThreadSleeps, 1);
  return channel.stage === Stage.Asked && Atomics.exchange(channel.words, Field.ThreadSleeps, 0) === 1;
}

async function serve(): Promise<void> {
  for (let turnAt = host.now() + host.sliceMs; awaitCall();) {
    try {
      await runCall();
    } catch (error) {
      const explain = (cause: unknown): Error =>
        cannotCross('The error', targets[channel.words[Field.TargetId]], cause);
      channel.post(Field.MailForCaller, ['threw', packErrorOr(error, explain)]);
    }
    shared.currentTask = undefined;
    channel.stage = Stage.Done;
    channel.wake();
    if (host.now() < turnAt) continue;
    await new Promise<void>((resolve) => host.nextTurn(resolve));
    turnAt = host.now() + host.sliceMs;
  }
}

let uncaught: PackedError | undefined;
process.on('uncaughtExceptionMonitor', (error) => {
  if (process.listenerCount('uncaughtException') > 0 || process.hasUncaughtExceptionCaptureCallback()) return;
  uncaught = packErrorOr(error, (cause) => new Error('it threw what cannot cross', { cause }));
});
process.on('exit', (code) => tell(['exit', code, uncaught]));
forwardOutput({ write: (stream, chunk) => tell(['output', stream, chunk]) }, terminals);
doorbell.on('message', serve);
void serve();
