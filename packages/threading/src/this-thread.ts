import { threadState, threadHost, type ThreadSelf } from '#core';

/** The calling thread, if a pool started it or a test plays it. */
export function thisThread(): ThreadSelf | undefined {
  return threadState.thread ?? threadState.ambientThread?.();
}

/** The main thread's is 0. */
export function thisThreadId(): number {
  return thisThread()?.id ?? threadHost.threadId;
}
