import { ParallelTaskRunner, getGlobalThreadPool, type ThreadPool } from 'taskloom';
import { checkCount, checkDuration, checkObject, checkPool } from '#core';
import { ModuleTable } from '../execution/module-table.js';
import { createReporter } from '../execution/reporter.js';
import { checkWhole } from '../formats/stored-argument-checks.js';
import { CANCEL, Doorbell, POLL_MS, URGENT } from '../queue/doorbell.js';
import { QueueConnection, isOutage } from '../queue/queue-connection.js';
import type { QueueLayout } from '../queue/queue-layout.js';
import { checkQueueOptions, type QueueOptions } from '../queue/queue-options.js';
import { RECONNECT_MS } from '../stores/store.js';
import { MAX_TIMER_MS, createLifetime, repeat, sleep } from '../time/sleep.js';
import { ClaimLoop } from './claim-loop.js';
import { HeldClaims } from './held-claims.js';
import { MAX_INTERRUPTIONS, TaskExecutor } from './task-executor.js';

/** Options of a {@link DurableWorker}. */
export interface DurableWorkerOptions extends QueueOptions {
  /** The named thread modules whose exports it may run. A task of any other fails with `ERR_NOT_FOUND`. */
  modules: object[];
  /** Default: the global pool. */
  pool?: ThreadPool;
  /** How many tasks it holds at once. Default: the pool's `workers`. */
  concurrency?: number;
  /** How long a task stays this worker's without a sign of life. Default 30,000. */
  lockMs?: number;
  /** Finished tasks are removed once they are this old. Default: 24 hours. */
  retainMs?: number;
  /** Hears of outages, of lost locks, and of tasks that fail for good, with their id. Default: the pool's `onError`. */
  onError?: (error: unknown, taskId?: string) => void;
}

const SWEEP_SIZE = 1000;
const MAX_SWEEP_INTERVAL_MS = 60_000;
const OUTAGE_REPORT_INTERVAL_MS = 60_000;

/**
 * Runs a queue's tasks on this machine's threads, from its construction until it is closed or its pool shuts down.
 * Locks are renewed on the calling thread, so no task, however heavy, can cost it one. It outlasts outages of the store.
 */
export class DurableWorker implements AsyncDisposable {
  readonly #connection: QueueConnection;
  readonly #work: Doorbell;
  readonly #ended: Doorbell;
  readonly #claims: HeldClaims;
  readonly #executor: TaskExecutor;
  readonly #settings: { concurrency: number; lockMs: number; retainMs: number };
  readonly #onError: (error: unknown, taskId?: string) => void;
  readonly #stopping = createLifetime();
  #loop: ClaimLoop | undefined;
  #lastOutageReportAt = -Infinity;

