import { randomUUID } from 'node:crypto';
import { POLL_MS } from '../queue/doorbell.js';
import type { QueueConnection } from '../queue/queue-connection.js';
import { ROSTER } from '../stores/engine.js';
import type { Store } from '../stores/store.js';
import { sleep } from '../time/sleep.js';

/** A worker's entry in the store, as JSON. It counts as able to run any task that it has not tried in vain. */
interface Entry {
  until: number;
  lacks: string[];
}

interface Lack {
  triedAt: number;
  /** Until then, claims pass over such tasks. */
  skipUntil: number;
  /** Since when no live worker could run them. */
  hopelessSince: number | undefined;
}

/** Workers that start together, or come back after an outage, get this long to find each other. */
const GATHERING_MS = 3000;
/** A module that did not load may load later. */
const FORGET_MS = 60_000;
const MAX_LACKS = 200;

/** Knows which of a queue's workers are alive, and so whether a task that this one cannot run has another chance. */
export class Roster {
  readonly #id = randomUUID();
  readonly #lacks = new Map<string, Lack>();
  readonly #lifeMs: number;
  #gatheredAt = Infinity;
  /** Undefined until the first try. */
  #enteredUntil: number | undefined;
  #expired: string[] = [];
  #hasLeft = false;
  #exchanges: Promise<unknown> = Promise.resolve();
  #nextLook: Promise<Entry[]> | undefined;

  constructor(
    private readonly connection: QueueConnection,
    lockMs: number,
    private readonly graceMs: number,
  ) {
    this.#lifeMs = Math.max(lockMs, 3 * POLL_MS);
  }

  /** The names of the jobs that claims should leave to others for now. */
  get skippedNames(): string[] {
    const now = Date.now();
    return [...this.#lacks].flatMap(([name, { skipUntil }]) => (skipUntil > now ? [name] : []));
  }

  /** Says that this worker is alive. Must be repeated every POLL_MS. */
  async enter(): Promise<void> {
    await this.#inTurn(() => this.connection.tryOnce((store) => this.#exchange(store)));
  }

  /** Gives up soon on a store that is away, where the entry lapses by itself. */
  async leave(): Promise<void> {
    this.#hasLeft = true;
    if (this.#enteredUntil === undefined) return;
    await Promise.race([this.enter().catch(() => {}), sleep(POLL_MS, this.connection.closed)]);
  }

  /** The store may have lost the others' entries. */
  onReconnect(): void {
    this.#gatheredAt = Date.now() + GATHERING_MS;
  }

  noteAble(name: string): void {
    this.#lacks.delete(name);
  }

  get hasLacks(): boolean {
    return this.#lacks.size > 0;
  }

  /** This worker cannot run a task of this name. True if it should wait for another, and false if it should fail. */
  async hasHope(name: string, postedAt: number): Promise<boolean> {
    const lack = this.#lacks.get(name) ?? { triedAt: 0, skipUntil: 0, hopelessSince: undefined };
    lack.triedAt = Date.now();
    this.#lacks.set(name, lack);
    if (this.#lacks.size > MAX_LACKS) this.#lacks.delete(this.#lacks.keys().next().value!);
    const mayRunElsewhere = await this.#look().then(
      (others) => others.some(({ lacks }) => !lacks.includes(name)),
      () => true,
    );
    const now = Date.now();
    lack.hopelessSince = mayRunElsewhere ? undefined : (lack.hopelessSince ?? now);
    const graceEndsAt = this.graceMs === 0 ? 0 : Math.max(lack.hopelessSince ?? 0, postedAt) + this.graceMs;
    if (!mayRunElsewhere && now >= Math.max(this.#gatheredAt, graceEndsAt)) return false;
    lack.skipUntil = now + POLL_MS / 2;
    return true;
  }

  /** Writes before it reads, so that of two workers who lack a name, one at least sees the other's word. */
  #look(): Promise<Entry[]> {
    return (this.#nextLook ??= this.#inTurn(() => {
      this.#nextLook = undefined;
      return this.connection.tryOnce((store) => this.#exchange(store));
    }));
  }

  #inTurn<T>(call: () => Promise<T>): Promise<T> {
    const result = this.#exchanges.then(call);
    this.#exchanges = result.catch(() => {});
    return result;
  }

  async #exchange(store: Store): Promise<Entry[]> {
    const now = Date.now();
    for (const [name, { triedAt }] of this.#lacks) if (now - triedAt > FORGET_MS) this.#lacks.delete(name);
    const mine: Entry = { until: now + this.#lifeMs, lacks: [...this.#lacks.keys()] };
    const changes = Object.fromEntries<string | undefined>(this.#expired.splice(0).map((id) => [id, undefined]));
    changes[this.#id] = this.#hasLeft ? undefined : JSON.stringify(mine);
    this.#enteredUntil ??= 0;
    await store.writeSettings(ROSTER, changes);
    const entries = await store.readSettings(ROSTER);
    if (now > this.#enteredUntil) this.onReconnect();
    this.#enteredUntil = mine.until;
    return Object.entries(entries).flatMap(([id, json]) => {
      const entry = JSON.parse(json) as Entry;
      if (entry.until < now - FORGET_MS) this.#expired.push(id);
      return id !== this.#id && entry.until >= now ? [entry] : [];
    });
  }
}
