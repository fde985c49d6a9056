import { ConditionVariable, Mutex } from 'taskloom/threading';

/** All of a queue, in a form that can be sent to another thread. */
export interface QueueMemory {
  readonly mutex: SharedArrayBuffer;
  readonly changed: SharedArrayBuffer;
  /** How many items have been taken, and how many put. */
  readonly counts: Int32Array;
  readonly items: Float64Array;
}

const TAKEN = 0;
const PUT = 1;

export function createQueueMemory(capacity: number): QueueMemory {
  return {
    mutex: new Mutex().buffer,
    changed: new ConditionVariable().buffer,
    counts: new Int32Array(new SharedArrayBuffer(2 * Int32Array.BYTES_PER_ELEMENT)),
    items: new Float64Array(new SharedArrayBuffer(capacity * Float64Array.BYTES_PER_ELEMENT)),
  };
}

/** One thread's view of the queue. */
export class BoundedQueue {
  private readonly mutex: Mutex;
  private readonly changed: ConditionVariable;

  constructor(private readonly memory: QueueMemory) {
    this.mutex = new Mutex(memory.mutex);
    this.changed = new ConditionVariable(memory.changed);
  }

  /** Blocks while the queue is full, so it is for a thread that has nothing else to do. */
  put(item: number): void {
    const { counts, items } = this.memory;
    this.mutex.lock();
    try {
      this.changed.wait(this.mutex, () => counts[PUT] - counts[TAKEN] < items.length);
      items[counts[PUT]++ % items.length] = item;
      this.changed.notifyAll();
    } finally {
      this.mutex.unlock();
    }
  }

  /** Waits without blocking, so the main thread can call it. */
  take(): Promise<number> {
    const { counts, items } = this.memory;
    return this.mutex.withLock(async () => {
      await this.changed.waitAsync(this.mutex, () => counts[PUT] > counts[TAKEN]);
      this.changed.notifyAll();
      return items[counts[TAKEN]++ % items.length];
    });
  }
}
