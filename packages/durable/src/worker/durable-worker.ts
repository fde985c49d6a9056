import { ParallelTaskRunner, getGlobalThreadPool, type ThreadPool } from 'taskloom';
import { checkCount, checkDuration, checkOptions, checkPool, type OptionNames } from '#core';
import { ModuleTable } from '../execution/module-table.js';
import { createReporter } from '../execution/reporter.js';
import { ServiceTable } from '../execution/service-table.js';
import { checkWhole } from '../formats/stored-argument-checks.js';
import { CANCEL, Doorbell, POLL_MS } from '../queue/doorbell.js';
import { QueueConnection, isStoreTrouble } from '../queue/queue-connection.js';
import { QUEUE_OPTIONS, checkQueueOptions, type QueueOptions } from '../queue/queue-options.js';
import { RECONNECT_MS, type Store } from '../stores/store.js';
import { MAX_TIMER_MS, createLifetime, repeat, sleep } from '../time/sleep.js';
import { ClaimLoop } from './claim-loop.js';
import { HeldClaims } from './held-claims.js';
import { Roster } from './roster.js';
import { Settler } from './settler.js';
import { MAX_INTERRUPTIONS, TaskExecutor } from './task-executor.js';
import { Turns } from './turns.js';
import { WaitingParents } from './waiting-parents.js';

/** Options of a {@link DurableWorker}. */
export interface DurableWorkerOptions extends QueueOptions {
  /** The named thread modules whose exports it may run. It hands any other task back, for a worker that can. */
  modules?: object[];
  /**
   * The app's own objects, each under the module name that its tasks are posted with. Their methods run on this
   * process's event loop, with all that they hold. A worker needs a module or a service.
   */
  services?: Record<string, object>;
  /** How long a task that no live worker can run waits for one, before it fails with `ERR_NOT_FOUND`. Default 0. */
  unknownTaskGraceMs?: number;
  /** Default: the global pool. */
  pool?: ThreadPool;
  /** How many tasks it holds at once. Default: the pool's `workers` times its `tasksPerThread`. */
  concurrency?: number;
  /** How long a task stays this worker's without a sign of life. Default 30,000. */
  lockMs?: number;
  /** Finished tasks are removed once they are this old. Default: 24 hours. */
  retainMs?: number;
  /** Hears of outages, of lost locks, and of tasks that fail for good, with their id. Default: the pool's `onError`. */
  onError?: (error: unknown, taskId?: string) => void;
}

const WORKER_OPTIONS: OptionNames<DurableWorkerOptions> = {
  ...QUEUE_OPTIONS,
  modules: '',
  services: 'handlers taskList processor',
  unknownTaskGraceMs: 'graceMs',
  pool: '',
  concurrency: 'maxConcurrency concurrentJobs teamSize localConcurrency batchSize',
  lockMs: 'lockDuration stalledInterval',
  retainMs: 'removeOnComplete removeOnFail',
  onError: '',
  'the method setLimits of a DurableTaskRunner': 'limiter rateLimit limits globalConcurrency',
  'retry on each post': 'retry attempts maxAttempts backoff retryLimit',
};

const CLOSE_OPTIONS: OptionNames<{ timeoutMs?: number }> = { timeoutMs: 'force' };

/** Past its time limit, close() waits this long for aborted tasks to return, and as long again for the store. */
const PARTING_MS = 500;
const SWEEP_SIZE = 1000;
const MAX_SWEEP_INTERVAL_MS = 60_000;
const OUTAGE_REPORT_INTERVAL_MS = 60_000;

/**
 * Runs a queue's tasks, from its construction until it is closed or its pool shuts down.
 * Locks are renewed on the calling thread, so no task on a thread, however heavy, can cost it one. It outlasts outages of the store.
 */
export class DurableWorker implements AsyncDisposable {
  readonly #connection: QueueConnection;
  readonly #work: Doorbell;
  readonly #ended: Doorbell;
  readonly #claims: HeldClaims;
  readonly #executor: TaskExecutor;
  readonly #settler: Settler;
  readonly #roster: Roster;
  readonly #settings: { concurrency(): number; lockMs: number; retainMs: number; starvationMs: number };
  readonly #parents: WaitingParents;
  readonly #onError: (error: unknown, taskId?: string) => void;
  readonly #stopping = createLifetime();
  #loop: ClaimLoop | undefined;
  #lastOutageReportAt = -Infinity;

  constructor(queue: string, options: DurableWorkerOptions) {
    const queueSettings = checkQueueOptions(queue, options);
    checkOptions('options', options, WORKER_OPTIONS);
    const services = new ServiceTable(options.services ?? {});
    const modules = new ModuleTable(options.modules ?? [], services.names);
    const { pool = getGlobalThreadPool(), lockMs = 30_000, retainMs = 24 * 3_600_000 } = options;
    checkPool('pool', pool);
    const { concurrency, unknownTaskGraceMs = 0 } = options;
    if (concurrency !== undefined) checkCount('concurrency', concurrency);
    checkDuration('unknownTaskGraceMs', unknownTaskGraceMs);
    checkWhole('lockMs', lockMs, 100, MAX_TIMER_MS);
    checkDuration('retainMs', retainMs);
    this.#settings = {
      concurrency: () => concurrency ?? pool.workers * pool.core.settings.tasksPerThread,
      lockMs,
      retainMs,
      starvationMs: pool.core.settings.starvationMs,
    };
    this.#onError = createReporter(options.onError, pool, `the worker of queue "${queue}"`);

