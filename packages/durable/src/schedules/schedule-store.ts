import { randomUUID } from 'node:crypto';
import { TaskloomError, threadModule, type ThreadTask } from 'taskloom';
import type { OverlapPolicy } from 'taskloom/jobs';
import { checkChoice, checkOptions, invalidState, type OptionNames, quote, ThreadCall } from '#core';
import { callExport } from '../execution/module-table.js';
import { checkStoredName, checkWhole } from '../formats/stored-argument-checks.js';
import { callOf, sealTask, unsealTask } from '../formats/stored-task.js';
import { acquireDatabase } from '../stores/embedded/embedded-database.js';
import { StoreAddress } from '../stores/store-address.js';
import { Dispatcher } from './dispatcher.js';
import { migrate } from './migrations.js';
import { retryingConflicts } from './retry-conflicts.js';
import { pause, resume, type ScheduleRow } from './schedule-row.js';
import { ScheduleTable } from './schedule-table.js';
import type { DispatchOptions, Schedule, ScheduleDatabase, ScheduleSpec } from './schedule.js';
import { firstSlot, isSameTiming, timingOf, whenOf } from './timing.js';

const POLICIES: OverlapPolicy[] = ['skip', 'queue', 'queue-all', 'replace'];

const SPEC_MEMBERS: OptionNames<ScheduleSpec> = {
  name: '',
  task: '',
  when: 'repeat schedule trigger',
  overlap: 'protect noOverlap waitForCompletion',
  'when: { cron, timeZone }': 'cron pattern cronTime timeZone tz',
  'when: { everyMs }': 'every interval',
  'when: { at }': 'at',
};

const LIST_OPTIONS: OptionNames<{ after?: string; limit?: number }> = {
  after: 'cursor start offset skip',
  limit: 'count take pageSize',
};

/**
 * Schedules that are edited at run time and kept in PostgreSQL, or in PGlite with no server. Storing one fires
 * nothing: some process must {@link dispatch}. A method given an unknown name rejects with `ERR_NOT_FOUND`.
 */
export class ScheduleStore implements AsyncDisposable {
  readonly #table: ScheduleTable;
  readonly #dispatchers = new Set<Dispatcher>();
  readonly #release: () => Promise<void>;

  private constructor(database: ScheduleDatabase, release: () => Promise<void>) {
    this.#table = new ScheduleTable(database);
    this.#release = release;
  }

  /**
   * Creates or upgrades the tables, safely beside other processes that do so. A database that you give stays yours to
   * close. A `pglite://` or `memory://` URL opens the one that this process's queues with that URL have too.
   */
  static async open(database: ScheduleDatabase | string): Promise<ScheduleStore> {
    const { query, release } = connect(database);
    const patient = retryingConflicts({ query });
    await migrate(patient).catch(async (error: unknown) => {
      await release();
      throw error;
    });
    return new ScheduleStore(patient, release);
  }

  /** Rejects with `ERR_INVALID_STATE` if the name is taken. */
  async create(spec: ScheduleSpec): Promise<Schedule> {
    checkOptions('spec', spec, SPEC_MEMBERS);
    const { name, when, overlap = 'skip' } = spec;
    checkStoredName('name', name);
    checkChoice('overlap', overlap, POLICIES);
    const task = storedForm(spec.task);
    const nowMs = await this.#table.nowMs();
    const timing = timingOf(when, nowMs);
    const idle = { paused: false, requested: 0, waiting: 0, run: undefined, lastRun: undefined };
    const row = { name, revision: randomUUID(), task, timing, overlap, nextRunMs: firstSlot(timing, nowMs), ...idle };
    if (!(await this.#table.insert(row))) {
      throw invalidState('name-taken', `A schedule named ${quote(name)} already exists`);
    }
    this.#wakeDispatchers();
    return scheduleOf(row);
  }

  /** Undefined if there is none of this name. */
  async get(name: string): Promise<Schedule | undefined> {
    checkStoredName('name', name);
    const reading = await this.#table.get(name);
    return reading && scheduleOf(reading.row);
  }

  /** Up to `limit` schedules (default 100) in order of name. For the next page, pass the last name as `after`. */
  async list(options: { after?: string; limit?: number } = {}): Promise<Schedule[]> {
    checkOptions('options', options, LIST_OPTIONS);
    const { after = '', limit = 100 } = options;
    if (after !== '') checkStoredName('after', after);
    checkWhole('limit', limit, 1, 10_000);
    return (await this.#table.page(after, limit)).map(({ row }) => scheduleOf(row));
  }

  /** Leaves a run under way alone. A `when` equal to the present one keeps the schedule's place in time. */
  async update(name: string, changes: Partial<Omit<ScheduleSpec, 'name'>>): Promise<Schedule> {
    checkOptions('changes', changes, SPEC_MEMBERS);
    const { when, overlap } = changes;
    if (overlap !== undefined) checkChoice('overlap', overlap, POLICIES);
    const task = changes.task === undefined ? undefined : storedForm(changes.task);
    const updated = await this.#change(name, (row, nowMs) => {
      const next = { ...row, task: task ?? row.task, overlap: overlap ?? row.overlap };
      const timing = when === undefined ? row.timing : timingOf(when, nowMs, row.timing);
      return isSameTiming(timing, row.timing) ? next : { ...next, timing, nextRunMs: firstSlot(timing, nowMs) };
    });
    return scheduleOf(updated);
  }

