import { threadHost } from '#thread-host';
import type { PostedTask } from '../../../engine/posted-task.js';
import type { TaskSource } from '../../../engine/task-source.js';
import { globalPoolFinder } from '../../../runners/global-pool.js';
import { postTargetOf } from '../../../runners/post-target.js';
import { currentThreadRunner } from '../../../runners/sequenced-task-runner.js';
import type { ClosureContext } from '../../../runners/task-runner.js';
import { wrongArgument } from '../../../task/argument-checks.js';
import { invalidState, type TaskloomError } from '../../../task/errors.js';
import { shared } from '../../../task/shared-state.js';
import { specOf } from '../../../task/task-spec.js';
import type { RemoteTaskRunner, TaskHandle, TaskOptions, ThreadTask } from '../../../task/task-types.js';
import { type ClosureBody, isThreadTask, type TaskBody, type ThreadCall } from '../../../task/thread-call.js';
import { CallResolver } from '../../local/call-resolver.js';
import { threadState } from '../../local/thread-state.js';
import type { RunnerName } from '../../wire/protocol.js';
import { NAMED_RUNNER } from '../transport/lives-here.js';

/** By host, since a test's virtual one loads modules in its own way. */
const resolvers = /* @__PURE__ */ new WeakMap<object, CallResolver>();

export function noIoThreadError(): TaskloomError {
  const advice = "call new Thread({ type: 'io' }).start() on the main thread first";
  return invalidState('no-io-thread', `No IO thread is running: ${advice}`);
}

export function noMainThreadError(): TaskloomError {
  return invalidState('wrong-thread', 'taskloom did not start this thread, so it has no way to the main one');
}

/** A word that is 1 while an IO thread runs, for every thread to read. Undefined without shared memory. */
export function ioThreadFlag(): Int32Array | undefined {
  if (threadState.thread !== undefined) return threadState.thread.ioThreadFlag;
  return threadHost.sharesMemory ? (threadState.ioThreadFlag ??= new Int32Array(new SharedArrayBuffer(4))) : undefined;
}

/** The UI or the IO runner, on a pool's side. Each post goes to whatever has the name at that moment. */
export class NamedRunner implements RemoteTaskRunner {
  constructor(readonly name: RunnerName) {}

  get [NAMED_RUNNER](): true {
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
    const { thread, boundLoop } = threadState;
    const asClosure = (runner: object, closure: ClosureBody): [TaskSource, TaskBody] => [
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
      return asClosure(runner, (context) => callHere(call, context as ClosureContext));
    }
    const runner = threadState.ioRunners?.[0];
    return runner === undefined ? refuse(noIoThreadError()) : [postTargetOf(runner)!.taskSource(), call];
  }
}

export function isNamedRunner(value: object): value is NamedRunner {
  return NAMED_RUNNER in value;
}

/** Runs a thread task on this thread, as a part of the closure whose context is given. */
async function callHere({ target, args }: ThreadCall, context: ClosureContext): Promise<unknown> {
  const { host } = context.runner.pool.core;
  const loader = host.threads ?? threadHost;
  if (!resolvers.has(loader))
    resolvers.set(loader, new CallResolver(loader, (threadState.uiModules ??= {}), () => host.now()));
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
