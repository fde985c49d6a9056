import type { TaskloomError } from 'taskloom';
import { invalidState, quote } from '#core';
import type { QueueConnection } from '../queue/queue-connection.js';
import { taskIdOf } from '../queue/job-ids.js';
import type { Claim } from './claim.js';

/** The claims that a worker holds now: keeps their locks, and interrupts those that should no longer run. */
export class HeldClaims {
  readonly #claims = new Set<Claim>();
  readonly #lapseTimers = new Map<Claim, NodeJS.Timeout>();

  constructor(
    private readonly connection: QueueConnection,
    private readonly lockMs: number,
    private readonly report: (error: unknown) => void,
  ) {}

  add(claim: Claim): void {
    this.#claims.add(claim);
    this.#watchLock(claim, claim.lockedAt);
  }

  delete(claim: Claim): void {
    this.#claims.delete(claim);
    clearTimeout(this.#lapseTimers.get(claim));
    this.#lapseTimers.delete(claim);
  }

  /** Those whose code has yet to return. */
  get running(): Claim[] {
    return [...this.#claims].filter((claim) => !claim.isFinishing);
  }

  abandonAll(): void {
    for (const claim of this.#claims) claim.interrupt('abandoned');
  }

  async interruptCancelled(): Promise<void> {
    const claims = [...this.#claims];
    if (claims.length === 0) return;
    const records = await this.connection.tryOnce((store) => store.peek(claims.map(({ jobId }) => jobId)));
    claims.forEach((claim, index) => records[index]?.cancelled && claim.interrupt('cancelled'));
  }

  async renewLocks(): Promise<void> {
    const claims = [...this.#claims];
    if (claims.length === 0) return;
    const sentAt = performance.now();
    const jobIds = claims.map(({ jobId }) => jobId);
    const tokens = claims.map(({ token }) => token);
    try {
      const lost = await this.connection.tryOnce(
        (store) => store.renewLocks(jobIds, tokens, this.lockMs),
        this.lockMs / 4,
      );
      for (const claim of claims) {
        if (lost.includes(claim.jobId)) this.#lose(claim);
        else this.#watchLock(claim, sentAt);
      }
    } catch {
      // The next renewal may get through in time.
    }
  }

  /** Cut off from the store, a task may as well go on, unless it is exclusive. */
  #watchLock(claim: Claim, lockedAt: number): void {
    if (!claim.isExclusive || !this.#claims.has(claim)) return;
    clearTimeout(this.#lapseTimers.get(claim));
    const timer = setTimeout(() => this.#lose(claim), Math.max(0, lockedAt + this.lockMs - performance.now()));
    this.#lapseTimers.set(claim, timer.unref());
  }

  #lose(claim: Claim): void {
    if (claim.isFinishing || claim.interruption) return;
    claim.interrupt('abandoned');
    this.report(lockLost(claim));
  }
}

export function lockLost({ jobId }: Claim): TaskloomError {
  const causes = 'The store was away, or the event loop was blocked, for longer than lockMs';
  const message = `The lock on task ${quote(taskIdOf(jobId))} was lost, so it may run again. ${causes}`;
  return invalidState('lock-lost', message);
}
