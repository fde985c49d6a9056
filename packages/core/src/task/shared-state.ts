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

/** The classes that registerClass() has been given. Any later version may have made it, so its shape is for keeps. */
export interface ClassRegistry {
  /** The name under which that very class is registered. */
  nameOf(prototype: object): string | undefined;
  /** Whether `formOf` has a form for objects with that prototype. */
  has(prototype: object | null): boolean;
  formOf(value: object, prototype: object | null): [name: string | number, head: unknown, body?: unknown] | undefined;
  /** Undefined if no class has that name. */
  create(name: string, head: unknown): object | undefined;
  fill(object: object, name: string, body: unknown): void;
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
  classes?: ClassRegistry;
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
