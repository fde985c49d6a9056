import { threadHost } from '#thread-host';
import { globalPoolFinder } from '../pool/global-pool.js';
import { postTargetOf } from '../runners/post-target.js';
import type { RemoteTaskRunner } from '../runners/runner-types.js';
import { currentThreadRunner } from '../runners/sequenced-task-runner.js';
import type { TaskSource } from '../runners/task-source.js';
import { wrongArgument } from '../task/argument-checks.js';
import { TaskloomError } from '../task/errors.js';
import type { PostedTask } from '../task/posted-task.js';
import { shared } from '../task/shared-state.js';
import { specOf } from '../task/task-spec.js';
import type { ClosureContext, TaskHandle, TaskOptions, ThreadTask } from '../task/task-types.js';
import { isThreadTask, type TaskBody, type ThreadCall } from '../task/thread-call.js';
import { CallResolver } from './inside/call-resolver.js';
import type { RunnerName } from './protocol.js';

const BRAND = Symbol.for('taskloom.namedRunner');

/** By host, since a test's virtual one loads modules in its own way. */
const resolvers = /* @__PURE__ */ new WeakMap<object, CallResolver>();

export function noIoThreadError(): TaskloomError {
  const advice = "call new Thread({ type: 'io' }).start() on the main thread first";
  return new TaskloomError('ERR_INVALID_STATE', `No IO thread is running: ${advice}`);
}

export function noMainThreadError(): TaskloomError {
  return new TaskloomError('ERR_INVALID_STATE', 'taskloom did not start this thread, so it has no way to the main one');
}

/** A word that is 1 while an IO thread runs, for every thread to read. Undefined without shared memory. */
export function ioThreadFlag(): Int32Array | undefined {
  if (shared.thread !== undefined) return shared.thread.ioThreadFlag;
  return threadHost.sharesMemory ? (shared.ioThreadFlag ??= new Int32Array(new SharedArrayBuffer(4))) : undefined;
}

/** The UI or the IO runner, on a pool's side. Each post goes to whatever has the name at that moment. */
export class NamedRunner implements RemoteTaskRunner {
  constructor(private readonly name: RunnerName) {}

  get [BRAND](): true {
    return true;
  }

  postTask<T>(task: ThreadTask<T>, options?: TaskOptions): TaskHandle<T> {
    if (!isThreadTask(task)) throw wrongArgument('task', 'a thread task, as it must be on any other thread', task);
    const spec = specOf(options);
    const [source, body] = this.route(task);
    const posted = source.runner.create(body, spec, source);
    source.runner.submit(posted, spec.delayMs);
    return posted as PostedTask<T>;
  }

  /** Where to post `call`, and as what. */
  route(call: ThreadCall): [TaskSource, TaskBody] {
    const { thread, boundLoop } = shared;
    const asClosure = (runner: object, closure: (context: ClosureContext) => unknown): [TaskSource, TaskBody] => [
      postTargetOf(runner)!.taskSource(),
      Object.defineProperty(closure, 'name', { value: call.target.taskName }),
    ];
    const refuse = (error: Error): [TaskSource, TaskBody] =>
      asClosure(globalPoolFinder().find(), () => Promise.reject(error));

    // The pool of a thread passes it on to the pool that started that thread.
    if (thread !== undefined) {
      return asClosure(globalPoolFinder().find(), ({ name, signal, traits }) =>
        thread.runnerNamed(this.name).postTask(call as never, { ...traits, name, signal }),
      );
    }
    if (threadHost.threadId !== 0) return refuse(noMainThreadError());
    if (this.name === 'ui') {
      const runner = boundLoop?.type === 'ui' ? boundLoop.taskRunner : currentThreadRunner();
      return asClosure(runner, (context) => callHere(call, context));
    }
    const runner = shared.ioRunners?.[0];
    return runner === undefined ? refuse(noIoThreadError()) : [postTargetOf(runner)!.taskSource(), call];
  }
}

export function isNamedRunner(value: object): value is NamedRunner {
  return BRAND in value;
}

/** Runs a thread task on this thread, as a part of the closure whose context is given. */
async function callHere({ target, args }: ThreadCall, context: ClosureContext): Promise<unknown> {
  const loader = context.runner.pool.core.host.threads ?? threadHost;
  if (!resolvers.has(loader)) resolvers.set(loader, new CallResolver(loader, (shared.uiModules ??= {})));
  const call = await resolvers.get(loader)!.resolve({ ...target });
  context.throwIfAborted();
  const outer = shared.currentTask;
  shared.currentTask = context;
  try {
    return call([...args]);
  } finally {
    shared.currentTask = outer;
  }
}
