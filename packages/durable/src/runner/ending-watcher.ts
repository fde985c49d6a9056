import { POLL_MS, type Doorbell } from '../queue/doorbell.js';
import type { QueueConnection } from '../queue/queue-connection.js';
import type { JobRecord } from '../stores/jobs.js';
import type { Store } from '../stores/store.js';

interface Watch {
  jobId: string;
  waiters: Set<{ resolve(record: JobRecord | undefined): void; reject(error: unknown): void }>;
}

/** Results come with the answer, and each may be large. */
const MAX_BATCH = 100;

/** Waits for any number of tasks to end, through outages, with one subscription and one question at a time. */
export class EndingWatcher {
  readonly #connection: QueueConnection;
  readonly #ended: Doorbell;
  readonly #watches = new Map<string, Watch>();
  readonly #toCheck = new Set<Watch>();
  #poll: NodeJS.Timeout | undefined;
  #isListening = false;
  #checking: Promise<void> | undefined;

  constructor(connection: QueueConnection, ended: Doorbell) {
    this.#connection = connection;
    this.#ended = ended;
    connection.closed.addEventListener('abort', () => {
      clearInterval(this.#poll);
      for (const { waiters } of this.#watches.values())
        waiters.forEach(({ reject }) => reject(connection.closedError()));
    });
  }

  /** Resolves to the job's record once it is finished or cancelled, or to undefined if it is not in the store. */
  wait(jobId: string, signal: AbortSignal | undefined): Promise<JobRecord | undefined> {
    return new Promise((resolve, reject) => {
      signal?.throwIfAborted();
      if (this.#connection.closed.aborted) throw this.#connection.closedError();
      const watch: Watch = this.#watches.get(jobId) ?? { jobId, waiters: new Set() };
      const leaveThen =
        <T>(settle: (value: T) => void) =>
        (value: T): void => {
          signal?.removeEventListener('abort', onAbort);
          watch.waiters.delete(waiter);
          if (watch.waiters.size === 0) this.#watches.delete(jobId);
          settle(value);
        };
      const waiter = { resolve: leaveThen<JobRecord | undefined>(resolve), reject: leaveThen(reject) };
      const onAbort = (): void => waiter.reject(signal!.reason);
      signal?.addEventListener('abort', onAbort);
      watch.waiters.add(waiter);
      this.#watches.set(jobId, watch);
      this.#poll ??= setInterval(() => this.#check(this.#watches.keys()), POLL_MS);
      this.#check([jobId]);
    });
  }

  #check(jobIds: Iterable<string>): void {
    for (const jobId of jobIds) {
      const watch = this.#watches.get(jobId);
      if (watch) this.#toCheck.add(watch);
    }
    if (this.#toCheck.size > 0) this.#checking ??= this.#checkAll();
  }

  async #checkAll(): Promise<void> {
    await Promise.resolve();
    while (this.#toCheck.size > 0) {
      const batch: Watch[] = [];
      for (const watch of this.#toCheck) {
        this.#toCheck.delete(watch);
        if (batch.push(watch) === MAX_BATCH) break;
      }
      try {
        const records = await this.#connection.tryOnce((store) => {
          this.#listen(store);
          return store.peek(batch.map(({ jobId }) => jobId));
        });
        records.forEach((record, index) => {
          if (record && record.state !== 'finished' && !record.cancelled) return;
          for (const { resolve } of batch[index].waiters) resolve(record);
        });
      } catch {
        // The store is away. The next poll asks again.
        this.#toCheck.clear();
      }
    }
    this.#checking = undefined;
  }

  #listen(store: Store): void {
    if (this.#isListening) return;
    this.#isListening = true;
    this.#ended.listen(store, (jobIds) => this.#check(jobIds), {
      onConnect: () => this.#check(this.#watches.keys()),
      look: async () => {
        this.#check(this.#watches.keys());
        await this.#checking;
      },
    });
  }
}