  constructor(queue: string, options: DurableWorkerOptions) {
    const queueSettings = checkQueueOptions(queue, options);
    const modules = new ModuleTable(options.modules);
    const { pool = getGlobalThreadPool(), lockMs = 30_000, retainMs = 24 * 3_600_000 } = options;
    checkPool('pool', pool);
    const { concurrency = pool.workers } = options;
    checkCount('concurrency', concurrency);
    checkWhole('lockMs', lockMs, 100, MAX_TIMER_MS);
    checkDuration('retainMs', retainMs);
    this.#settings = { concurrency, lockMs, retainMs };
    this.#onError = createReporter(options.onError, pool, `the worker of queue "${queue}"`);

    const locks = { lockDuration: lockMs, stalledInterval: Math.floor(lockMs / 2), maxStalledCount: MAX_INTERRUPTIONS };
    this.#connection = new QueueConnection(queueSettings, locks);
    this.#work = new Doorbell(this.#connection, 'work');
    this.#ended = new Doorbell(this.#connection, 'ended');
    this.#claims = new HeldClaims(this.#connection, lockMs, this.#report);
    const runner = new ParallelTaskRunner({ pool, name: queue });
    this.#executor = new TaskExecutor(runner, modules, this.#stopping.signal, this.#onError);
    runner.waitShutdown({ signal: this.#stopping.signal }).then(
      () => this.close(),
      () => {},
    );
    void this.#start();
  }

  /**
   * Optional. Resolves once the store has answered. Rejects with what stands in the way: a missing package, which
   * also ends the worker, or an outage, which the worker itself goes on waiting out.
   */
  async ready(): Promise<void> {
    await this.#connection.request(async () => {});
  }

  /**
   * Takes no more tasks, and waits for those under way. After `timeoutMs` (default 30,000) it aborts them and
   * resolves all the same: nothing is lost, for they run again once their locks lapse.
   */
  async close(options: { timeoutMs?: number } = {}): Promise<void> {
    checkObject('options', options);
    const { timeoutMs = 30_000 } = options;
    checkDuration('timeoutMs', timeoutMs);
    this.#stopping.abort();
    await Promise.race([this.#drain(), sleep(timeoutMs, this.#connection.closed)]);
    this.#claims.abandonAll();
    this.#connection.close();
  }

  /** The same as {@link close}. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  async #drain(): Promise<void> {
    await this.#loop?.drain();
    await Promise.all([this.#work.flush(), this.#ended.flush()]);
  }

  async #start(): Promise<void> {
    const stopping = this.#stopping.signal;
    while (!stopping.aborted) {
      try {
        const layout = await this.#connection.tryOnce((layout) => layout.limitPartitions().then(() => layout));
        if (!stopping.aborted) this.#serve(layout);
        return;
      } catch (error) {
        this.#report(error);
        if (!isOutage(error)) return this.close();
      }
      await sleep(RECONNECT_MS, stopping);
    }
  }

  #serve(layout: QueueLayout): void {
    const [connection, claims, report, stopping] = [
      this.#connection,
      this.#claims,
      this.#report,
      this.#stopping.signal,
    ];
    const { concurrency, lockMs, retainMs } = this.#settings;
    const parts = { connection, layout, claims, concurrency, stopping, report };
    const loop = new ClaimLoop({ ...parts, work: this.#work, ended: this.#ended, executor: this.#executor });
    this.#loop = loop;

    const lookAround = (): Promise<void> => {
      loop.offer(layout.lanes);
      return claims.interruptCancelled();
    };
    const hear = (word: string): void => {
      if (word === CANCEL) return void claims.interruptCancelled().catch(report);
      const lane = layout.lanes[Number(word.replace(URGENT, ''))];
      if (lane) loop.offer([lane], word.startsWith(URGENT));
    };
    this.#work.listen(
      layout.store,
      (words) => words.forEach(hear),
      // A server that comes back empty has forgotten the limits too.
      () =>
        void connection
          .request(() => layout.limitPartitions())
          .then(lookAround)
          .catch(report),
    );

    const every = (intervalMs: number, until: AbortSignal, step: () => Promise<void>): void =>
      void repeat(intervalMs, until, () => step().catch(report));
    every(POLL_MS, connection.closed, lookAround);
    every(lockMs / 4, connection.closed, () => claims.renewLocks());
    every(lockMs / 2, stopping, async () => {
      for (const lane of layout.lanes) {
        if (await connection.tryOnce(({ store }) => store.recoverStalled(lane))) loop.offer([lane]);
      }
    });
    every(Math.min(Math.max(retainMs, POLL_MS), MAX_SWEEP_INTERVAL_MS), stopping, () => this.#sweep(layout));
  }

  async #sweep({ lanes }: QueueLayout): Promise<void> {
    const before = Math.floor(Date.now() - this.#settings.retainMs);
    if (before <= 0) return;
    for (const { backend } of lanes) {
      const removeSome = (): Promise<string[]> => backend.cleanJobsByState('completed', before, SWEEP_SIZE);
      while ((await this.#connection.tryOnce(removeSome)).length === SWEEP_SIZE);
    }
  }

  /** Every loop meets an outage several times a second, and the user needs to hear of it only now and then. */
  readonly #report = (error: unknown): void => {
    if (this.#connection.closed.aborted) return;
    if (isOutage(error)) {
      if (performance.now() - this.#lastOutageReportAt < OUTAGE_REPORT_INTERVAL_MS) return;
      this.#lastOutageReportAt = performance.now();
    }
    this.#onError(error);
  };
}
