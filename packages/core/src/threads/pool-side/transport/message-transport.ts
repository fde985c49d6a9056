import type { HostThread, ThreadHost } from '../../../host/thread-host.js';
import { byteCodec } from '../../wire/byte-codec.js';
import { messageCodec } from '../../wire/message-codec.js';
import { PageCodec } from '../../wire/page-codec.js';
import { type Codec, keepParcel, type PackedValues, type Parcel } from '../../wire/parcel.js';
import { Ending, type MessageToPool, ToPool, ToThread } from '../../wire/protocol.js';
import { MAX_SLOTS, NUMBER_MASK, type SlotHeader, SlotFlag, SlotState } from '../../wire/slots.js';
import type { StartWorker, Transport } from './transport.js';

const MANY_TASKS = 32;

/**
 * Reaches a worker by messages alone. The worker has one batch at a time, which is one message. It tells of each
 * start before it happens, so a crash is blamed exactly, and only it can give a task back.
 */
export class MessageTransport implements Transport {
  readonly thread: HostThread;
  readonly codec: Codec;
  readonly capacity = MAX_SLOTS;
  readonly takesBack = false;
  /** A worker's slice, after which it sends what it has held, and as long again for asking it. */
  readonly lagMs = 10;
  hasAnswered = false;
  /** The batch, whose numbers follow each other. A task with a message of its own has no parcel. */
  private tasks: [header: SlotHeader, parcel?: Parcel][] = [];
  private readsBytes: boolean;
  private isSent = false;
  private isRecalled = false;
  /** How many of the batch have started, and how many the worker may start. */
  private startedCount = 0;
  private keptCount = Infinity;
  /** When the last start was, and the one before it, whose outcome may have told of the last. */
  private startedAt = 0;
  private earlierStart = 0;

  constructor(host: ThreadHost, start: StartWorker) {
    const bytes = byteCodec(host);
    this.readsBytes = host.isPage !== true;
    this.codec = host.isPage ? new PageCodec(messageCodec(host), () => (this.announceBytes(), bytes)) : bytes;
    this.thread = start(undefined);
  }

  get takesMore(): boolean {
    return !this.isSent && !this.isRecalled;
  }

  put(number: number, targetId: number, flags: number, taskId: number, parcel: Parcel): boolean {
    // Another worker's codec may have made it.
    if (parcel.copies === undefined) this.announceBytes();
    // What has attachments may be refused by the platform, and must not take the batch with it.
    if (parcel.attachments !== undefined || this.isSent) return false;
    this.tasks.push([[number, targetId, flags | SlotFlag.ArgumentsPosted, taskId], keepParcel(parcel)]);
    return true;
  }

  mayPostBehind(): boolean {
    return false;
  }

  putPosted(header: SlotHeader, post: () => void): void {
    post();
    this.tasks.push([header]);
    this.isSent = true;
  }

  publish(): void {
    if (this.isSent || this.tasks.length === 0) return;
    this.isSent = true;
    const message: (number | PackedValues)[] = [ToThread.Tasks];
    for (const [header, parcel] of this.tasks) message.push(...header, [parcel!.copies ?? parcel!.bytes]);
    this.thread.post(message);
    if (this.isRecalled) this.thread.post([ToThread.Recall]);
  }

  stateOf(number: number): SlotState {
    return this.indexOf(number) < this.startedCount ? SlotState.Running : SlotState.Queued;
  }

  needsMessage(): boolean {
    return true;
  }

  headerOf(number: number): SlotHeader {
    return this.tasks[this.indexOf(number)][0];
  }

  startOf(number: number): number {
    return this.indexOf(number) === this.startedCount - 1 ? this.startedAt : this.earlierStart;
  }

  release(number: number): void {
    if (this.indexOf(number) < this.tasks.length - 1) return;
    this.tasks = [];
    this.isSent = this.isRecalled = false;
    this.startedCount = 0;
    this.keptCount = Infinity;
  }

  onMessage(message: MessageToPool): void {
    if (message[0] === ToPool.Started) this.noteStart(message[2]);
    else if (message[0] === ToPool.Outcome && message[2] & Ending.StartsNext)
      this.noteStart(this.startedAt + message[4]);
    // It may answer for a batch that the pool has taken back since.
    else if (message[0] === ToPool.GaveBack && this.tasks.length > 0)
      this.keptCount = Math.min(this.keptCount, this.indexOf(message[1]));
    else if (message[0] === ToPool.Pong) this.hasAnswered = true;
  }

  takeBack(number: number): boolean {
    const index = this.indexOf(number);
    if (index >= this.keptCount) return true;
    // The worker keeps the first, which may be the only place where its buffers are.
    if (this.isRecalled || index === 0 || index < this.startedCount) return false;
    if (this.isSent) this.thread.post([ToThread.Recall]);
    this.isRecalled = true;
    return false;
  }

  argumentsOf(number: number): Parcel {
    return this.tasks[this.indexOf(number)][1]!;
  }

  freeze(): void {
    this.keptCount = this.startedCount;
  }

  private announceBytes(): void {
    if (!this.readsBytes) this.thread.post([ToThread.ExpectBytes]);
    this.readsBytes = true;
  }

  private noteStart(time: number): void {
    if (this.tasks.length - ++this.startedCount > MANY_TASKS) this.thread.expectMany?.();
    this.earlierStart = this.startedAt;
    this.startedAt = time;
  }

  private indexOf(number: number): number {
    return (number - this.tasks[0][0][0]) & NUMBER_MASK;
  }
}
