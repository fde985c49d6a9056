import { checkObject, NamedRunner, noIoThreadError, noMainThreadError, threadState, threadHost } from '#core';
import type { RemoteTaskRunner } from 'taskloom';
import { thisThread } from './this-thread.js';

const uiRunner = /* @__PURE__ */ new NamedRunner('ui');
const ioRunner = /* @__PURE__ */ new NamedRunner('io');

/**
 * The main thread, from there or from any thread that taskloom started. Its thread tasks run on the main thread
 * itself: on the 'ui' TaskLoop while one is bound, and otherwise on `currentThreadRunner()`.
 */
export function uiThreadRunner(): RemoteTaskRunner {
  return thisThread()?.runnerNamed('ui') ?? onMainThread(uiRunner);
}

/** The oldest running 'io' Thread that the main thread started. Throws `ERR_INVALID_STATE` if there is none. */
export function ioThreadRunner(): RemoteTaskRunner {
  const thread = thisThread();
  const runner = thread?.runnerNamed('io') ?? onMainThread(ioRunner);
  // Without shared memory a thread cannot tell, and gets the error from its post instead.
  const flag = thread?.ioThreadFlag;
  if (thread ? flag && Atomics.load(flag, 0) === 0 : !threadState.ioRunners?.length) throw noIoThreadError();
  return runner;
}

/**
 * For bundled code, call this on the main thread: `serveUiModules({ view })`. The UI runner then takes a thread
 * module whose source or `name` is one of the keys from here, instead of loading it.
 */
export function serveUiModules(modules: Record<string, object>): void {
  Object.assign((threadState.uiModules ??= {}), checkObject('modules', modules));
}

function onMainThread(runner: RemoteTaskRunner): RemoteTaskRunner {
  if (threadHost.threadId !== 0) throw noMainThreadError();
  return runner;
}
