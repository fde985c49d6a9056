import { notCloneableError, quote } from '../../task/errors.js';
import { packErrorOr } from '../wire/packed-errors.js';
import type { Parcel } from '../wire/parcel.js';
import { Ending, ToPool } from '../wire/protocol.js';
import type { Intake } from './intake.js';
import type { PoolLink } from './pool-link.js';
import type { RunningTask } from './running-task.js';

/** A larger message may not fit a pipe at once. */
const LARGE_BYTES = 32 * 1024;

/** Makes each outcome known at once, so that it never waits for a slow neighbour (G18). */
export class OutcomeWriter {
  constructor(
    private readonly intake: Intake,
    private readonly link: PoolLink,
    private readonly isLoaded: (targetId: number) => boolean,
  ) {}

  /**
   * Returns the time at which the task ended. Encoding its result counts, since that is a part of its cost. If that is
   * before `goesOnUntil`, the thread will go straight on to the next.
   */
  write(task: RunningTask, isOk: boolean, result: unknown, startedAt: number, goesOnUntil: number): number {
    const { intake, link } = this;
    let parcel: Parcel | undefined;
    try {
      if (isOk) parcel = link.encode([result]);
    } catch (cause) {
      result = cannotCross('result', task, cause);
    }
    const endedAt = link.scope.host.now();
    const durationMs = endedAt - startedAt;
    if (!task.isParked && intake.finish(link.hasSpoken ? undefined : parcel, endedAt, durationMs)) return endedAt;
    const isPlain = parcel !== undefined && parcel.attachments === undefined && parcel.size < LARGE_BYTES;
    if (!isPlain) link.post([ToPool.Settling, task.number]);
    if (isPlain && endedAt < goesOnUntil && intake.promiseNext?.(this.isLoaded))
      link.sendSoon(parcel!, (packed) => [ToPool.Outcome, task.number, Ending.StartsNext, packed, durationMs]);
    else this.send(task, parcel, result, durationMs);
    link.hasSpoken = task.isParked;
    return endedAt;
  }

  /** The task awaits, and gives up its slot. Returns the time. */
  park(task: RunningTask, startedAt: number): number {
    const now = this.link.scope.host.now();
    task.isParked = true;
    this.intake.finish(undefined, now, now - startedAt);
    this.link.send([ToPool.Parked, task.number, now - startedAt]);
    return now;
  }

  private send(
    task: RunningTask,
    parcel: Parcel | undefined,
    error: unknown,

    durationMs: number,
  ): void {
    const { link } = this;
    const { number } = task;
    const explain = (cause: unknown): Error => cannotCross(parcel === undefined ? 'error' : 'result', task, cause);
    const fail = (thrown: unknown): void =>
      link.post([ToPool.Outcome, number, Ending.Threw, packErrorOr(thrown, explain, link), durationMs]);
    try {
      if (parcel === undefined) fail(error);
      else link.sendParcel(parcel, (packed) => [ToPool.Outcome, number, Ending.Returned, packed, durationMs]);
    } catch (cause) {
      fail(explain(cause));
    }
  }
}

function cannotCross(what: string, task: RunningTask, cause: unknown): Error {
  return notCloneableError(`The ${what} of task ${quote(task.name)}`, cause);
}
