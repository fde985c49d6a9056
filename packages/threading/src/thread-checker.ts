import { checkNumber } from '#core';
import { thisThreadId } from './this-thread.js';

/** Remembers a thread, so that code can assert that it runs there. */
export class ThreadChecker {
  /** The main thread's is 0. */
  readonly threadId: number;

  /** @param threadId - Another checker's, to build its twin. Default: the calling thread's. */
  constructor(threadId: number = thisThreadId()) {
    const isId = (id: number): boolean => Number.isInteger(id) && id >= 0;
    this.threadId = checkNumber('threadId', threadId, "a ThreadChecker's threadId", isId);
  }

  /** Whether the caller is on that thread. */
  calledOnValidThread(): boolean {
    return thisThreadId() === this.threadId;
  }
}
