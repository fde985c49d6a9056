import { wrongArgument } from './argument-checks.js';
import { hasBrand } from './brand.js';
import { shared } from './shared-state.js';
import type { TaskContext } from './task-types.js';

export interface ModuleAddress {
  readonly source: string;
  /** The `name` option of threadModule(). */
  readonly name: string | undefined;
  /** For a package, the file that named it. For a bundled module, the address of its loader. */
  readonly importer?: string;
}

/** Construct, Method and Dispose act on an object that lives on the thread, whose id is their first argument. */
export const enum CallKind {
  Export,
  Construct,
  Method,
  Dispose,
  /** An Export that was posted without being called, as in `postTask(module.tick)`. */
  Uncalled,
}

/** A function on the threads, shared by every call to it. */
export interface CallTarget {
  readonly module: ModuleAddress;
  /** The export, or for a method call the method. */
  readonly exportName: string;
  readonly kind: CallKind;
  /** The default name of its tasks. */
  readonly taskName: string;
  /** How long its calls have been taking, which sizes their batches. Infinity until one has run. */
  costMs: number;
  /** Its twin of the kind Uncalled. */
  uncalled?: CallTarget;
}

export const THREAD_TASK = Symbol.for('taskloom.threadTask');

/** How many items a generator may make that have not been read: the credit with which a stream starts. */
export const STREAM_WINDOW = 8;

function takeMarks(args: readonly unknown[], marks: WeakMap<object, readonly object[]>): readonly object[] | undefined {
  let moved: readonly object[] | undefined;
  for (const each of args as object[]) {
    if (!marks.has(each)) continue;
    moved = [...(moved ?? []), ...marks.get(each)!];
    marks.delete(each);
  }
  return moved;
}

/** What a ThreadTask is at run time. Another version of the package may have made it, so its shape is for keeps. */
export class ThreadCall {
  /** Text for the task to read on its thread, as the `note` of its context. A durable task learns its id by it. */
  declare note?: string;

  constructor(
    readonly target: CallTarget,
    readonly args: readonly unknown[],
    /** What is to be transferred with it. It takes its arguments' marks now, since other tasks may be given them too. */
    readonly moved: readonly object[] | undefined = shared.transfers && takeMarks(args, shared.transfers),
  ) {}

  get [THREAD_TASK](): true {
    return true;
  }
}

/** A closure, as the engine sees it. It is a method's type, so that a public Closure, whose context says more, fits. */
export type ClosureBody = { run(context: TaskContext): unknown }['run'];

export type TaskBody = ClosureBody | ThreadCall;

export function isThreadTask(value: unknown): value is ThreadCall {
  return typeof value === 'object' && value !== null && hasBrand(value, THREAD_TASK);
}

/** Carried by the functions of a thread module, which make a task rather than being one. */
export const CALL_TARGET = Symbol.for('taskloom.callTarget');

/** Undefined unless `value` is a function of a thread module. */
export const targetOf = (value: object): CallTarget | undefined =>
  (value as { [CALL_TARGET]?: CallTarget })[CALL_TARGET];

export function checkThreadTask(name: string, value: unknown): ThreadCall {
  const task = typeof value === 'function' ? checkTask(name, value) : value;
  if (isThreadTask(task)) return task;
  throw wrongArgument(name, 'a thread task made by threadModule()', value);
}

export function checkTask(name: string, value: unknown): TaskBody {
  if (typeof value === 'function') {
    // Run as a closure, a thread module's function would try to send the context to the thread.
    const target = targetOf(value);
    if (target === undefined) return value as TaskBody;
    return new ThreadCall((target.uncalled ??= { ...target, kind: CallKind.Uncalled }), []);
  }
  if (isThreadTask(value)) return value;
  throw wrongArgument(name, 'a function, or a thread task made by threadModule()', value);
}
