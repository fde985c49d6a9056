import { setImmediate as nextTurn } from 'node:timers/promises';
import { isStoreTrouble, type QueueConnection } from '../queue/queue-connection.js';
import type { Settlement } from '../stores/claims.js';
import { RECONNECT_MS } from '../stores/store.js';
import { sleep } from '../time/sleep.js';
import type { Claim } from './claim.js';

const MAX_BATCH = 256;
const MAX_BATCH_CHARACTERS = 4_000_000;
/** A task's progress is written at most this often, and once more with its verdict. */
const PROGRESS_GAP_MS = 100;

interface Entry {
  verdict?: Settlement['verdict'];
  progress?: string;
  /** Those who wait to hear whether it was stored. */
  readonly waiters: ((isStored: boolean) => void)[];
}

/** Stores what becomes of a worker's claims, through outages. What gathers during one write shares the next. */
export class Settler {
  readonly #due = new Map<Claim, Entry>();
  readonly #progress = new Map<Claim, string>();
  #isProgressTimed = false;
  #isWriting = false;

  constructor(
    private readonly connection: QueueConnection,
    private readonly report: (error: unknown) => void,
  ) {}

  /** False if the job is no longer this worker's, or the connection has closed. */
  settle(claim: Claim, verdict: Settlement['verdict']): Promise<boolean> {
    return new Promise((resolve) => Object.assign(this.#entryFor(claim), { verdict }).waiters.push(resolve));
  }

  noteProgress(claim: Claim, json: string): void {
    if (claim.isFinishing) return;
    this.#progress.set(claim, json);
    if (this.#isProgressTimed) return;
    this.#isProgressTimed = true;
    setTimeout(() => {
      this.#isProgressTimed = false;
      for (const each of this.#progress.keys()) this.#entryFor(each);
    }, PROGRESS_GAP_MS).unref();
  }

  #entryFor(claim: Claim): Entry {
    const entry = this.#due.get(claim) ?? { waiters: [] };
    this.#due.set(claim, entry);
    entry.progress = this.#progress.get(claim) ?? entry.progress;
    this.#progress.delete(claim);
    if (!this.#isWriting) void this.#writeAll();
    return entry;
  }

  async #writeAll(): Promise<void> {
    this.#isWriting = true;
    await nextTurn();
    while (this.#due.size > 0) {
      const batch = this.#takeBatch();
      const refused = new Set(await this.#write([...batch.keys()]));
      for (const [settlement, { waiters }] of batch) for (const tell of waiters) tell(!refused.has(settlement));
    }
    this.#isWriting = false;
  }

  #takeBatch(): Map<Settlement, Entry> {
    const batch = new Map<Settlement, Entry>();
    let size = 0;
    for (const [claim, entry] of this.#due) {
      const { verdict, progress } = entry;
      this.#due.delete(claim);
      batch.set({ job: claim.job, token: claim.token, verdict, progress }, entry);
      size += (progress?.length ?? 0) + (verdict && 'outcome' in verdict ? verdict.outcome.length : 0);
      if (batch.size === MAX_BATCH || size > MAX_BATCH_CHARACTERS) break;
    }
    return batch;
  }

  async #write(settlements: Settlement[]): Promise<Settlement[]> {
    for (;;) {
      try {
        return await this.connection.tryOnce((store) => store.settle(settlements));
      } catch (error) {
        this.report(error);
        if (!isStoreTrouble(error)) return settlements;
      }
      await sleep(RECONNECT_MS, this.connection.closed);
    }
  }
}
