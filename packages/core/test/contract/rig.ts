import {
  createTaskRunner,
  getGlobalThreadPool,
  initGlobalThreadPool,
  shutdownGlobalThreadPool,
  type TaskInfo,
  type TaskRunner,
  type ThreadPool,
  type ThreadPoolOptions,
} from 'taskloom';
import type { Platform } from './platform.js';
import { Stage } from './stage.js';
import { range, turn, until } from './waiting.js';

/**
 * Gives each test a stage and the global pool, with two real threads. Tests share the pool until one asks for its
 * own or shuts it down. After each, the pool must be empty, and `onError` must have heard nothing unexpected.
 */
export class Rig {
  stage!: Stage;
  private reports: { error: any; task: TaskInfo | undefined }[] = [];
  private sharedPool: ThreadPool | undefined;
  private cleanUps: (() => unknown)[] = [];

  /** Registers the hooks in the enclosing `describe`. */
  constructor(readonly platform: Platform) {
    beforeEach(async () => {
      this.stage = new Stage(platform.fixture);
      await this.stage.listening();
      if (!this.sharedPool?.isRunning) this.sharedPool = await this.ownPool({});
    });
    afterEach(() => this.finishTest());
  }

  get pool(): ThreadPool {
    return getGlobalThreadPool();
  }

  /** Replaces the global pool. Call it before making a runner. */
  async ownPool(options: ThreadPoolOptions): Promise<ThreadPool> {
    await shutdownGlobalThreadPool({ timeoutMs: 0 }).catch(() => {});
    return initGlobalThreadPool({
      ...this.platform.poolOptions,
      workers: 2,
      // Or a loaded machine would change the order of tasks, and end threads that are only slow.
      starvationMs: Infinity,
      killAfterMs: Infinity,
      onError: (error, task) => void this.reports.push({ error, task }),
      ...options,
    });
  }

  afterTest(cleanUp: () => unknown): void {
    this.cleanUps.push(cleanUp);
  }

  /** Takes what `onError` has heard. */
  async takeReports(): Promise<{ error: any; task: TaskInfo | undefined }[]> {
    await turn();
    await turn();
    return this.reports.splice(0);
  }

  /** Gives a task that must not start the chance to: work posted later runs, on the event loop and on a thread. */
  async settle(): Promise<void> {
    if (this.pool.stats().threads > 0) await this.pool.postTask(this.platform.fixture.echo(), { mayBlock: true });
    await this.pool.postTask(turn, { priority: 'best-effort' });
  }

  /** Holds every computing thread at a gate, and returns the way to free one of them. */
  async occupyThreads(): Promise<() => void> {
    const { pool, stage } = this;
    const labels = range(pool.workers).map((index) => `plug ${index}`);
    for (const label of labels) pool.postTask(stage.held('thread task', label), { priority: 'user-blocking' });
    await stage.reached(...labels.map((label) => `${label} start`));
    return () => stage.open(labels.pop()!);
  }

  /** Readies the threads, and has the pool learn that 'batched' tasks take no time. */
  async learnToBatch(runner: TaskRunner = createTaskRunner()): Promise<void> {
    const { pool, stage, platform } = this;
    const labels = range(pool.workers).map((index) => `warm ${index}`);
    const warming = labels.map((label) => pool.postTask(stage.held('batched', label)));
    await stage.reached(...labels.map((label) => `${label} start`));
    stage.open(...labels);
    await Promise.all(warming);
    await Promise.all(range(100).map(() => runner.postTask(platform.fixture.quick())));
    stage.log.length = 0;
  }

  /** Runs `act` just after the pool has sent out the thread tasks posted so far, before it can take any back. */
  onceSent(act: () => void): PromiseLike<void> {
    return this.pool.postTask(act, { priority: 'user-blocking' });
  }

  private async finishTest(): Promise<void> {
    const { stage, sharedPool } = this;
    try {
      stage.openAll();
      for (const cleanUp of this.cleanUps.splice(0)) await cleanUp();
      if (sharedPool?.isRunning) {
        // Unset meanwhile, so that a test which leaves work behind does not fail the next.
        this.sharedPool = undefined;
        await until(() => sharedPool.stats().queued + sharedPool.stats().active === 0);
        expect(sharedPool.stats().delayed).toBe(0);
        this.sharedPool = sharedPool;
      } else {
        await shutdownGlobalThreadPool({ timeoutMs: 30_000 }).catch(() => {});
      }
      expect(await this.takeReports()).toEqual([]);
    } finally {
      stage.close();
    }
  }
}
