import { randomUUID } from 'node:crypto';
import type { ThreadTask } from 'taskloom';
import { checkInterval, checkOptions, type OptionNames, wrongArgument, quote } from '#core';
import { ModuleTable } from '../execution/module-table.js';
import { createReporter } from '../execution/reporter.js';
import { checkWhole } from '../formats/stored-argument-checks.js';
import { unsealTask } from '../formats/stored-task.js';
import { DurableTaskRunner } from '../runner/durable-task-runner.js';
import { MAX_TIMER_MS, sleep } from '../time/sleep.js';
import { DurableRunSite } from './durable-run-site.js';
import { LocalRunSite } from './local-run-site.js';
import { OnceReporter } from './once-reporter.js';
import type { RunSite } from './run-site.js';
import { endRun, fireDue, startWaiting, type Run, type ScheduleRow } from './schedule-row.js';
import type { Reading, ScheduleTable } from './schedule-table.js';
import type { DispatchOptions } from './schedule.js';
import { objectionTo } from './timing.js';

const PAGE_SIZE = 100;
const REVIEW_PAGE_SIZE = 1000;

/** Trouble such as an outage is reported again if it ends and comes back. */
const WHILE_IT_LASTS = 1;
/** What is wrong with one schedule shows only when that is due, so its absence from a pass means nothing. */
const FOR_GOOD = Infinity;

const OPTIONS: OptionNames<DispatchOptions> = {
  runner: 'pool',
  modules: '',
  pollMs: 'pollInterval interval',
  leaseMs: 'lockDuration lock',
  onError: 'errorHandler',
  'when: { cron, timeZone } on each schedule': 'timeZone tz',
  'overlap on each schedule': 'overlap',
  'a runner with maxConcurrency': 'concurrency maxConcurrency',
};

/** Takes every active row as far as it can go, then sleeps until the next slot, poll or change. */
export class Dispatcher {
  readonly #table: ScheduleTable;
  readonly #modules: ModuleTable;
  readonly #site: RunSite;
  readonly #pollMs: number;
  readonly #leaseMs: number;
  readonly #reporter: OnceReporter;
  readonly #loop: Promise<void>;
  #alarm = new AbortController();
  #isStopping = false;
  /** The name up to which the cron schedules have been reviewed. Undefined once all have been. */
  #reviewedTo: string | undefined = '';

  constructor(table: ScheduleTable, options: DispatchOptions) {
    checkOptions('options', options, OPTIONS);
    const { runner, modules, pollMs = 1000, leaseMs = 30_000, onError } = options;
    checkInterval('pollMs', pollMs);
    checkWhole('leaseMs', leaseMs, 100, MAX_TIMER_MS);
    this.#table = table;
    this.#modules = new ModuleTable(modules);
    this.#pollMs = Math.min(pollMs, leaseMs / 4);
    this.#leaseMs = leaseMs;
    const isDurable = runner instanceof DurableTaskRunner;
    if (!isDurable && typeof runner?.postDelayedTask !== 'function') {
      throw wrongArgument('runner', 'a TaskRunner or a DurableTaskRunner', runner);
    }
    const report = createReporter(onError, isDurable ? undefined : runner.pool, 'a schedule dispatcher');
    this.#reporter = new OnceReporter(report);
    this.#site = isDurable ? new DurableRunSite(runner) : new LocalRunSite(runner, () => this.wake(), report);
    this.#loop = this.#run();
  }

  wake(): void {
    this.#alarm.abort();
  }

  stop(): Promise<void> {
    this.#isStopping = true;
    this.wake();
    return this.#loop;
  }

