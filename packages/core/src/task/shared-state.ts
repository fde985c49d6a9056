// What the copies of the package that are loaded on one thread have in common.
import type { TaskContext } from './task-types.js';

/** Copies with the same number use each other's internal objects. Raise it in a release that changes any of those. */
const INTERNALS = 3;

/** A key that only copies with the same internals know. To any other, what it marks is a stranger's object. */
export const internalKey = (name: string): symbol => Symbol.for(`taskloom.state.${INTERNALS}.${name}`);

function sharedAt<T>(key: symbol, initial: T): T {
  return ((globalThis as Record<symbol, T>)[key] ??= initial);
}

/** State that names internal objects. Each floor keeps its own. */
export function sharedInternals<T extends object>(name: string, initial: T): T {
  return sharedAt(internalKey(name), initial);
}

/** What every version shares. It is all of public shapes, so a thread of one version can run another's module. */
interface SharedState {
  lastTaskId: number;
  currentTask: TaskContext | undefined;
  /** Finds the running thread task where threads are only played, as under test. */
  ambientTask: (() => TaskContext | undefined) | undefined;
  /** The buffers that transfer() has marked a value with. */
  transfers: WeakMap<object, readonly object[]> | undefined;
  errorClasses: Map<string, { prototype: Error }>;
  /** The first release keeps its global pool here, and expects to find the object. */
  readonly global: object;
}

export const shared: SharedState = sharedAt<SharedState>(Symbol.for('taskloom.state.1'), {
  lastTaskId: 0,
  currentTask: undefined,
  ambientTask: undefined,
  transfers: undefined,
  errorClasses: new Map(),
  global: {},
});