  /** Drops the firings that wait behind a run. The run itself goes on. */
  async pause(name: string): Promise<void> {
    await this.#change(name, pause);
  }

  /** Slots that fell in the pause are not made up, except that of a one-time schedule. */
  async resume(name: string): Promise<void> {
    await this.#change(name, resume);
  }

  /** A run under way goes on. */
  async delete(name: string): Promise<void> {
    checkStoredName('name', name);
    if (!(await this.#table.delete(name))) throw notFound(name);
  }

  /** Stores one extra firing, paused or not, which a dispatcher handles by the overlap policy. The slots stay put. */
  async fireNow(name: string): Promise<void> {
    await this.#change(name, (row) => ({ ...row, requested: row.requested + 1 }));
  }

  /**
   * Fires due schedules until it is disposed. Any number of processes may, and each slot fires once.
   * Disposing waits for the runs in this process; those in a durable queue go on without it.
   */
  dispatch(options: DispatchOptions): AsyncDisposable {
    const dispatcher = new Dispatcher(this.#table, options);
    this.#dispatchers.add(dispatcher);
    return {
      [Symbol.asyncDispose]: () => {
        this.#dispatchers.delete(dispatcher);
        return dispatcher.stop();
      },
    };
  }

  /** Stops its dispatchers, and lets go of a database that it opened by URL. */
  async close(): Promise<void> {
    await Promise.all([...this.#dispatchers].map((dispatcher) => dispatcher.stop()));
    this.#dispatchers.clear();
    await this.#release();
  }

  /** The same as {@link close}. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  async #change(name: string, step: (row: ScheduleRow, nowMs: number) => ScheduleRow): Promise<ScheduleRow> {
    checkStoredName('name', name);
    for (;;) {
      const reading = await this.#table.get(name);
      if (!reading) throw notFound(name);
      const saved = await this.#table.replace(reading.row, step(reading.row, reading.nowMs));
      if (!saved) continue;
      this.#wakeDispatchers();
      return saved;
    }
  }

  #wakeDispatchers(): void {
    for (const dispatcher of this.#dispatchers) dispatcher.wake();
  }
}

function connect(database: ScheduleDatabase | string): ScheduleDatabase & { release(this: void): Promise<void> } {
  if (typeof database === 'string' && /^(pglite|memory):/i.test(database)) {
    const { withSession, release } = acquireDatabase(new StoreAddress(database));
    return { query: (sql, values) => withSession((session) => session.query(sql, values)), release };
  }
  if (typeof database === 'string' || typeof database?.query !== 'function') {
    const kinds = 'a pg Pool or a PGlite, or a pglite:// or memory:// URL';
    throw new TypeError(`database must be ${kinds}, but this ${typeof database} has no query method`);
  }
  return { query: (sql, values) => database.query(sql, values), release: async () => {} };
}

function notFound(name: string): TaskloomError {
  return new TaskloomError('ERR_NOT_FOUND', `There is no schedule named ${quote(name)}`);
}

function storedForm(task: unknown): string {
  return JSON.stringify(sealTask(callOf(task)));
}

function scheduleOf(row: ScheduleRow): Schedule {
  const { name, timing, overlap, paused, nextRunMs, run, lastRun } = row;
  const schedule = { name, when: whenOf(timing), overlap, paused } as Schedule;
  if (!paused && nextRunMs !== undefined) schedule.nextRunAt = new Date(nextRunMs);
  const latest = run ? { startedMs: run.startedMs, status: 'running' as const } : lastRun;
  if (latest) schedule.lastRun = { at: new Date(latest.startedMs), status: latest.status };
  try {
    schedule.task = taskOf(row);
    return schedule;
  } catch {
    // One task that this release cannot read must not hide its schedule, or the rest of a list.
    return Object.defineProperty(schedule, 'task', { get: () => taskOf(row) });
  }
}

/** The task can be stored again, but its module has no location: no row decides what a thread imports. */
function taskOf(row: ScheduleRow): ThreadTask<unknown> {
  const call = unsealTask(row.task, `The task of schedule ${quote(row.name)}`);
  const module = threadModule(new URL('stored:use-fireNow-to-run-a-schedule'), { name: call.module });
  // A plain call, since a module's own would warn when a list of schedules is turned to JSON.
  const { target, args } = callExport(module, call) as unknown as ThreadCall;
  return new ThreadCall(target, args) as unknown as ThreadTask<unknown>;
}
