import { createHash } from 'node:crypto';
import type { Store, Subscriber } from '../stores/store.js';
import { sleep } from '../time/sleep.js';
import type { QueueConnection } from './queue-connection.js';

/** How often a listener looks for itself, in case it missed a ring. */
export const POLL_MS = 2000;

/** On the 'work' bell, a word is READY or CANCEL. On 'ended', it is a job's id. */
export const READY = 'ready';
export const CANCEL = 'cancel';

/** After a message, rings gather for 2 ms for each one that it carried: the busier, the longer, up to this. */
const MAX_GAP_MS = 25;
/** PostgreSQL's limit is 8000. */
const MAX_MESSAGE_BYTES = 7900;

/**
 * Tells a queue's other processes where to look. A ring is only a hint: it may be lost, and on Redis it may come
 * from a queue of the same name in another database. A listener acts on what it then finds in the store.
 */
export class Doorbell {
  readonly channel: string;
  readonly #connection: QueueConnection;
  readonly #words = new Set<string>();
  #rings = 0;
  #sending: Promise<void> | undefined;

  constructor(connection: QueueConnection, topic: 'work' | 'ended') {
    this.#connection = connection;
    // A PostgreSQL channel's name is too short for a queue's.
    this.channel = `taskloom_${topic}_${createHash('sha256').update(connection.name).digest('hex').slice(0, 32)}`;
  }

  /** `word` is ASCII without a space. */
  ring(word: string): void {
    this.#words.add(word);
    this.#rings++;
    this.#sending ??= this.#send();
  }

  /** Resolves once every ring so far was sent or lost. */
  async flush(): Promise<void> {
    await this.#sending;
  }

  listen(store: Store, onWords: (words: string[]) => void, otherwise: Omit<Subscriber, 'onMessage'>): void {
    store.subscribe(this.channel, { onMessage: (text) => onWords(text.split(' ')), ...otherwise });
  }

  async #send(): Promise<void> {
    await Promise.resolve();
    while (this.#words.size > 0) {
      const message = this.#takeMessage();
      const gapMs = this.#words.size > 0 ? 0 : Math.min(2 * this.#rings, MAX_GAP_MS);
      this.#rings = 0;
      await this.#connection
        .tryOnce((store) => store.publish(this.channel, message), POLL_MS)
        .catch(() => this.#words.clear());
      if (gapMs > 0) await sleep(gapMs, this.#connection.closed);
    }
    this.#sending = undefined;
  }

  #takeMessage(): string {
    let message = '';
    for (const word of this.#words) {
      if (message.length + word.length >= MAX_MESSAGE_BYTES) break;
      message += message ? ` ${word}` : word;
      this.#words.delete(word);
    }
    return message;
  }
}
