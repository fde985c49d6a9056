import { randomUUID } from 'node:crypto';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { POLL_MS, READY, type Doorbell } from '../queue/doorbell.js';
import type { QueueConnection } from '../queue/queue-connection.js';
import type { Claimed, Verdict } from '../stores/claims.js';
import { Claim } from './claim.js';
import { lockLost, type HeldClaims } from './held-claims.js';
import type { Roster } from './roster.js';
import type { Settler } from './settler.js';
import { holdSuspect, isSuspect, releaseSuspect, stallsToSkip } from './suspects.js';
import type { TaskExecutor } from './task-executor.js';
import type { Turns } from './turns.js';

/** Arguments come with the answer, and each may be large. */
const MAX_BATCH = 256;
/** Fewer than this are not worth a round trip of their own. */
const MIN_BATCH = 16;

export interface ClaimLoopParts {
  connection: QueueConnection;
  work: Doorbell;
  ended: Doorbell;
  claims: HeldClaims;
  executor: TaskExecutor;
  settler: Settler;
  roster: Roster;
  turns: Turns;
  lockMs: number;
  /** How many tasks it may hold now. A task is held from its claim until its verdict is stored. */
  concurrency(): number;
  /** Fires when the worker is to take no more tasks. */
  stopping: AbortSignal;
  report(error: unknown): void;
}

/** Claims, runs and settles tasks. BullMQ's Worker class would take one job a call, and knows nothing of lines. */
export class ClaimLoop {
  readonly #parts: ClaimLoopParts;
  readonly #serving = new Set<Promise<void>>();
  #mayHaveWork = false;
  #heldBackBy: Claimed['heldBackBy'];
  #dueTimer: NodeJS.Timeout | undefined;
  #claiming: Promise<void> | undefined;

  constructor(parts: ClaimLoopParts) {
    this.#parts = parts;
  }

  /** Says that the queue may have a task. */
  wake(): void {
    this.#mayHaveWork = true;
    if (this.#room > 0) this.#claiming ??= this.#fill();
  }

  /** It can start no other task until one ends, because of its own limit or the queue's. */
  get isFull(): boolean {
    return this.#room <= 0 || this.#heldBackBy === 'concurrency';
  }

  /** After `stopping` has fired: resolves when no task is held. */
  async drain(): Promise<void> {
    await this.#claiming;
    await Promise.all(this.#serving);
  }

  get #room(): number {
    return this.#parts.stopping.aborted ? 0 : this.#parts.concurrency() - this.#serving.size;
  }

  /** One question at a time, for half the places at most: the store then works on one half while the other runs. */
  async #fill(): Promise<void> {
    await nextTurn();
    while (this.#room > 0 && this.#mayHaveWork) {
      const half = Math.max(Math.ceil(this.#parts.concurrency() / 2), MIN_BATCH);
      this.#mayHaveWork = false;
      await this.#claim(Math.min(this.#room, half, MAX_BATCH)).catch(this.#parts.report);
    }
    this.#claiming = undefined;
  }

  async #claim(count: number): Promise<void> {
    const { connection, claims, roster, turns, lockMs, stopping } = this.#parts;
    const [token, askedAt] = [randomUUID(), performance.now()];
    const skipped = { skippedNames: roster.skippedNames, skippedStalls: stallsToSkip() };
    const request = { count, steps: turns.plan(count, askedAt), token, lockMs, ...skipped };
    const claimed = await connection.tryOnce((store) => store.claim(request));
    const { jobs, waitMs = Infinity, isCapped } = claimed;
    turns.record(count, claimed, performance.now());
    this.#heldBackBy = claimed.heldBackBy;
    this.#mayHaveWork ||= jobs.length === count || waitMs === 0;
    clearTimeout(this.#dueTimer);
    // A later time is left to the poll, which will be told of it again.
    if (waitMs > 0 && waitMs <= 2 * POLL_MS) this.#dueTimer = setTimeout(() => this.wake(), waitMs).unref();

    const handedBack: Promise<void>[] = [];
    let suspect: Claim | undefined;
    for (const job of jobs) {
      const claim = new Claim(job, token, isCapped || job.line !== undefined, askedAt);
      claims.add(claim);
      if (stopping.aborted || (isSuspect(claim) && !holdSuspect(claim))) {
        handedBack.push(this.#serve(claim, Promise.resolve({ kind: 'hand-back' })));
      } else if (isSuspect(claim)) suspect = claim;
      else void this.#serve(claim, this.#parts.executor.run(claim));
    }
    // Until the other suspects are back in the store, they would be charged with this one's crash.
    const run = (claim: Claim): Promise<Verdict> => Promise.all(handedBack).then(() => this.#parts.executor.run(claim));
    if (suspect) void this.#serve(suspect, run(suspect));
  }

  #serve(claim: Claim, verdict: Promise<Verdict>): Promise<void> {
    const { claims, report } = this.#parts;
    const serving: Promise<void> = this.#settle(claim, verdict)
      .catch(report)
      .then(() => {
        claims.delete(claim);
        this.#serving.delete(serving);
        releaseSuspect(claim);
        this.wake();
      });
    this.#serving.add(serving);
    return serving;
  }

  async #settle(claim: Claim, pending: Promise<Verdict>): Promise<void> {
    const { settler, roster, stopping, work, ended } = this.#parts;
    const verdict = await pending;
    claim.isFinishing = true;
    if (!(await settler.settle(claim, verdict))) {
      if (claim.interruption === 'abandoned') return;
      throw lockLost(claim);
    }
    const runsAgain = verdict.kind === 'retry' || verdict.kind === 'hand-back';
    if (!runsAgain) ended.ring(claim.jobId);
    // As a rule this worker itself takes what the task has made way for.
    if (runsAgain || (claim.isExclusive && (stopping.aborted || roster.hasLacks))) work.ring(READY);
  }
}
