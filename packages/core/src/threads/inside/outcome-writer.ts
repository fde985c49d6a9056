import { notCloneableError, quote } from '../../task/errors.js';
import { type Board, SlotState } from '../wire/board.js';
import type { InlineValues } from '../wire/inline-values.js';
import { packErrorOr } from '../wire/packed-errors.js';
import { ToPool } from '../wire/protocol.js';
import type { PoolLink } from './pool-link.js';
import type { RunningTask } from './running-task.js';

/** Makes each outcome known at once, so that it never waits for a slow neighbour (G18). */
export class OutcomeWriter {
  /** The board has changed in a way that no message has told the pool of. */
  hasNews = false;

  constructor(
    private readonly board: Board,
    private readonly inline: InlineValues,
    private readonly link: PoolLink,
  ) {}

  wakePool(): void {
    this.hasNews = false;
    if (this.board.swapPoolListens(false)) this.link.post([ToPool.Wake]);
  }

  write({ number, name }: RunningTask, isOk: boolean, result: unknown, durationMs: number): void {
    const { board, link } = this;
    board.setDuration(number, durationMs);
    this.hasNews = isOk && !link.hasSpoken && this.inline.writeOne(number, result);
    if (!this.hasNews) board.setOutcomeOrdinal(number, link.sentCount + 1);
    board.setState(number, this.hasNews ? SlotState.Done : SlotState.Posted);
    if (this.hasNews) return;

    const explain = (cause: unknown): Error =>
      notCloneableError(`The ${isOk ? 'result' : 'error'} of task ${quote(name)}`, cause);
    try {
      if (isOk) link.sendValues([result], (packed) => [ToPool.Returned, number, packed, durationMs]);
      else link.send([ToPool.Threw, number, packErrorOr(result, explain), durationMs]);
    } catch (cause) {
      link.send([ToPool.Threw, number, packErrorOr(explain(cause), explain), durationMs]);
    }
    link.hasSpoken = false;
  }
}
