import { abortableWait, Deferred, messageOf, quote, wrongArgument } from '#core';
import type { JobRuns, RunSetting } from './job-runs.js';
import type { JobInfo, Trigger } from './job-types.js';
import { jsonValue } from './json-value.js';

/** One job's trigger, and whether its firings get through to the job's runs. */
export class ScheduledJob<E> {
  private setting: RunSetting | undefined = undefined;
  /** Ends the trigger that is started now. */
  private ending: AbortController | undefined = undefined;
  private nextRunAt: Date | undefined = undefined;
  private hasTriggerFailed = false;
  private isOver = false;
  /** Set in a pause, and resolved at its end. */
  private resumed: Deferred<void> | undefined = undefined;
  /** A firing in the pause that the trigger will not make again. */
  private owed: { event: E } | undefined = undefined;

  constructor(
    readonly runs: JobRuns<E>,
    private trigger: Trigger<E>,
  ) {
    checkTrigger(trigger);
  }

  snapshot(): JobInfo {
    const { name, isRunning, begun, skipped, failure } = this.runs;
    const info: JobInfo = { name, running: isRunning, runs: begun, skipped };
    if (this.resumed) info.paused = true;
    else if (this.nextRunAt !== undefined) info.nextRunAt = new Date(this.nextRunAt);
    if (failure === undefined) return info;
    info.lastError = failure.error;
    return Object.defineProperty(info, 'toJSON', { value: () => jsonValue({ ...info }) });
  }

  start(setting: RunSetting): void {
    if (this.setting !== undefined || this.isOver) return;
    this.setting = setting;
    this.restartTrigger(setting);
  }

  update(trigger: Trigger<E>): void {
    const { identity = trigger } = checkTrigger(trigger);
    if (identity === (this.trigger.identity ?? this.trigger) && !this.hasTriggerFailed) return;
    this.trigger = trigger;
    this.dropOwed();
    if (this.setting !== undefined) this.restartTrigger(this.setting);
  }

  pause(): void {
    if (this.resumed) return;
    this.resumed = new Deferred();
    this.runs.dropBacklog();
  }

  resume(): void {
    const { owed, resumed } = this;
    this.owed = this.resumed = undefined;
    resumed?.resolve();
    if (owed) this.runs.fire(this.setting!, owed.event);
  }

  /** Ends the trigger for good. The runs are left as they are. */
  end(): void {
    this.isOver = true;
    this.nextRunAt = undefined;
    this.dropOwed();
    this.ending?.abort();
  }

  private dropOwed(): void {
    if (this.owed) this.runs.skipped++;
    this.owed = undefined;
  }

  private restartTrigger(setting: RunSetting): void {
    const { trigger, runs, ending: earlier } = this;
    const { pool } = setting;
    const ending = (this.ending = new AbortController());
    const { signal } = ending;
    this.nextRunAt = undefined;
    this.hasTriggerFailed = false;
    earlier?.abort();
    // The listeners of that signal are users' code, which may have changed this job again.
    if (signal.aborted) return;

    const fire = (event: E): void => {
      if (this.ending !== ending) return;
      if (signal.aborted) runs.skipped++;
      else if (!this.resumed) runs.fire(setting, event);
      else if (trigger.outlastsPause) this.owed = { event };
    };
    const startTrigger = async (): Promise<void> =>
      trigger.start(fire, {
        pool,
        signal,
        setNextRunAt: (at) => void (signal.aborted || (this.nextRunAt = at)),
        waitForRoom: () => this.waitForRoom(signal).catch(() => ending.abort()),
      });
    startTrigger().catch((cause: unknown) => {
      if (signal.aborted && (cause as Error | undefined)?.name === 'AbortError') return;
      if (this.ending === ending) this.hasTriggerFailed = true;
      const error = new Error(`The trigger of job ${quote(runs.name)} failed: ${messageOf(cause)}`, { cause });
      runs.failure = { error };
      pool.core.errors.report(error, undefined);
    });
  }

  private async waitForRoom(signal: AbortSignal): Promise<void> {
    do {
      const { resumed } = this;
      if (resumed) await abortableWait(signal, (resolve) => void resumed.promise.then(resolve));
      await this.runs.waitForRoom(signal);
    } while (this.resumed);
  }
}

function checkTrigger<E>(trigger: Trigger<E>): Trigger<E> {
  if (typeof trigger?.start === 'function') return trigger;
  throw wrongArgument('trigger', 'a trigger, such as every(1000) or cron("@daily")', trigger);
}
