import type { Host } from '../../host/host.js';
import type { Codec, Parcel } from '../wire/parcel.js';
import { ToPool } from '../wire/protocol.js';
import { NUMBER_MASK, numberAfter, type SlotHeader } from '../wire/slots.js';
import type { Intake, Post } from './intake.js';

/**
 * After a task that takes longer, the rest of its batch goes back. So the pool can kill a thread that has been silent
 * for much longer than this, and be sure that no other task has begun there.
 */
const OVERRUN_MS = 10;

/** Takes tasks from the batch that a message has brought. The pool sends the next when it has heard of them all. */
export class MessageIntake implements Intake {
  number = 0;
  targetId = 0;
  flags = 0;
  taskId = 0;
  private batch: SlotHeader[] = [];
  /** The index of the next task to claim, and of the first whose start the pool has not been told of. */
  private next = 0;
  private untold = 0;
  private expectedNumber = 0;
  private movedAt = 0;
  private isDropped = false;

  constructor(
    readonly codec: Codec,
    private readonly post: Post,
    private readonly clock: Host,
  ) {}

  add(header: SlotHeader): void {
    // A recap repeats what has come already.
    if (header[0] !== this.expectedNumber) return;
    this.expectedNumber = numberAfter(header[0]);
    if (this.untold === this.batch.length) {
      this.batch = [];
      this.next = this.untold = 0;
      this.movedAt = this.clock.now();
    }
    this.batch.push(header);
  }

  hasWork(): boolean {
    return this.next < this.batch.length;
  }

  claim(): boolean {
    if (!this.hasWork()) return false;
    this.isDropped = false;
    [this.number, this.targetId, this.flags, this.taskId] = this.batch[this.next++];
    return true;
  }

  isWaiting(number: number): boolean {
    const { batch } = this;
    const index = batch.length === 0 ? -1 : (number - batch[0][0]) & NUMBER_MASK;
    return index >= Math.min(this.next, this.untold) && index < batch.length;
  }

  start(startedAt: number): boolean {
    if (this.isDropped) return false;
    if (this.untold >= this.next) return true;
    this.untold++;
    this.post([ToPool.Started, this.number, startedAt]);
    return true;
  }

  finish(_result: Parcel | undefined, endedAt: number): boolean {
    if (endedAt - this.movedAt > OVERRUN_MS) this.giveBack();
    this.movedAt = endedAt;
    return false;
  }

  promiseNext(isLoaded: (targetId: number) => boolean): boolean {
    if (!this.hasWork() || !isLoaded(this.batch[this.next][1])) return false;
    this.untold++;
    return true;
  }

  giveBack(): void {
    // The first stays, since buffers may have moved with it.
    const [first] = this.batch.splice(Math.max(this.next, this.untold, 1));
    if (first !== undefined) this.post([ToPool.GaveBack, first[0]]);
  }

  drop(): void {
    this.batch.length = this.next = this.untold;
    this.isDropped = true;
  }

  answerPing(): void {
    this.post([ToPool.Pong]);
  }
}
