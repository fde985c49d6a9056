import { randomUUID } from 'node:crypto';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { POLL_MS, type Doorbell } from '../queue/doorbell.js';
import type { QueueConnection } from '../queue/queue-connection.js';
import type { QueueLayout } from '../queue/queue-layout.js';
import type { ClaimRequest, Verdict } from '../stores/claims.js';
import type { Lane } from '../stores/jobs.js';
import { Claim } from './claim.js';
import { lockLost, type HeldClaims } from './held-claims.js';
import { LaneRotation } from './lane-rotation.js';
import type { Roster } from './roster.js';
import type { Settler } from './settler.js';
import { holdSuspect, isSuspect, releaseSuspect, stallsToSkip } from './suspects.js';
import type { TaskExecutor } from './task-executor.js';

/** Arguments come with the answer, and each may be large. */
const MAX_BATCH = 128;
/** Fewer than this are not worth a round trip of their own. */
const MIN_BATCH = 16;

export interface ClaimLoopParts {
  connection: QueueConnection;
  layout: QueueLayout;
  work: Doorbell;
  ended: Doorbell;
  claims: HeldClaims;
  executor: TaskExecutor;
  settler: Settler;
  roster: Roster;
  /** How many tasks it may hold now. A task is held from its claim until its verdict is stored. */
  concurrency(): number;
  /** Fires when the worker is to take no more tasks. */
  stopping: AbortSignal;
  report(error: unknown): void;
}

/**
 * Claims, runs and settles tasks, with one limit over all of a queue's lanes. BullMQ's Worker class serves a single
 * lane: one for each would lock tasks that this process has no room for while other processes stand idle.
 */
export class ClaimLoop {
  readonly #parts: ClaimLoopParts;
  readonly #rotation = new LaneRotation();
  readonly #serving = new Set<Promise<void>>();
  readonly #dueTimers = new Map<Lane, NodeJS.Timeout>();
  #claiming: Promise<void> | undefined;

  constructor(parts: ClaimLoopParts) {
    this.#parts = parts;
  }

  /** Says that these lanes may have a task. */
  offer(lanes: readonly Lane[], isUrgent = false): void {
    for (const lane of lanes) this.#rotation.offer(lane, isUrgent);
    if (this.#room > 0) this.#claiming ??= this.#fill();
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
    while (this.#room > 0 && this.#rotation.size > 0) {
      const half = Math.max(Math.ceil(this.#parts.concurrency() / 2), MIN_BATCH);
      await this.#claim(this.#rotation.share(Math.min(this.#room, half, MAX_BATCH))).catch(this.#parts.report);
    }
    this.#claiming = undefined;
  }

  async #claim(wanted: ClaimRequest['wanted']): Promise<void> {
    const { connection, claims, roster, stopping } = this.#parts;
    const request = { wanted, token: randomUUID(), skippedNames: roster.skippedNames, skippedStalls: stallsToSkip() };
    const askedAt = performance.now();
    const { jobs, dueAt } = await connection.tryOnce(({ store }) => store.claim(request));
    for (const [lane, time] of dueAt) this.#offerAt(lane, time);
    for (const { lane, count } of wanted) {
      if (!lane.isKeyed && jobs.filter((job) => job.lane === lane).length === count) this.#rotation.offer(lane);
    }

    const handedBack: Promise<void>[] = [];
    let suspect: Claim | undefined;
    for (const job of jobs) {
      const claim = new Claim(job.lane, job.jobId, job, request.token, job.lane.isKeyed, askedAt);
      if (claim.isKeyed) this.#rotation.occupy(claim.lane);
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
    const { claims, layout, report } = this.#parts;
    const serving: Promise<void> = this.#settle(claim, verdict)
      .catch(report)
      .then(() => {
        claims.delete(claim);
        this.#serving.delete(serving);
        this.#rotation.vacate(claim.lane);
        this.offer(releaseSuspect(claim) ? layout.lanes : [claim.lane]);
      });
    this.#serving.add(serving);
    return serving;
  }

  async #settle(claim: Claim, pending: Promise<Verdict>): Promise<void> {
    const { settler, layout, work, ended } = this.#parts;
    const verdict = await pending;
    claim.isFinishing = true;
    if (!(await settler.settle(claim, verdict))) {
      if (claim.interruption === 'abandoned') return;
      throw lockLost(claim);
    }
    const runsAgain = verdict.kind === 'retry' || verdict.kind === 'hand-back';
    if (!runsAgain) ended.ring(claim.jobId);
    // This worker may be busy elsewhere for long, and the others do not know that the lane is free.
    const isPassedOver = claim.isKeyed && (this.#parts.stopping.aborted || this.#rotation.size > this.#room);
    if (runsAgain || isPassedOver) work.ring(String(layout.lanes.indexOf(claim.lane)));
  }

  /** A later time is left to the poll, which will be told of it again. */
  #offerAt(lane: Lane, dueAt: number): void {
    const waitMs = dueAt - Date.now();
    if (waitMs > 2 * POLL_MS) return;
    clearTimeout(this.#dueTimers.get(lane));
    this.#dueTimers.set(lane, setTimeout(() => this.offer([lane]), Math.max(waitMs, 1)).unref());
  }
}
