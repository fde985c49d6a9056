import { sharedInternals } from '../../task/shared-state.js';
import type { RemoteTaskRunner } from '../../task/task-types.js';
import type { BoundLoop, ThreadSelf } from './thread-self.js';

/** What this thread is, and which of the runners that have names it knows. */
interface ThreadState {
  /** Set on a thread that a pool has started. */
  thread?: ThreadSelf;
  /** Finds the played thread whose code is running. */
  ambientThread?: () => ThreadSelf | undefined;
  /** The TaskLoop of a thread that no pool started. */
  boundLoop?: BoundLoop;
  /** The runners of the running 'io' Threads, oldest first. */
  ioRunners?: readonly RemoteTaskRunner[];
  ioThreadFlag?: Int32Array;
  /** The modules that the UI runner takes by name instead of loading them. */
  uiModules?: Record<string, object>;
}

export const threadState: ThreadState = /* @__PURE__ */ sharedInternals('thread', {});
