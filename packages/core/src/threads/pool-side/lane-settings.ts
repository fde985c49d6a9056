import type { LaneKind, PoolCore } from '../../engine/pool-core.js';
import type { ThreadSettings } from '../../host/thread-host.js';
import type { Delay } from '../../scheduler/delay-queue.js';
import { RELOAD_AFTER_MS } from '../local/failed-loads.js';
import type { LoopType } from '../wire/protocol.js';
import { type ThreadOptions, threadOptionsOf } from './thread-options.js';

/** Stands behind a runner's own thread when that thread has a loop, which must wind down before the thread ends. */
export interface ThreadOwner {
  readonly loopType: LoopType;
  /** The runner has closed and its last task has gone. It is for the owner to close the lane. */
  onRunnerDone(): void;
  onQuit(whenIdle: boolean): void;
  onDrained(): void;
}

/** What the workers of one lane have in common. */
export class LaneSettings {
  readonly options: ThreadOptions;
  /** False for a runner's own thread, which holds that runner's state. */
  readonly isReplaceable: boolean;
  readonly threadSettings: ThreadSettings;
  readonly tasksPerThread: number;
  killAfterMs: number;
  owner: ThreadOwner | undefined = undefined;
  /** A module has failed to load on one of its workers. */
  hasFailedLoads = false;
  private lastFailedLoadAt = -Infinity;

  constructor(
    readonly pool: PoolCore,
    readonly kind: LaneKind,
    /** Has the lane look at its workers in the pool's next step. */
    readonly wake: () => void,
  ) {
    this.options = threadOptionsOf(pool);
    this.isReplaceable = typeof kind === 'string';
    this.threadSettings = { ...this.options, name: (typeof kind === 'string' ? pool : kind).settings.name };
    this.tasksPerThread = this.isReplaceable ? pool.settings.tasksPerThread : 1;
    // A runner's state is worth more than a prompt end to one task (G17).
    this.killAfterMs = this.isReplaceable ? this.options.killAfterMs : Infinity;
  }

  /** How many may run tasks at once. A worker that waits does not count (G6). */
  get limit(): number {
    const { settings } = this.pool;
    return this.kind === 'computing' ? settings.workers : this.kind === 'blocking' ? settings.maxBlockingWorkers : 1;
  }

  /**
   * How long a worker that remembers a failed load must go on before it is replaced. The first goes at once, before it
   * can fail a whole queue. Its successors last a while each.
   */
  delayForReload(): number {
    const isRepeat = this.now() < this.lastFailedLoadAt + 2 * RELOAD_AFTER_MS;
    this.lastFailedLoadAt = this.now();
    return isRepeat ? RELOAD_AFTER_MS : 0;
  }

  now(): number {
    return this.pool.host.now();
  }

  after(ms: number, callback: () => void, keepsAlive = false): Delay {
    return this.pool.delays.addAt(callback, this.now() + ms, keepsAlive);
  }
}
