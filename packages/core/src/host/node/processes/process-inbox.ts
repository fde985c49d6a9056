import { readSync } from 'node:fs';
import { performance } from 'node:perf_hooks';
import type { PortListener } from '../../thread-host.js';
import { FrameKind, HEAD_BYTES, readFrame } from './process-frames.js';

export interface InboxListener extends PortListener {
  onNotice(notice: unknown): void;
}

export const READ_BYTES = 64 * 1024;

/** A look that finds nothing costs an exception, and a task may ask for its cancel in a tight loop. */
const LOOK_EVERY_MS = 5;
/** Enough to empty a full pipe. */
const MOST_READS_IN_A_ROW = 4;

/** Puts the bytes that come from another process together into messages. */
export class Inbox {
  private readonly head = Buffer.alloc(HEAD_BYTES);
  /** The head or the body that is being filled. */
  private part: Buffer = this.head;
  private filled = 0;
  private isTaking = false;
  private lookedAt = -Infinity;
  private readsInARow = 0;
  private spare: Buffer | undefined = undefined;

  constructor(private readonly listener: InboxListener) {}

  /** Keeps no hold on `chunk`. */
  take(chunk: Buffer): void {
    this.isTaking = true;
    try {
      for (let at = 0; at < chunk.length;) at = this.takeFrom(chunk, at);
    } finally {
      this.isTaking = false;
    }
  }

  /**
   * Takes what waits in `fd`, which must not block, ahead of the event loop. False if nothing does. A loop of looks
   * ends with what was there at its start, or a writer that is faster than the listener would hold this side for ever.
   */
  look(fd: number): boolean {
    if (this.isTaking || performance.now() - this.lookedAt < LOOK_EVERY_MS) return false;
    const spare = (this.spare ??= Buffer.allocUnsafe(READ_BYTES));
    let count = 0;
    try {
      count = readSync(fd, spare);
    } catch {
      // Nothing waits, or there is a fault, of which the event loop will tell.
    }
    if (count > 0) this.take(spare.subarray(0, count));
    if (count < READ_BYTES || ++this.readsInARow === MOST_READS_IN_A_ROW) {
      this.lookedAt = performance.now();
      this.readsInARow = 0;
    }
    return count > 0;
  }

  private takeFrom(chunk: Buffer, at: number): number {
    const { head, part } = this;
    if (part === head && this.filled === 0 && at + HEAD_BYTES <= chunk.length) {
      const end = at + HEAD_BYTES + chunk.readUInt32LE(at);
      if (end <= chunk.length) {
        this.deliver(chunk[at + 4], chunk.subarray(at + HEAD_BYTES, end));
        return end;
      }
    }
    const count = chunk.copy(part, this.filled, at);
    this.filled += count;
    if (this.filled === part.length) {
      this.filled = 0;
      this.part = part === head ? Buffer.allocUnsafe(head.readUInt32LE()) : head;
      if (part !== head) this.deliver(head[4], part);
    }
    return at + count;
  }

  private deliver(kind: FrameKind, body: Buffer): void {
    let message: unknown;
    try {
      message = readFrame(kind, body);
    } catch (error) {
      if (kind !== FrameKind.Notice) this.listener.onUnreadable(error);
      return;
    }
    if (kind === FrameKind.Notice) this.listener.onNotice(message);
    else this.listener.onMessage(message);
  }
}
