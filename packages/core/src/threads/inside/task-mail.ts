import type { Port } from '../../host/thread-host.js';
import { type Board, SlotState } from '../wire/board.js';

/** What has come by message for a task that has not started. */
export interface Mail {
  values?: unknown[];
  /** Counts only without `values`: their message has come, and could not be read. */
  loss?: { cause: unknown };
  abort?: { reason: unknown };
}

/** Keeps the messages that go with a slot until the thread gets to that slot. */
export class TaskMail {
  private readonly bySlot = new Map<number, Mail>();
  private onMessage: (() => void) | undefined = undefined;

  constructor(
    private readonly board: Board,
    private readonly port: Port,
  ) {}

  /** Mail for a task that was taken back is dropped. */
  keep(number: number, mail: Mail): void {
    const state = this.board.stateOf(number);
    if (state === SlotState.Queued || state === SlotState.Loading)
      this.bySlot.set(number, { ...mail, ...this.bySlot.get(number) });
  }

  get(number: number): Mail | undefined {
    return this.bySlot.size > 0 ? this.bySlot.get(number) : undefined;
  }

  discard(number: number): void {
    if (this.bySlot.size > 0) this.bySlot.delete(number);
  }

  /** In a browser, a slot may be seen before its messages have come. */
  async waitUntil(isComplete: () => boolean): Promise<void> {
    while (!isComplete()) {
      if (!this.port.receive()) await new Promise<void>((resolve) => (this.onMessage = resolve));
      this.onMessage = undefined;
    }
  }

  /** Any message may be the one that is waited for. */
  noteMessage(): void {
    this.onMessage?.();
  }
}
