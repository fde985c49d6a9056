// A page spends longer on a message than on a tiny task, so a worker sends the outcomes of a batch together. But the
// next task may never end. So each also goes at once to a journal: a port that the page opens only if the bundle is
// late, and otherwise closes unread, which costs it nothing.
import type { HostTimer } from '../host.js';
import { host } from './host.js';

/** A journal costs as much as a few messages, so this many in a row are sent as usual. */
const BEFORE_JOURNAL = 3;
/** A bundle is due at the end of the worker's slice. */
const LATE_MS = 8;
/** A port gives no sign of its end, so a journal counts as read when it has been silent for this long. */
const DRAIN_MS = 50;

export type BundleNotice = { journal: MessagePort } | { bundle: unknown[] };

/** The worker's end. */
export class BundleWriter {
  private journal: MessagePort | undefined = undefined;
  private bundle: unknown[] = [];
  private inARow = 0;

  constructor(private readonly port: MessagePort) {}

  add(message: unknown): void {
    if (this.inARow++ < BEFORE_JOURNAL) return this.port.postMessage(message);
    if (this.journal === undefined) {
      const { port1, port2: journal } = new MessageChannel();
      this.port.postMessage({ journal }, [journal]);
      this.journal = port1;
    }
    this.journal.postMessage(message);
    this.bundle.push(message);
  }

  /** Comes before any other message. */
  flush(): void {
    this.inARow = 0;
    if (this.journal === undefined) return;
    this.port.postMessage({ bundle: this.bundle });
    this.bundle = [];
    this.journal = undefined;
  }
}

/** The page's end. It hands on each message once, from whichever comes first. */
export class BundleReader {
  private journal: MessagePort | undefined = undefined;
  private timer: HostTimer | undefined = undefined;
  private readCount = 0;

  constructor(private readonly onMessage: (message: unknown) => void) {}

  take(notice: BundleNotice): void {
    this.close();
    if ('bundle' in notice) return notice.bundle.slice(this.readCount).forEach((each) => this.onMessage(each));
    this.journal = notice.journal;
    this.readCount = 0;
    this.timer = host.setTimer(() => this.open(), LATE_MS);
  }

  /** The worker has gone. Calls back once a journal that it has left is read. */
  drain(done: () => void, lastCount?: number): void {
    if (this.journal === undefined || this.readCount === lastCount) return (this.close(), done());
    const { readCount } = this;
    this.open();
    host.setTimer(() => host.nextTurn(() => this.drain(done, readCount)), DRAIN_MS);
  }

  private open(): void {
    this.journal!.onmessage = ({ data }) => (this.readCount++, this.onMessage(data));
  }

  private close(): void {
    this.timer?.cancel();
    if (this.journal === undefined) return;
    this.journal.onmessage = null;
    this.journal.close();
    this.journal = undefined;
  }
}
