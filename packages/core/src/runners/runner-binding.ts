import { RunnerCore } from '../engine/runner-core.js';
import type { RunnerSettings } from '../engine/runner-settings.js';
import type { ThreadPool } from './thread-pool.js';

/** Says which pool a runner's next post goes to. */
export interface PoolFinder {
  /** Starts a global pool if it has to. */
  find(): ThreadPool;
  /** The same, if that takes no new pool. */
  peek(): ThreadPool | undefined;
}

export const fixedPool = (pool: ThreadPool): PoolFinder => ({ find: () => pool, peek: () => pool });

/**
 * Ties a runner to its pool at each use rather than at birth. So a runner made at import time starts no
 * pool, uses one that is configured later, and follows a test onto its virtual pool and back.
 */
export class RunnerBinding {
  /** One for each pool that the runner has been used on and that may still run. */
  cores: RunnerCore[] = [];
  private pool: ThreadPool | undefined = undefined;
  private current: RunnerCore | undefined = undefined;

  constructor(
    readonly settings: RunnerSettings,
    readonly finder: PoolFinder,
  ) {}

  get core(): RunnerCore {
    const pool = this.finder.find();
    return pool === this.pool ? this.current! : this.bind(pool);
  }

  /** The core, unless getting it would start a pool. */
  get existingCore(): RunnerCore | undefined {
    return this.finder.peek() && this.core;
  }

  private bind(pool: ThreadPool): RunnerCore {
    const core = this.cores.find((each) => each.pool === pool.core) ?? new RunnerCore(pool.core, this.settings);
    this.cores = [core, ...this.cores.filter((each) => each !== core && !each.pool.shutdown?.isOver)];
    this.pool = pool;
    return (this.current = core);
  }
}
