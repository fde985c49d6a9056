import type { Lane } from '../stores/jobs.js';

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

  get size(): number {
    return this.#offered.size;
  }

  /** Takes the next lanes, each with one of `room` places. The lane without keys gets those that are left over too. */
  share(room: number): { lane: Lane; count: number }[] {
    const lanes = [...this.#offered].slice(0, room);
    for (const lane of lanes) this.#offered.delete(lane);
    return lanes.map((lane) => ({ lane, count: lane.isKeyed ? 1 : 1 + room - lanes.length }));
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
