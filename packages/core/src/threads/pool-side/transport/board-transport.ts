import type { Host } from '../../../host/host.js';
import type { HostThread, ThreadHost } from '../../../host/thread-host.js';
import { Board, boardBytes } from '../../wire/board.js';
import { byteCodec } from '../../wire/byte-codec.js';
import type { Parcel } from '../../wire/parcel.js';
import { type MessageToPool, ToPool, ToThread } from '../../wire/protocol.js';
import { type AbortKind, MAX_SLOTS, type SlotHeader, SlotState } from '../../wire/slots.js';
import type { StartWorker, Transport } from './transport.js';

const WATCH_FOR_MS = 0.05;

/** Reaches a worker through shared memory. One word decides who owns a task, so the pool can take any back at once. */
export class BoardTransport implements Transport {
  readonly thread: HostThread;
  readonly codec: ReturnType<typeof byteCodec>;
  readonly capacity: number;
  readonly takesMore: boolean;
  readonly takesBack = true;
  readonly lagMs = 0;
  private readonly board: Board;
  private published = 0;

  constructor(
    private readonly host: ThreadHost,
    start: StartWorker,
    private readonly clock: Host,
  ) {
    this.takesMore = host.batches;
    this.capacity = host.batches ? MAX_SLOTS : 2;
    const memory = new SharedArrayBuffer(boardBytes(this.capacity));
    this.board = new Board(memory);
    this.board.swapPoolListens(true);
    this.thread = start(memory);
    this.codec = byteCodec(host, this.board.bytes);
  }

  get hasAnswered(): boolean {
    return this.board.hasAnswered;
  }

  set hasAnswered(isSet: boolean) {
    this.board.hasAnswered = isSet;
  }

  put(number: number, targetId: number, flags: number, taskId: number, parcel: Parcel): boolean {
    if (!this.board.putArguments(number, parcel)) return false;
    this.board.fill(number, targetId, flags, taskId);
    return true;
  }

  /** Those that only lack room now had better wait for it. */
  mayPostBehind(parcel: Parcel): boolean {
    return !this.board.couldHold(parcel);
  }

  putPosted(header: SlotHeader, post: () => void): void {
    // Before the message, since a worker drops arguments that it finds no slot for.
    this.board.fill(...header);
    try {
      post();
    } catch (error) {
      this.board.setState(header[0], SlotState.Free);
      throw error;
    }
  }

  publish(tail: number, isDone?: () => boolean): void {
    const { board, clock } = this;
    if (this.published === tail) return;
    const first = this.published;
    const watches = isDone !== undefined && this.host.maySpin && !board.threadSleeps;
    if (watches) board.swapPoolListens(false);
    board.tail = this.published = tail;
    if (board.threadSleeps && board.swapThreadSleeps(false)) this.thread.post([ToThread.Ring]);
    if (!watches) return;
    // Waiting in a loop for a result that is about to come saves waking the event loop.
    const giveUpAt = clock.now() + WATCH_FOR_MS;
    do {
      for (let looks = 0; looks < 32 && board.stateOf(first) < SlotState.Done;) looks++;
    } while (!isDone() && clock.now() < giveUpAt);
    board.swapPoolListens(true);
    isDone();
  }

  stateOf(number: number): SlotState {
    return this.board.stateOf(number);
  }

  needsMessage(state: SlotState): boolean {
    return state === SlotState.Posted;
  }

  headerOf(number: number): SlotHeader {
    return this.board.headerOf(number);
  }

  startOf(number: number): number {
    return this.board.startOf(number);
  }

  takeResult(number: number, isRelayed: boolean): unknown {
    try {
      return this.codec.fromBoard(this.board.valuesOf(number), isRelayed)[0];
    } finally {
      this.board.releaseResult(number);
    }
  }

  durationOf(number: number): number {
    return this.board.durationOf(number);
  }

  release(number: number): void {
    this.board.releaseArguments(number);
  }

  onMessage(message: MessageToPool): void {
    if (message[0] === ToPool.Wake) this.board.swapPoolListens(true);
  }

  takeBack(number: number, evenIfLoading: boolean): boolean {
    const { board } = this;
    if (board.swapState(number, SlotState.Queued, SlotState.Free)) return true;
    return evenIfLoading && board.swapState(number, SlotState.Loading, SlotState.Abandoned);
  }

  argumentsOf(number: number): Parcel {
    return this.board.takeArguments(number);
  }

  markAborted(number: number, kind: AbortKind): void {
    this.board.setAbort(number, kind);
  }
}
