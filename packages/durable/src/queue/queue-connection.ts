import { TaskloomError } from 'taskloom';
import { openPostgresStore } from '../stores/postgres/postgres-store.js';
import { openRedisStore } from '../stores/redis/redis-store.js';
import { isRefusal } from '../stores/refusals.js';
import { RECONNECT_MS, type LockSettings } from '../stores/store.js';
import { createLifetime, sleep } from '../time/sleep.js';
import { QueueLayout } from './queue-layout.js';
import type { QueueSettings } from './queue-options.js';

type Operation<T> = (layout: QueueLayout) => Promise<T>;

export function isOutage(error: unknown): boolean {
  return error instanceof TaskloomError && error.code === 'ERR_STORE_UNAVAILABLE';
}

class Refusal extends TaskloomError {}

/** An outage or a refusal. A call gives up on a refusal at once, but a worker waits for somebody to mend either. */
export function isStoreTrouble(error: unknown): boolean {
  return isOutage(error) || error instanceof Refusal;
}

/**
 * One process's way to a queue, opened on first use. Every call to the store goes through here, so that
 * none waits without limit or outlives close(), and no driver's error gets out.
 */
export class QueueConnection {
  readonly #settings: QueueSettings;
  readonly #locks: LockSettings | undefined;
  readonly #lifetime = createLifetime();
  readonly #rejectPending = new Set<(error: unknown) => void>();
  #opening: { layout: Promise<QueueLayout>; connections: AbortController } | undefined;

  constructor(settings: QueueSettings, locks?: LockSettings) {
    this.#settings = settings;
    this.#locks = locks;
  }

  get name(): string {
    return this.#settings.name;
  }

  /** Fires on close(). */
  get closed(): AbortSignal {
    return this.#lifetime.signal;
  }

  /** Tries until the store's time limit. `operation` must be safe to repeat. */
  async request<T>(operation: Operation<T>): Promise<T> {
    const deadline = performance.now() + this.#settings.timeoutMs;
    for (;;) {
      try {
        return await this.tryOnce(operation, deadline - performance.now());
      } catch (error) {
        if (!isOutage(error) || performance.now() + 2 * RECONNECT_MS > deadline) throw error;
      }
      await sleep(RECONNECT_MS, this.closed);
    }
  }

  /** After ERR_STORE_UNAVAILABLE, the operation may or may not have taken effect. */
  tryOnce<T>(operation: Operation<T>, timeoutMs = this.#settings.timeoutMs): Promise<T> {
    return new Promise((resolve, reject) => {
      if (this.closed.aborted) return reject(this.closedError());
      const end = (): void => {
        clearTimeout(timer);
        this.#rejectPending.delete(fail);
      };
      const fail = (error: unknown): void => {
        end();
        reject(error instanceof TaskloomError ? error : this.#explain(error));
      };
      const timer = setTimeout(fail, timeoutMs, 'it did not answer in time');
      this.#rejectPending.add(fail);
      this.#open()
        .then(async (layout) => {
          if (!this.#rejectPending.has(fail)) return;
          resolve(await operation(layout));
          end();
        })
        .catch(fail);
    });
  }

  close(): void {
    this.#lifetime.abort();
    this.#opening?.connections.abort();
    for (const reject of this.#rejectPending) reject(this.closedError());
  }

  closedError(): TaskloomError {
    return new TaskloomError('ERR_RUNNER_CLOSED', `The connection to queue "${this.name}" is closed`);
  }

  /** BullMQ remembers a failed start for good, so each new try begins from nothing. */
  #open(): Promise<QueueLayout> {
    if (this.#opening) return this.#opening.layout;
    const { name, address, partitions, timeoutMs } = this.#settings;
    const connections = createLifetime();
    const openStore = address.kind === 'redis' ? openRedisStore : openPostgresStore;
    const layout = openStore({ address, timeoutMs, locks: this.#locks, signal: connections.signal }).then((store) =>
      QueueLayout.open(store, name, partitions),
    );
    layout.catch(() => {
      connections.abort();
      this.#opening = undefined;
    });
    this.#opening = { layout, connections };
    return layout;
  }

  #explain(error: unknown): TaskloomError {
    const { address } = this.#settings;
    const where = `its store at ${address.label}: ${address.explain(error)}`;
    if (isRefusal(error))
      return new Refusal('ERR_INVALID_STATE', `Queue "${this.name}" is refused by ${where}`, {
        reason: 'store-refused',
      });
    return new TaskloomError('ERR_STORE_UNAVAILABLE', `Queue "${this.name}" cannot use ${where}`);
  }
}
