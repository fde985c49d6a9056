import type { ThreadHost } from './thread-host.js';

export interface HostTimer {
  cancel(): void;
  /** Whether the pending timer holds the process open. It does at first. */
  keepAlive(isOn: boolean): void;
}

/** The async context of one moment. Shaped like Node's AsyncResource, which saves a wrapper for each task. */
export interface AsyncContext {
  runInAsyncScope<A>(callback: (argument: A) => void, thisArgument: undefined, argument: A): void;
}

/** Finds what awaits the running code, without having followed it there. */
export interface AwaitChains {
  /** Marks a promise that has no reactions, and will get no others. */
  label(promise: Promise<void>, label: number): void;
  /** The label of the promise at the far end of the awaits and `then`s that wait for the running microtask. */
  currentLabel(): number | undefined;
}

/** All that the scheduler needs from a platform: Node, a browser, or the virtual one of the tests. */
export interface Host {
  /** How long the pool may keep the event loop to itself. With 0, each closure gets a turn of its own. */
  readonly sliceMs: number;
  /** Replaces the platform's threads, which are otherwise linked in only by code that makes thread tasks. */
  readonly threads?: ThreadHost;

  /** The monotonic clock. */
  now(): number;
  wallClock(): number;
  /** May fire early or late: callers check the clock. */
  setTimer(callback: () => void, ms: number): HostTimer;
  /** Calls back once timers, I/O and rendering have had a turn. Holds the process open until then. */
  nextTurn(callback: () => void): void;

  /** Calls back once the program's other tasks have run, or after `maxWaitMs`. Only where the platform has priorities. */
  idleTurn?(callback: () => void, maxWaitMs: number): void;

  /** Calls back whenever the process has nothing left to do. Not on a page. */
  beforeExit?(callback: () => void): void;
  /** Not on a page. */
  readonly awaits?: AwaitChains;

  captureContext(): AsyncContext | undefined;
  /** Runs `callback` in nobody's async context. */
  runDetached(callback: () => void): void;

  /** How many threads can compute at once. */
  parallelism(): number;
  printError(heading: string, error: unknown): void;
}
