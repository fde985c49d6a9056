import type { ThreadScope } from '../../host/thread-host.js';
import { Board } from '../wire/board.js';
import { byteCodec } from '../wire/byte-codec.js';
import type { Parcel } from '../wire/parcel.js';
import { ToPool } from '../wire/protocol.js';
import { type AbortKind, numberAfter, SlotFlag, SlotState } from '../wire/slots.js';
import type { Intake, Post } from './intake.js';
import { Spinner } from './spinner.js';

export { byteCodec };

/** Takes tasks from the board, and leaves their results there. */
export class BoardIntake implements Intake {
  readonly codec: ReturnType<typeof byteCodec>;
  number = -1;
  targetId = 0;
  flags = 0;
  taskId = 0;
  private readonly board: Board;
  private readonly spinner: Spinner;
  /** The board has changed in a way that no message has told the pool of. */
  private hasNews = false;
  /** How many tasks it has claimed since it last found the board empty. */
  private claimedCount = 0;

  constructor(
    scope: ThreadScope,
    private readonly post: Post,
    memory: SharedArrayBuffer,
  ) {
    this.board = new Board(memory);
    this.codec = byteCodec(scope, this.board.bytes);
    this.spinner = new Spinner(scope);
  }

  hasWork(lastTaskMs: number): boolean {
    const { board } = this;
    const next = numberAfter(this.number);
    if (next !== board.tail) return true;
    if (this.hasNews) this.wakePool();
    const ranAlone = this.claimedCount === 1;
    this.claimedCount = 0;
    if (ranAlone && this.spinner.spin(board, next, lastTaskMs)) return true;
    // The pool moves the tail and then looks at this word, so one of the two sees what the other did.
    board.swapThreadSleeps(true);
    if (next === board.tail) return false;
    board.swapThreadSleeps(false);
    return true;
  }

  claim(): boolean {
    const { board } = this;
    const number = (this.number = numberAfter(this.number));
    if (!board.swapState(number, SlotState.Queued, SlotState.Loading)) return false;
    this.claimedCount++;
    this.targetId = board.targetOf(number);
    this.flags = board.flagsOf(number);
    this.taskId = board.taskIdOf(number);
    return true;
  }

  isWaiting(number: number): boolean {
    const state = this.board.stateOf(number);
    return state === SlotState.Queued || state === SlotState.Loading;
  }

  readArguments(): unknown[] {
    return this.codec.fromBoard(this.board.valuesOf(this.number));
  }

  start(startedAt: number): boolean {
    const { board, number } = this;
    board.setStart(number, startedAt);
    const isStarted = board.swapState(number, SlotState.Loading, SlotState.Running);
    if (!isStarted) board.setState(number, SlotState.Free);
    if (!isStarted || this.flags & SlotFlag.AnnounceStart) this.wakePool();
    return isStarted;
  }

  abortKind(): AbortKind {
    return this.board.abortOf(this.number);
  }

  finish(result: Parcel | undefined, _endedAt: number, durationMs: number): boolean {
    const { board, number } = this;
    board.setDuration(number, durationMs);
    this.hasNews = result !== undefined && board.putResult(number, result);
    board.setState(number, this.hasNews ? SlotState.Done : SlotState.Posted);
    return this.hasNews;
  }

  /** As a message, the answer could be behind any number of others. */
  answerPing(): void {
    this.board.hasAnswered = true;
  }

  private wakePool(): void {
    this.hasNews = false;
    if (this.board.swapPoolListens(false)) this.post([ToPool.Wake]);
  }
}
