import { randomUUID } from 'node:crypto';
import type { ThreadTask } from 'taskloom';
import { checkInterval, checkObject, wrongArgument, quote } from '#core';
import { ModuleTable } from '../execution/module-table.js';
import { createReporter } from '../execution/reporter.js';
import { checkWhole } from '../formats/stored-argument-checks.js';
import { unsealTask } from '../formats/stored-task.js';
import { DurableTaskRunner } from '../runner/durable-task-runner.js';
import { MAX_TIMER_MS, sleep } from '../time/sleep.js';
import { DurableRunSite } from './durable-run-site.js';
import { LocalRunSite } from './local-run-site.js';
import type { RunSite } from './run-site.js';
import { endRun, fireDue, startWaiting, type Run, type ScheduleRow } from './schedule-row.js';
import type { Reading, ScheduleTable } from './schedule-table.js';
import type { DispatchOptions } from './schedule.js';

const PAGE_SIZE = 100;

/** Takes every active row as far as it can go, then sleeps until the next slot, poll or change. */
export class Dispatcher {
  readonly #table: ScheduleTable;
  readonly #modules: ModuleTable;
  readonly #site: RunSite;
  readonly #pollMs: number;
  readonly #leaseMs: number;
  readonly #report: (error: unknown) => void;
  readonly #loop: Promise<void>;
  /** Why schedules could not run here. Others may be serving them, so each reason is reported only once. */
  readonly #refusals = new Set<string>();
  #alarm = new AbortController();
  #isStopping = false;
  /** The messages of the last pass and of this one. Trouble that lasts is reported once. */
  #troubles = { last: new Set<string>(), now: new Set<string>() };

  constructor(table: ScheduleTable, options: DispatchOptions) {
    checkObject('options', options);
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
    this.#report = createReporter(onError, isDurable ? undefined : runner.pool, 'a schedule dispatcher');
    this.#site = isDurable ? new DurableRunSite(runner) : new LocalRunSite(runner, () => this.wake(), this.#report);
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
      this.#troubles = { last: this.#troubles.now, now: new Set() };
      // The last pass records how the last runs ended.
      const isLastPass = this.#isStopping && !this.#site.isBusy;
      const wakeAt = await this.#pass().catch((error) => void this.#trouble(error));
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
    return wakeAt;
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
      this.#trouble(error);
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
      return next;
    } catch (error) {
      this.#trouble(error);
      return row;
    }
  }

  /** A schedule that cannot run here is left as it is, for a dispatcher that has its module or reads its format. */
  #canRun(row: ScheduleRow): boolean {
    try {
      this.#taskOf(row);
      return true;
    } catch (error) {
      if (!this.#refusals.has(String(error))) this.#report(error);
      this.#refusals.add(String(error));
      return false;
    }
  }

  #taskOf(row: ScheduleRow): ThreadTask<unknown> {
    const what = `The task of schedule ${quote(row.name)}`;
    return this.#modules.taskFor(unsealTask(row.task, what));
  }

  #trouble(error: unknown): void {
    const { last, now } = this.#troubles;
    const message = String(error);
    if (!last.has(message) && !now.has(message)) this.#report(error);
    now.add(message);
  }
}
