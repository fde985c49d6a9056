import type { LaneKind, PoolCore } from '../pool/pool-core.js';
import type { ThreadLane } from '../pool/thread-lane.js';
import type { ThreadPool } from '../pool/thread-pool.js';
import type { TaskRunner } from '../runners/runner-types.js';
import type { BoundLoop, ThreadSelf } from '../threads/inside/thread-self.js';
import type { TaskContext } from './task-types.js';

/** The pool that runners use when they are given none. The test environment swaps the whole slot. */
export interface GlobalPoolSlot {
  /** The latest global pool, running or not. */
  pool?: ThreadPool;
}

/** What every loaded copy of the package on one thread has in common. */
interface SharedState {
  lastTaskId: number;
  currentTask: TaskContext | undefined;
  /** Finds the running thread task where threads are only played, as under test. */
  ambientTask: (() => TaskContext | undefined) | undefined;
  global: GlobalPoolSlot;
  threadRunner: TaskRunner | undefined;
  /** Set by threadModule(), so that a bundle without thread tasks holds no thread code. */
  createThreadLane: ((pool: PoolCore, kind: LaneKind) => ThreadLane) | undefined;
  /** The buffers that transfer() has marked a value with. */
  transfers: WeakMap<object, readonly object[]> | undefined;
  errorClasses: Map<string, { prototype: Error }>;
  /** Set on a thread that a pool has started. */
  thread?: ThreadSelf;
  /** Finds the played thread whose code is running. */
  ambientThread?: () => ThreadSelf | undefined;
  /** The TaskLoop of a thread that no pool started. */
  boundLoop?: BoundLoop;
  /** The runners of the running 'io' Threads, oldest first. */
  ioRunners?: readonly TaskRunner[];
  ioThreadFlag?: Int32Array;
  /** The modules that the UI runner takes by name instead of loading them. */
  uiModules?: Record<string, object>;
}

// Copies that share this state use each other's internal objects. The number changes when those do.
const KEY = Symbol.for('taskloom.state.1');

export const shared: SharedState = ((globalThis as { [KEY]?: SharedState })[KEY] ??= {
  lastTaskId: 0,
  currentTask: undefined,
  ambientTask: undefined,
  global: {},
  threadRunner: undefined,
  createThreadLane: undefined,
  transfers: undefined,
  errorClasses: new Map(),
});
