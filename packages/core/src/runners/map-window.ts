import type { RunnerCore } from '../engine/runner-core.js';

const MIN_SIZE = 64;
/** Items for each task that can run at once, so that one slow task in an ordered loop does not idle the rest. */
const PER_PLACE = 4;
/** Enough for a thread to have one full batch while the next is being made. */
const MAX_PER_WORKER = 2048;
/** The window aims to hold between these two amounts of the reader's time. */
const GROW_UNDER_MS = 16;
const SHRINK_OVER_MS = 64;

/**
 * How many items a parallel loop may hold. Tiny thread tasks need thousands to fill the threads' batches, while thousands
 * of large or slow items would only fill the memory. So the default follows the rate at which results are read.
 */
export class MapWindow {
  size: number;
  /** Closures alone form no batches, and are quickest while so few are held that they die young. */
  hasThreadTasks = false;
  private wanted = MIN_SIZE;
  private readsLeft = MIN_SIZE;
  private countedFrom: number;

  constructor(
    private readonly runner: RunnerCore,
    private readonly mayBlock: boolean,
    private readonly fixed: number | undefined,
  ) {
    this.countedFrom = runner.pool.host.now();
    this.size = this.currentSize();
  }

  private get places(): number {
    const { maxConcurrency } = this.runner.settings;
    const { workers, maxBlockingWorkers, tasksPerThread } = this.runner.pool.settings;
    if (maxConcurrency < Infinity) return maxConcurrency;
    return (this.mayBlock ? Math.min(maxBlockingWorkers, MAX_PER_WORKER) : workers) * tasksPerThread;
  }

  noteRead(): void {
    if (--this.readsLeft > 0) return;
    const { host, settings } = this.runner.pool;
    const now = host.now();
    const tookMs = now - this.countedFrom;
    if (this.hasThreadTasks && tookMs < GROW_UNDER_MS)
      this.wanted = Math.min(2 * this.wanted, MAX_PER_WORKER * settings.workers);
    else if (tookMs > SHRINK_OVER_MS) this.wanted = Math.max(Math.ceil(this.wanted / 2), MIN_SIZE);
    this.readsLeft = this.wanted;
    this.countedFrom = now;
    this.size = this.currentSize();
  }

  private currentSize(): number {
    return this.fixed ?? Math.max(this.wanted, PER_PLACE * this.places);
  }
}
