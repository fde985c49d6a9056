import type { Lane } from '../stores/store.js';

/** The lanes that may have a task for this worker, in the order of their turns. */
export class LaneRotation {
  #offered = new Set<Lane>();
  readonly #occupied = new Set<Lane>();

  /** An urgent lane goes first. Any other keeps its place, or joins the end. */
  offer(lane: Lane, isUrgent = false): void {
    if (this.#occupied.has(lane)) return;
    if (isUrgent) this.#offered = new Set([lane, ...this.#offered]);
    else this.#offered.add(lane);
  }

  take(): Lane | undefined {
    const [lane] = this.#offered;
    this.#offered.delete(lane);
    return lane;
  }

  hasOtherThan(lane: Lane): boolean {
    return this.#offered.size > (this.#offered.has(lane) ? 1 : 0);
  }

  /** While this worker runs a partition's task, asking that partition for another is pointless. */
  occupy(lane: Lane): void {
    this.#occupied.add(lane);
    this.#offered.delete(lane);
  }

  /** The caller must then look at the lane or offer it, because offers were ignored meanwhile. */
  vacate(lane: Lane): void {
    this.#occupied.delete(lane);
  }
}
