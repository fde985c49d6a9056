import type { ThreadPoolOptions } from '../task/pool-types.js';
import type { TaskInfo } from '../task/task-types.js';
import type { Host } from './host.js';
import type { TextCopier } from './text-copier.js';

/** One end of the channel between the pool and a thread. */
export interface Port {
  /** Throws if the message cannot be cloned. */
  post(message: unknown, transferables?: readonly object[]): void;
  /** The same for a message that is sure to cross, and that another will soon follow. They may travel together. */
  postSoon?(message: unknown): void;
  /** Hands one waiting message to the listener now. False if there is none, or the platform cannot look. */
  receive(): boolean;
}

export interface PortListener {
  onMessage(message: unknown): void;
  /** A message arrived that could not be rebuilt, such as one nested too deeply for this thread's stack. */
  onUnreadable(error: unknown): void;
}

/** What both ends of a thread need to know about the platform. */
export interface ThreadPlatform {
  /** Of the thread that asks. The main thread's is 0. */
  readonly threadId: number;
  /** Whether its threads are a browser's. */
  readonly isPage?: boolean;
  /** Whether waiting for a few microseconds in a loop can pay off, which takes a spare core. */
  readonly maySpin: boolean;
  /** Added to `Host.now()`, it gives a time that other threads can compare with theirs. */
  readonly clockOffset: number;
  /** The bytes in use on the heap of the thread that asks. A browser does not tell. */
  heapBytes?(): number;
  /** Those, and the bytes of its buffers. */
  heldBytes?(): number;
  /** Where the platform copies text faster than a loop does. */
  readonly textCopierFor?: (bytes: Uint8Array) => TextCopier;
  /** Whether an object without a prototype is a Map or the like, where the platform can tell at once. */
  isBuiltIn?(value: object): boolean;
  /** True if the platform can tell, without listing its keys, that a long array has no named field. */
  hasOnlyItems?(array: unknown[]): true | undefined;
  isProxy(value: object): boolean;
  isBuffer(value: unknown): boolean;
  toBuffer(bytes: Uint8Array): Uint8Array;
}

export type OutputStream = 'stdout' | 'stderr';

export interface ResourceLimits {
  maxOldGenerationSizeMb?: number;
  maxYoungGenerationSizeMb?: number;
  stackSizeMb?: number;
}

export type Isolation = 'thread' | 'process';

export type OutputWriter = (stream: OutputStream, chunk: string | Uint8Array, task?: TaskInfo) => void;

/** What Node makes of the options of a pool that only it has. */
export interface NodeOptions {
  /** To be added to the environment that the thread inherits. */
  readonly env?: Readonly<Record<string, string>>;
  /** All the flags of a thread, or those that a child process gets beside its parent's. */
  readonly execArgv?: string[];
  /** Set if the output is not for the process's own streams. Each source of output needs its own writer. */
  readonly createWriter?: () => OutputWriter;
}

export interface ThreadSettings extends NodeOptions {
  readonly name: string;
  readonly spawn: (() => object) | undefined;
  readonly resourceLimits: ResourceLimits | undefined;
  readonly isolation: Isolation;
}

export interface ThreadExit {
  /** Completes the sentence "The thread …". */
  readonly summary: string;
  readonly cause?: unknown;
}

export interface ThreadListener extends PortListener {
  /** Called once, never from inside `start` or `terminate`, and after every message that the thread sent. */
  onExit(exit: ThreadExit): void;
}

export interface HostThread extends Port {
  readonly id: number;
  /** Whether the thread holds the process open. It does at first. */
  keepAlive(isOn: boolean): void;
  terminate(): void;
  /** Many small messages are on their way, so the next few need not each wake this thread. */
  expectMany?(): void;
}

/** Threads, as the pool sees them. */
export interface ThreadHost extends ThreadPlatform {
  readonly sharesMemory: boolean;
  /** Whether a thread may be sent a task while it has another. That takes shared memory. */
  readonly batches: boolean;
  /** The host whose threads are isolated in that way. A platform without it has no processes. */
  forIsolation?(isolation: Isolation): ThreadHost;
  /** Comes just before a `start`, so that the thread can boot while the pool loads the code that will talk to it. */
  startEarly?(settings: ThreadSettings): void;
  /** Starts a thread that runs a ThreadRuntime on `memory`. */
  start(settings: ThreadSettings, memory: SharedArrayBuffer | undefined, listener: ThreadListener): HostThread;
  /** Turns what a user gave to threadModule() into what `ThreadScope.loadModule` takes. */
  locateModule(source: URL | string): string;
  /** Loads a thread module on the pool's own thread, for the UI runner. */
  readonly loadModule: ThreadScope['loadModule'];
  /** The file that called `callee`, if the meaning of `source` depends on it. */
  findImporter?(source: string, callee: (...args: never[]) => unknown): string | undefined;
  readonly write: OutputWriter;
  /** Throws if one is wrong. `report` hears what `onOutput` throws. */
  checkNodeOptions?(options: ThreadPoolOptions, report: (error: unknown) => void): NodeOptions;
  readonly createStore?: ThreadScope['createStore'];
}

export interface AsyncStore<T> {
  run<R>(value: T, body: () => R): R;
  getStore(): T | undefined;
  disable(): void;
}

/** The platform, as a thread sees it. */
export interface ThreadScope extends ThreadPlatform {
  /** A Web Worker that has closed runs on until its code yields. A task that it took meanwhile would be lost. */
  hasClosed?(): boolean;
  /** Where a busy task can read no message: `share` may be given a URL for `task`, which the pool revokes to abort it. */
  isUrlRevoked?<T extends object>(task: T, share: (url: string, task: T) => void): boolean;
  /** Ends the thread from within: its exit handlers run, and all that it has sent arrives. A browser has none to run. */
  exit?(): void;
  readonly host: Host;
  /** Resolves to an ES module's namespace or to a CommonJS module's exports. */
  loadModule(source: string, importer?: string): Promise<unknown>;
  /** A browser has no way to follow a value across an await. */
  createStore?<T>(): AsyncStore<T>;
  /** Set where several threads are played on one, so that each task needs an async context of its own. */
  runAs?<T>(task: object, body: () => T): T;
}

/** The side of a thread that its platform drives. */
export interface ThreadService extends PortListener {
  write(stream: OutputStream, chunk: string | Uint8Array): void;
}

export type ServiceFactory = (scope: ThreadScope, port: Port, memory: SharedArrayBuffer | undefined) => ThreadService;
