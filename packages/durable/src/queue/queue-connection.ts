import { TaskloomError } from 'taskloom';
import { invalidState } from '#core';
import { openEmbeddedStore } from '../stores/embedded/embedded-store.js';
import { TESTED_PEERS } from '../stores/optional-peers.js';
import { openPostgresStore } from '../stores/postgres/postgres-store.js';
import { openRedisStore } from '../stores/redis/redis-store.js';
import { isProgrammingError, isRefusal } from '../stores/refusals.js';
import { RECONNECT_MS, type LockSettings, type Store } from '../stores/store.js';
import { createLifetime, sleep } from '../time/sleep.js';
import { updateFormat } from './queue-format.js';
import type { QueueSettings } from './queue-options.js';

type Operation<T> = (store: Store) => Promise<T>;

const OPENERS = { redis: openRedisStore, postgres: openPostgresStore, embedded: openEmbeddedStore };

/** How often a process looks whether an earlier release's workers have finished what they were running. */
const STAND_IN_POLL_MS = 1000;

export function isOutage(error: unknown): boolean {
  return error instanceof TaskloomError && error.code === 'ERR_STORE_UNAVAILABLE';
}

/** An outage or a refusal. A call gives up on a refusal at once, but a worker waits for somebody to mend either. */
export function isStoreTrouble(error: unknown): boolean {
  return isOutage(error) || (error instanceof TaskloomError && error.reason === 'store-refused');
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
  #opening: { store: Promise<Store>; connections: AbortController } | undefined;
  #hasOpened = false;
  /** Infinity during work that is slow without being an outage, and else when the last such work ended. */
  #slowUntil = -Infinity;
  #slowWorks = 0;
  #closing: Promise<void> | undefined;

  constructor(settings: QueueSettings, locks?: LockSettings) {
    this.#settings = settings;
    this.#locks = locks;
    // It has one connection, which the app's first transaction may keep until a post within it has resolved.
    if (settings.address.ownDatabase) void this.#open();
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
      const timer = setTimeout(() => {
        if (performance.now() - this.#slowUntil < timeoutMs) timer.refresh();
        else fail('it did not answer in time');
      }, timeoutMs);
      this.#rejectPending.add(fail);
      this.#open()
        .then(async (store) => {
          if (!this.#rejectPending.has(fail)) return;
          resolve(await operation(store));
          end();
        })
        .catch(fail);
    });
  }

  /** Restores the layout of a store that was emptied, and moves what an earlier release has left. True if tasks moved. */
  refreshFormat(): Promise<boolean> {
    return this.tryOnce(async (store) => (await updateFormat(store, this.name, (work) => work)).hasChanged);
  }

  /** Resolves once an embedded store that nothing else uses has let its folder go. */
  async close(): Promise<void> {
    this.#lifetime.abort();
    this.#opening?.connections.abort();
    for (const reject of this.#rejectPending) reject(this.closedError());
    await this.#closing;
  }

  closedError(): TaskloomError {
    return new TaskloomError('ERR_RUNNER_CLOSED', `The connection to queue "${this.name}" is closed`);
  }

  /** BullMQ remembers a failed start for good, so each new try begins from nothing. */
  #open(): Promise<Store> {
    if (this.#opening) return this.#opening.store;
    const { name: queue, address, timeoutMs } = this.#settings;
    const connections = createLifetime();
    const store = OPENERS[address.kind]({
      queue,
      address,
      timeoutMs,
      locks: this.#locks,
      signal: connections.signal,
      patiently: this.#patiently,
      onClosing: (done) => (this.#closing = done),
      prepare: async (store) => {
        this.#hasOpened = true;
        if ((await updateFormat(store, queue, this.#patiently)).hasStandIns) void this.#followStandIns();
      },
    });
    store.catch(() => {
      connections.abort();
      this.#opening = undefined;
    });
    this.#opening = { store, connections };
    return store;
  }

  readonly #patiently = <T>(work: Promise<T>): Promise<T> => {
    this.#slowWorks++;
    this.#slowUntil = Infinity;
    return work.finally(() => {
      if (--this.#slowWorks === 0) this.#slowUntil = performance.now();
    });
  };

  /** A poster does this too, since it may await such a task before any of today's workers has started. */
  async #followStandIns(): Promise<void> {
    for (let hasStandIns = true; hasStandIns && !this.closed.aborted;) {
      await sleep(STAND_IN_POLL_MS, this.closed);
      hasStandIns = await this.tryOnce((store) => updateFormat(store, this.name, (work) => work)).then(
        (state) => state.hasStandIns,
        isStoreTrouble,
      );
    }
  }

  #explain(error: unknown): TaskloomError {
    const { address } = this.#settings;
    const explanation = address.explain(error);
    const where = `its store at ${address.label}: ${explanation}`;
    if (isRefusal(error)) return invalidState('store-refused', `Queue "${this.name}" is refused by ${where}`);
    if (isProgrammingError(error)) {
      const advice = `This is no outage. Check \`connection\`, and that the drivers are among those tested: ${TESTED_PEERS}`;
      return invalidState('driver-failed', `Queue "${this.name}" cannot use ${where}. ${advice}`);
    }
    const hint = this.#hasOpened ? '' : address.hintFor(explanation);
    return new TaskloomError('ERR_STORE_UNAVAILABLE', `Queue "${this.name}" cannot use ${where}${hint}`);
  }
}
