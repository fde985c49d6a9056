// What a pool and its child process agree on, below the engine's own protocol.
import type { Terminals } from '../threads/thread-output.js';

/** The first argument of the thread entry, when it is run as a pool's child process. */
export const CHILD_FLAG = '--taskloom-worker';

/** The child's descriptors. Each way has its own, so that the child can write blocking and read without. */
export const enum Pipe {
  ToChild = 3,
  ToPool,
  /** Nothing is written to it. It closes when the pool's process ends, however that does. */
  Lifeline,
}

/** The pool's first frame. */
export interface Greeting {
  readonly mainScript: string | undefined;
  readonly terminals: Terminals;
}

/** The last frame of a child that dies of an uncaught exception. Cloning an error drops its fields. */
export interface LastWords {
  readonly thrown: unknown;
  readonly fields: object;
}

/** Elsewhere a child leads a process group, which holds what it starts and is out of reach of a terminal's Ctrl-C. */
export const hasGroups = (): boolean => process.platform !== 'win32';
