import type { ThreadModule, ThreadPoolOptions } from 'taskloom';

/** What the contract suite needs to know of the place where it runs. */
export interface Platform {
  /** Given to every pool, such as the `spawn` of a bundle. */
  poolOptions?: ThreadPoolOptions;
  /** `thread-fixture.mjs`, as threadModule() gives it. */
  fixture: ThreadModule<Record<string, (...args: any[]) => any>>;
  sharedMemory: boolean;
  /** Makes an AsyncLocalStorage, where there is such a thing. */
  asyncContext?: () => { run<T>(store: string, body: () => T): T; getStore(): string | undefined };
  /** How many timers and message ports hold the process open, where there is a process. */
  openHandles?: () => { timers: number; ports: number };
}
