import { ParallelTaskRunner, getGlobalThreadPool, type ThreadPool } from 'taskloom';
import { checkCount, checkDuration, checkOptions, checkPool, invalidState, type OptionNames } from '#core';
import { ModuleTable } from '../execution/module-table.js';
import { createReporter } from '../execution/reporter.js';
import { checkWhole } from '../formats/stored-argument-checks.js';
import { CANCEL, Doorbell, POLL_MS, URGENT } from '../queue/doorbell.js';
import { QueueConnection, isStoreTrouble } from '../queue/queue-connection.js';
import type { QueueLayout } from '../queue/queue-layout.js';
import { QUEUE_OPTIONS, checkQueueOptions, type QueueOptions } from '../queue/queue-options.js';
import type { Step } from '../stores/catalog.js';
import { RECONNECT_MS } from '../stores/store.js';
import { MAX_TIMER_MS, createLifetime, repeat, sleep } from '../time/sleep.js';
import { ClaimLoop } from './claim-loop.js';
import { HeldClaims } from './held-claims.js';
import { Roster } from './roster.js';
import { Settler } from './settler.js';
import { MAX_INTERRUPTIONS, TaskExecutor } from './task-executor.js';

/** Options of a {@link DurableWorker}. */
export interface DurableWorkerOptions extends QueueOptions {
  /** The named thread modules whose exports it may run. It hands any other task back, for a worker that can. */
  modules: object[];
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
  unknownTaskGraceMs: 'graceMs',
  pool: '',
  concurrency: 'maxConcurrency',
  lockMs: 'lockDuration stalledInterval',
  retainMs: 'removeOnComplete removeOnFail',
  onError: '',
};

const CLOSE_OPTIONS: OptionNames<{ timeoutMs?: number }> = { timeoutMs: 'force' };

/** Past its time limit, close() waits this long for aborted tasks to return, and as long again for the store. */
const PARTING_MS = 500;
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
  readonly #settler: Settler;
  readonly #roster: Roster;
  readonly #settings: { concurrency(): number; lockMs: number; retainMs: number };
  readonly #onError: (error: unknown, taskId?: string) => void;
  readonly #stopping = createLifetime();
  #loop: ClaimLoop | undefined;
  #lastOutageReportAt = -Infinity;

  constructor(queue: string, options: DurableWorkerOptions) {
    const queueSettings = checkQueueOptions(queue, options);
    checkOptions('options', options, WORKER_OPTIONS);
    const modules = new ModuleTable(options.modules);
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
    };
    this.#onError = createReporter(options.onError, pool, `the worker of queue "${queue}"`);

    const locks = { lockDuration: lockMs, stalledInterval: Math.floor(lockMs / 2), maxStalledCount: MAX_INTERRUPTIONS };
    this.#connection = new QueueConnection(queueSettings, locks);
    this.#work = new Doorbell(this.#connection, 'work');
    this.#ended = new Doorbell(this.#connection, 'ended');
    this.#claims = new HeldClaims(this.#connection, lockMs, this.#report);
    const runner = new ParallelTaskRunner({ pool, name: queue });
    this.#settler = new Settler(this.#connection, this.#report);
    this.#roster = new Roster(this.#connection, this.#work, lockMs, unknownTaskGraceMs);
    this.#executor = new TaskExecutor({
      runner,
      modules,
      roster: this.#roster,
      onProgress: (claim, json) => this.#settler.noteProgress(claim, json),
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
    this.#connection.close();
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
        const layout = await this.#connection.tryOnce((layout) => this.#roster.enter().then(() => layout));
        if (!stopping.aborted) this.#serve(layout);
        return;
      } catch (error) {
        this.#report(error);
        if (!isStoreTrouble(error)) return this.close();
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
    const parts = { connection, layout, claims, concurrency, stopping, report, work: this.#work, ended: this.#ended };
    const loop = new ClaimLoop({ ...parts, executor: this.#executor, settler: this.#settler, roster: this.#roster });
    this.#loop = loop;

    const lookAround = async (): Promise<void> => {
      loop.offer(layout.lanes);
      await claims.interruptCancelled();
    };
    // A store that was emptied has forgotten all of these.
    let { partitions } = layout;
    const restoreSettings = async (): Promise<void> => {
      await layout.refresh();
      await Promise.all([layout.store.keepLimits(layout.lanes), this.#roster.enter()]);
      if (layout.partitions === partitions) return;
      const change = `was made anew with ${layout.partitions} partitions in place of ${partitions}`;
      const advice = 'This worker follows it. Give every process the same `partitions`';
      partitions = layout.partitions;
      report(invalidState('queue-mismatch', `Queue "${connection.name}" ${change}. ${advice}`));
      loop.offer(layout.lanes);
    };
    const hear = (word: string): void => {
      if (word === CANCEL) return void claims.interruptCancelled().catch(report);
      const lane = layout.lanes[Number(word.replace(URGENT, ''))];
      if (lane) loop.offer([lane], word.startsWith(URGENT));
    };
    this.#work.listen(layout.store, (words) => words.forEach(hear), {
      onConnect: () => {
        this.#roster.onReconnect();
        connection.request(restoreSettings).then(lookAround).catch(report);
      },
      look: () => lookAround().catch(report),
    });

    const every = (intervalMs: number, until: AbortSignal, step: () => Promise<void>): void =>
      void repeat(intervalMs, until, () => step().catch(report));
    every(POLL_MS, stopping, () => connection.tryOnce(restoreSettings));
    every(POLL_MS, connection.closed, lookAround);
    every(lockMs / 4, connection.closed, () => claims.renewLocks());
    every(lockMs / 2, stopping, async () => {
      for (const lane of layout.lanes) {
        if (await connection.tryOnce(({ store }) => store.recoverStalled(lane))) loop.offer([lane]);
      }
    });
    every(Math.min(Math.max(retainMs, POLL_MS), MAX_SWEEP_INTERVAL_MS), stopping, () => this.#sweep(layout));
  }

  async #sweep({ store, lanes }: QueueLayout): Promise<void> {
    const step: Step = (call) => this.#connection.tryOnce(call);
    const before = Math.max(0, Math.floor(Date.now() - this.#settings.retainMs));
    for (const lane of lanes) while (await step(() => store.sweep(lane, before, SWEEP_SIZE)));
    await store.catchUp?.(lanes, [], step);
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
