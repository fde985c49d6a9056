import { randomUUID } from 'node:crypto';
import type { JobJson, MinimalJob } from 'bullmq';
import { POLL_MS, type Doorbell } from '../queue/doorbell.js';
import { isOutage, type QueueConnection } from '../queue/queue-connection.js';
import type { QueueLayout } from '../queue/queue-layout.js';
import { RECONNECT_MS, type Lane } from '../stores/store.js';
import { sleep } from '../time/sleep.js';
import { Claim } from './claim.js';
import { lockLost, type HeldClaims } from './held-claims.js';
import { LaneRotation } from './lane-rotation.js';
import { Slots } from './slots.js';
import type { TaskExecutor, Verdict } from './task-executor.js';

/** What BullMQ answers when it is asked for a job. With no job, `dueAt` is when a delayed one will be ready, or 0. */
type Fetched = [job?: JobJson | null, jobId?: string, rateLimitMs?: number, dueAt?: number];

export interface ClaimLoopParts {
  connection: QueueConnection;
  layout: QueueLayout;
  work: Doorbell;
  ended: Doorbell;
  claims: HeldClaims;
  executor: TaskExecutor;
  concurrency: number;
  /** Fires when the worker is to take no more tasks. */
  stopping: AbortSignal;
  report(error: unknown): void;
}

/**
 * Claims, runs and finishes tasks, with one limit over all of a queue's lanes. BullMQ's Worker class serves a single
 * lane: one for each would lock tasks that this process has no room for while other processes stand idle.
 */
export class ClaimLoop {
  readonly #parts: ClaimLoopParts;
  readonly #rotation = new LaneRotation();
  readonly #slots: Slots;
  readonly #serving = new Set<Promise<void>>();
  readonly #dueTimers = new Map<Lane, NodeJS.Timeout>();

  constructor(parts: ClaimLoopParts) {
    this.#parts = parts;
    this.#slots = new Slots(parts.concurrency, () => this.#fillSlots());
  }

  /** Says that these lanes may have a task. */
  offer(lanes: readonly Lane[], isUrgent = false): void {
    for (const lane of lanes) this.#rotation.offer(lane, isUrgent);
    this.#fillSlots();
  }

  /** After `stopping` has fired: resolves when no task is held. */
  async drain(): Promise<void> {
    await Promise.all(this.#serving);
  }

  #fillSlots(): void {
    while (this.#slots.hasFree && !this.#parts.stopping.aborted) {
      const lane = this.#rotation.take();
      if (!lane) return;
      this.#slots.take();
      const serving = this.#serve(lane)
        .catch(this.#parts.report)
        .finally(() => {
          this.#serving.delete(serving);
          this.#slots.release();
        });
      this.#serving.add(serving);
    }
  }

  /** Works on one lane in one slot, until the lane is empty or another has its turn. */
  async #serve(lane: Lane): Promise<void> {
    const { connection, claims, executor } = this.#parts;
    const token = randomUUID();
    const askedAt = performance.now();
    let claim = this.#accept(lane, token, askedAt, await connection.tryOnce(() => lane.backend.moveToActive(token)));
    if (claim && !claim.isKeyed) this.offer([lane]);
    while (claim) {
      const current = claim;
      try {
        const verdict = await executor.run(current, (wait) => this.#slots.lendDuring(wait));
        current.isFinishing = true;
        this.#rotation.vacate(lane);
        claim = verdict.kind === 'abandon' ? undefined : await this.#finish(current, verdict);
      } finally {
        claims.delete(current);
      }
    }
  }

  #accept(lane: Lane, token: string, askedAt: number, fetched: unknown): Claim | undefined {
    const [job, jobId, , dueAt] = (fetched ?? []) as Fetched;
    if (!job) return void (dueAt && this.#offerAt(lane, dueAt));
    const claim = new Claim(lane, jobId!, job, token, lane !== this.#parts.layout.main, askedAt);
    if (claim.isKeyed) this.#rotation.occupy(lane);
    this.#parts.claims.add(claim);
    return claim;
  }

  /** Stores the verdict. If no other lane is waiting for a turn, the same round trip claims this one's next task. */
  async #finish(claim: Claim, verdict: Exclude<Verdict, { kind: 'abandon' }>): Promise<Claim | undefined> {
    const { connection, layout, work, ended, stopping, report } = this.#parts;
    const { lane, jobId, token } = claim;
    for (;;) {
      const stays =
        verdict.kind !== 'retry' && !stopping.aborted && !this.#slots.isWanted && !this.#rotation.hasOtherThan(lane);
      const askedAt = performance.now();
      try {
        const answer = await connection.tryOnce(() => storeVerdict(claim, verdict, stays));
        if (answer === 'refused') throw lockLost(claim);
        if (verdict.kind !== 'retry') ended.ring(jobId);
        if (stays) return this.#accept(lane, token, askedAt, answer);
        this.offer([lane]);
        // This worker may be busy elsewhere for long, and the others do not know that the lane is free.
        if (claim.isKeyed || verdict.kind === 'retry') work.ring(String(layout.lanes.indexOf(lane)));
        return undefined;
      } catch (error) {
        if (!isOutage(error)) throw error;
        report(error);
      }
      await sleep(RECONNECT_MS, connection.closed);
    }
  }

  /** A later time is left to the poll, which will be told of it again. */
  #offerAt(lane: Lane, dueAt: number): void {
    const waitMs = dueAt - Date.now();
    if (waitMs > 2 * POLL_MS) return;
    clearTimeout(this.#dueTimers.get(lane));
    this.#dueTimers.set(lane, setTimeout(() => this.offer([lane]), Math.max(waitMs, 1)).unref());
  }
}

/**
 * Every outcome, a failure too, makes the job 'completed' for BullMQ, and that set is swept. Its 'failed' set holds
 * only tasks that could not be read, which nothing removes.
 */
async function storeVerdict(
  { lane: { backend }, jobId, token }: Claim,
  verdict: Exclude<Verdict, { kind: 'abandon' }>,
  fetchNext: boolean,
): Promise<unknown> {
  const job = { id: jobId, opts: { attempts: 0 } } as MinimalJob;
  try {
    switch (verdict.kind) {
      case 'retry':
        return await backend.moveToDelayed(jobId, Date.now(), verdict.afterMs, token);
      case 'finish':
        return (await backend.moveToCompleted(job, verdict.envelope, false, token, fetchNext)).result;
      case 'set-aside':
        return (await backend.moveToFailed(job, JSON.stringify(verdict.envelope), false, token, fetchNext)).result;
    }
  } catch (error) {
    // BullMQ's own refusals have negative numbers for codes: the job is gone, or is no longer ours.
    const { code } = error as { code?: unknown };
    if (typeof code === 'number' && code < 0) return 'refused';
    throw error;
  }
}