    const locks = { lockDuration: lockMs, stalledInterval: Math.floor(lockMs / 2), maxStalledCount: MAX_INTERRUPTIONS };
    this.#connection = new QueueConnection(queueSettings, locks);
    this.#work = new Doorbell(this.#connection, 'work');
    this.#ended = new Doorbell(this.#connection, 'ended');
    this.#claims = new HeldClaims(this.#connection, lockMs, this.#report);
    const runner = new ParallelTaskRunner({ pool, name: queue });
    this.#settler = new Settler(this.#connection, this.#report);
    this.#roster = new Roster(this.#connection, lockMs, unknownTaskGraceMs);
    this.#parents = new WaitingParents(this.#connection, this.#claims, this.#onError);
    this.#executor = new TaskExecutor({
      runner,
      modules,
      services,
      roster: this.#roster,
      onProgress: (claim, json) => this.#settler.noteProgress(claim, json),
      onWait: (...wait) => this.#parents.onWait(...wait),
      onFailure: this.#onError,
    });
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
    await this.#connection.request(() => this.#roster.enter());
  }

  /**
   * Takes no more tasks, and waits for those under way. After `timeoutMs` (default 30,000) it aborts them and
   * resolves within a second all the same. They run again, at no cost in attempts or order.
   */
  async close(options: { timeoutMs?: number } = {}): Promise<void> {
    checkOptions('options', options, CLOSE_OPTIONS);
    const { timeoutMs = 30_000 } = options;
    checkDuration('timeoutMs', timeoutMs);
    this.#stopping.abort();
    const drained = this.#drain();
    const within = (ms: number, work: Promise<unknown>): Promise<unknown> =>
      Promise.race([work, sleep(ms, this.#connection.closed)]);
    await within(timeoutMs, drained);
    this.#claims.abandonAll();
    await within(PARTING_MS, drained);
    // Code that still runs keeps its lock, so that its key waits. The lapse of that lock must not count as a crash.
    const excuses = this.#claims.running.map((claim) => this.#settler.settle(claim, { kind: 'excuse' }));
    await within(PARTING_MS, Promise.all(excuses));
    await this.#connection.close();
  }

  /** The same as {@link close}. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  async #drain(): Promise<void> {
    await Promise.all([this.#roster.leave(), this.#loop?.drain()]);
    await Promise.all([this.#work.flush(), this.#ended.flush()]);
  }

  async #start(): Promise<void> {
    const stopping = this.#stopping.signal;
    while (!stopping.aborted) {
      try {
        const store = await this.#connection.tryOnce((store) => this.#roster.enter().then(() => store));
        if (!stopping.aborted) this.#serve(store);
        return;
      } catch (error) {
        this.#report(error);
        if (!isStoreTrouble(error)) return this.close();
      }
      await sleep(RECONNECT_MS, stopping);
    }
  }

  #serve(store: Store): void {
    const [connection, claims, roster, report] = [this.#connection, this.#claims, this.#roster, this.#report];
    const { concurrency, lockMs, retainMs, starvationMs } = this.#settings;
    const stopping = this.#stopping.signal;
    const bells = { work: this.#work, ended: this.#ended };
    const parts = { connection, claims, roster, executor: this.#executor, settler: this.#settler, ...bells };
    const loop = new ClaimLoop({ ...parts, turns: new Turns(starvationMs), concurrency, lockMs, stopping, report });
    this.#loop = loop;

    const lookAround = async (): Promise<void> => {
      loop.wake();
      await claims.interruptCancelled();
    };
    // A store that was emptied has forgotten both.
    const restore = async (): Promise<void> => {
      const [hasChanged] = await Promise.all([connection.refreshFormat(), roster.enter()]);
      if (hasChanged) loop.wake();
    };
    const hear = (word: string): void =>
      word === CANCEL ? void claims.interruptCancelled().catch(report) : loop.wake();
    this.#work.listen(store, (words) => words.forEach(hear), {
      onConnect: () => {
        roster.onReconnect();
        connection.request(restore).then(lookAround).catch(report);
      },
      look: () => lookAround().catch(report),
    });

    const every = (intervalMs: number, until: AbortSignal, step: () => Promise<void>): void =>
      void repeat(intervalMs, until, () => step().catch(report));
    every(POLL_MS, stopping, restore);
    every(POLL_MS, connection.closed, lookAround);
    every(POLL_MS / 2, stopping, () => this.#parents.check(loop.isFull));
    every(lockMs / 4, connection.closed, () => claims.renewLocks());
    every(lockMs / 2, stopping, async () => {
      if ((await connection.tryOnce(() => store.recoverStalled())).length > 0) loop.wake();
    });
    every(Math.min(Math.max(retainMs, POLL_MS), MAX_SWEEP_INTERVAL_MS), stopping, async () => {
      const before = Math.max(0, Math.floor(Date.now() - retainMs));
      while (await connection.tryOnce(() => store.sweep(before, SWEEP_SIZE)));
    });
  }

  /** Every loop meets an outage several times a second, and the user needs to hear of it only now and then. */
  readonly #report = (error: unknown): void => {
    if (this.#connection.closed.aborted) return;
    if (isStoreTrouble(error)) {
      if (performance.now() - this.#lastOutageReportAt < OUTAGE_REPORT_INTERVAL_MS) return;
      this.#lastOutageReportAt = performance.now();
    }
    this.#onError(error);
  };
}
