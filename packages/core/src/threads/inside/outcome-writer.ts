import { notCloneableError, quote } from '../../task/errors.js';
import { type Board, SlotState } from '../wire/board.js';
import { packErrorOr } from '../wire/packed-errors.js';
import type { Parcel } from '../wire/parcel.js';
import { ToPool } from '../wire/protocol.js';
import type { PoolLink } from './pool-link.js';
import type { RunningTask } from './running-task.js';

/** Makes each outcome known at once, so that it never waits for a slow neighbour (G18). */
export class OutcomeWriter {
  /** The board has changed in a way that no message has told the pool of. */
  hasNews = false;
  private error: unknown = undefined;

  constructor(
    private readonly board: Board,
    private readonly link: PoolLink,
  ) {}

  wakePool(): void {
    this.hasNews = false;
    if (this.board.swapPoolListens(false)) this.link.post([ToPool.Wake]);
  }

  /** Returns the time at which the task ended. Encoding its result counts, since that is a part of its cost. */
  write({ number, name }: RunningTask, isOk: boolean, result: unknown, startedAt: number): number {
    const { board, link } = this;
    const parcel = this.encode(name, isOk, result);
    const endedAt = link.scope.host.now();
    board.setDuration(number, endedAt - startedAt);
    this.hasNews = parcel !== undefined && !link.hasSpoken && board.putResult(number, parcel);
    if (!this.hasNews) board.setOutcomeOrdinal(number, link.sentCount + 1);
    board.setState(number, this.hasNews ? SlotState.Done : SlotState.Posted);
    if (this.hasNews) return endedAt;
    this.send(number, name, parcel, endedAt - startedAt);
    link.hasSpoken = false;
    return endedAt;
  }

  /** The task awaits, and gives up its slot. Returns the time. */
  park({ number }: RunningTask, startedAt: number): number {
    const { board, link } = this;
    const now = link.scope.host.now();
    board.setOutcomeOrdinal(number, link.sentCount + 1);
    board.setState(number, SlotState.Posted);
    link.send([ToPool.Parked, number, now - startedAt]);
    return now;
  }

  writeParked({ number, name }: RunningTask, isOk: boolean, result: unknown, startedAt: number): void {
    const { link } = this;
    const parcel = this.encode(name, isOk, result);
    // Bytes alone can always be read.
    if (parcel === undefined || parcel.attachments !== undefined) link.send([ToPool.Settling, number]);
    this.send(number, name, parcel, link.scope.host.now() - startedAt);
  }

  /** Undefined for a failure, whose error is kept for `send`. */
  private encode(name: string, isOk: boolean, result: unknown): Parcel | undefined {
    try {
      if (isOk) return this.link.encode([result]);
      this.error = result;
    } catch (cause) {
      this.error = cannotCross('result', name, cause);
    }
    return undefined;
  }

  private send(number: number, name: string, parcel: Parcel | undefined, durationMs: number): void {
    const { link, error } = this;
    this.error = undefined;
    const explain = (cause: unknown): Error => cannotCross(parcel === undefined ? 'error' : 'result', name, cause);
    try {
      if (parcel !== undefined) link.sendParcel(parcel, (packed) => [ToPool.Returned, number, packed, durationMs]);
      else link.send([ToPool.Threw, number, packErrorOr(error, explain), durationMs]);
    } catch (cause) {
      link.send([ToPool.Threw, number, packErrorOr(explain(cause), explain), durationMs]);
    }
  }
}

function cannotCross(what: string, taskName: string, cause: unknown): Error {
  return notCloneableError(`The ${what} of task ${quote(taskName)}`, cause);
}
