import type { ClaimRequest, Claimed } from '../stores/claims.js';
import { BANDS } from '../stores/lines.js';

const RANKS = BANDS / 2;

/**
 * Says in what order a worker's claims take from the bands. Urgent work goes first, but a priority that has been passed
 * over for `starvationMs` gets one turn (G5). Within a priority, tasks with keys and without take turns.
 */
export class Turns {
  /** For each priority, since when claims have been filled by more urgent ones. */
  readonly #passedOverSince = new Array<number>(RANKS).fill(Infinity);
  /** For each priority, whether the tasks with keys have the next turn. */
  readonly #areKeysNext = new Array<boolean>(RANKS).fill(false);
  #starved: number[] = [];

  constructor(private readonly starvationMs: number) {}

  plan(count: number, now: number): ClaimRequest['steps'] {
    const since = this.#passedOverSince;
    const ranks = [...since.keys()];
    this.#starved = ranks.filter((rank) => now - since[rank] >= this.starvationMs).sort((a, b) => since[a] - since[b]);
    // A turn is for one task, so only the priority that has waited longest is offered it.
    this.#starved.length = Math.min(this.#starved.length, 1);
    const bandsOf = (rank: number): number[] =>
      (this.#areKeysNext[rank] ? [2, 1] : [1, 2]).map((kind) => 2 * rank + kind);
    const half = Math.ceil(count / 2);
    return [
      ...this.#starved.flatMap(bandsOf).map((band) => ({ band, count: 1 })),
      ...ranks.flatMap((rank) => {
        const [first, second] = bandsOf(rank);
        return [
          { band: first, count: half },
          { band: second, count },
          { band: first, count },
        ];
      }),
    ];
  }

  /** Takes note of what the claim for the last plan gave. */
  record(count: number, { jobs, heldBackBy }: Claimed, now: number): void {
    // With no room at all, nothing was offered a turn and nothing was passed over.
    if (jobs.length === 0 && heldBackBy) return;
    const isFull = jobs.length === count || heldBackBy !== undefined;
    const served = new Array<number>(BANDS + 1).fill(0);
    for (const { band } of jobs) served[band]++;
    let hasServedAbove = false;
    for (let rank = 0; rank < RANKS; rank++) {
      const [plain, keyed] = [served[2 * rank + 1], served[2 * rank + 2]];
      if (plain !== keyed) this.#areKeysNext[rank] = plain > keyed;
      if (!isFull || plain + keyed > 0 || this.#starved.includes(rank)) this.#passedOverSince[rank] = Infinity;
      else if (hasServedAbove) this.#passedOverSince[rank] = Math.min(this.#passedOverSince[rank], now);
      hasServedAbove ||= plain + keyed > 0;
    }
  }
}
