import type { Port } from '../../host/thread-host.js';
import type { PackedValues } from '../wire/parcel.js';
import type { Intake } from './intake.js';
import type { PoolLink } from './pool-link.js';

/** What has come by message for a task that has not started. */
export interface Mail {
  values?: PackedValues;
  /** Counts only without `values`: their message has come, and could not be read. */
  loss?: { cause: unknown };
  abort?: { reason: unknown };
  /** The abort is more than a shutdown's signal. */
  isCancelled?: true;
}

/** Keeps the messages that go with a slot until the thread gets to that slot. */
export class TaskMail {
  private readonly bySlot = new Map<number, Mail>();
  private onMessage: (() => void) | undefined = undefined;

  constructor(
    private readonly intake: Intake,
    private readonly port: Port,
    private readonly link: PoolLink,
  ) {}

  /** Mail for a task that was taken back is dropped. */
  keep(number: number, mail: Mail): void {
    if (this.intake.isWaiting(number)) this.bySlot.set(number, Object.assign(mail, this.get(number)));
    else if (mail.values !== undefined) this.link.discard(mail.values);
  }

  get(number: number): Mail | undefined {
    return this.bySlot.size > 0 ? this.bySlot.get(number) : undefined;
  }

  /** The arguments that have come for a slot. Throws an UnreadableValues. */
  open(number: number): unknown[] {
    const mail = this.bySlot.get(number);
    if (mail?.values === undefined) return [];
    const { values } = mail;
    mail.values = undefined;
    return this.link.unpack(values);
  }

  discard(number: number): void {
    if (this.bySlot.size === 0) return;
    const values = this.bySlot.get(number)?.values;
    if (values !== undefined) this.link.discard(values);
    this.bySlot.delete(number);
  }

  /** The mail of tasks that have been given back goes with them. */
  discardGivenBack(): void {
    for (const number of this.bySlot.keys()) if (!this.intake.isWaiting(number)) this.discard(number);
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