  async #run(): Promise<void> {
    for (;;) {
      this.#alarm = new AbortController();
      this.#reporter.beginPass();
      // The last pass records how the last runs ended.
      const isLastPass = this.#isStopping && !this.#site.isBusy;
      const wakeAt = await this.#pass().catch((error) => void this.#reporter.tell(error, WHILE_IT_LASTS));
      if (isLastPass) return;
      await sleep(Math.min(this.#pollMs, (wakeAt ?? Infinity) - performance.now()), this.#alarm.signal);
    }
  }

  /** Resolves to the time of the next slot, by `performance.now()`. */
  async #pass(): Promise<number> {
    const runIds = new Set<string>();
    let wakeAt = Infinity;
    for (let after = '', isMore = true; isMore;) {
      const askedAt = performance.now();
      const page = await this.#table.activePage(after, PAGE_SIZE, this.#pollMs);
      await Promise.all(
        page.map(async (reading) => {
          const { run, nextRunMs = Infinity } = await this.#advance(reading, askedAt);
          if (run) runIds.add(run.id);
          if (nextRunMs > reading.nowMs) wakeAt = Math.min(wakeAt, askedAt + nextRunMs - reading.nowMs + 1);
        }),
      );
      isMore = page.length === PAGE_SIZE;
      after = page.at(-1)?.row.name ?? '';
    }
    this.#site.keepOnly(runIds);
    await this.#reviewPage();
    return wakeAt;
  }

  /** Finds the schedules that may be misread, without waiting until they are due. One page a pass delays no slot by much. */
  async #reviewPage(): Promise<void> {
    if (this.#reviewedTo === undefined) return;
    const page = await this.#table.cronPage(this.#reviewedTo, REVIEW_PAGE_SIZE);
    for (const row of page) this.#review(row);
    this.#reviewedTo = page.length === REVIEW_PAGE_SIZE ? page.at(-1)!.name : undefined;
  }

  #review({ name, timing }: Pick<ScheduleRow, 'name' | 'timing'>): void {
    const cause = objectionTo(timing);
    if (cause === undefined) return;
    const message = `Schedule ${quote(name)} goes on firing as it did, but would be refused today. ${cause.message}`;
    this.#reporter.tell(new RangeError(message, { cause }), FOR_GOOD);
  }

  /** Resolves to the row as this dispatcher last knew it. Trouble with one schedule holds up no other. */
  async #advance({ row, nowMs }: Reading, askedAt: number): Promise<ScheduleRow> {
    try {
      for (;;) {
        const next = this.#fire(await this.#follow(row, nowMs), nowMs);
        if (next === row) break;
        const saved = await this.#table.replace(row, next);
        if (!saved) {
          this.wake();
          break;
        }
        const isNewRun = saved.run?.id !== row.run?.id;
        row = saved;
        if (row.run) {
          const remainingMs = row.run.leaseEndMs - nowMs - (performance.now() - askedAt);
          this.#site.onLease(row.run, remainingMs, isNewRun ? this.#taskOf(row) : undefined);
        }
      }
    } catch (error) {
      this.#reporter.tell(error, WHILE_IT_LASTS);
    }
    return row;
  }

  async #follow(row: ScheduleRow, nowMs: number): Promise<ScheduleRow> {
    const { run } = row;
    if (!run) return row;
    if (!this.#site.canSee(run)) return run.leaseEndMs < nowMs && this.#canRun(row) ? endRun(row, run, 'stopped') : row;
    const followed = await this.#site.follow(run, () => this.#taskOf(row));
    if (typeof followed === 'string') return endRun(row, run, followed);
    if (followed === run && run.leaseEndMs - nowMs > this.#leaseMs * 0.75) return row;
    return { ...row, run: { ...followed, leaseEndMs: nowMs + this.#leaseMs } };
  }

  #fire(row: ScheduleRow, nowMs: number): ScheduleRow {
    if (this.#isStopping) return row;
    const createRun = (): Run => ({
      id: `schedule-${randomUUID()}`,
      startedMs: nowMs,
      leaseEndMs: nowMs + this.#leaseMs,
      queue: this.#site.queue,
    });
    try {
      const next = startWaiting(fireDue(row, nowMs), createRun);
      if (next === row || !this.#canRun(row)) return row;
      this.#site.checkOpen();
      // A process with an older release may have stored it since the review.
      this.#review(row);
      return next;
    } catch (error) {
      this.#reporter.tell(error, WHILE_IT_LASTS);
      return row;
    }
  }

  /** A schedule that cannot run here is left as it is, for a dispatcher that has its module or reads its format. */
  #canRun(row: ScheduleRow): boolean {
    try {
      this.#taskOf(row);
      return true;
    } catch (error) {
      this.#reporter.tell(error, FOR_GOOD);
      return false;
    }
  }

  #taskOf(row: ScheduleRow): ThreadTask<unknown> {
    const what = `The task of schedule ${quote(row.name)}`;
    return this.#modules.taskFor(unsealTask(row.task, what));
  }
}
