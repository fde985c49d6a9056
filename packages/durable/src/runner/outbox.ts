import { READY, type Doorbell } from '../queue/doorbell.js';
import type { QueueConnection } from '../queue/queue-connection.js';
import { HeldByTransaction, type NewJob } from '../stores/jobs.js';
import type { Store } from '../stores/store.js';

interface WaitingPost {
  job: NewJob;
  resolve(jobId: string): void;
  reject(error: unknown): void;
}

const MAX_BATCH_POSTS = 200;
const MAX_BATCH_CHARACTERS = 2_000_000;
/** A few free posts make a write, so that the server works on some while this thread prepares others. */
const FREE_BATCH_POSTS = 8;
const MAX_FREE_WRITES = 16;

/** Posts must keep their order only if they have this in common. */
const trackOf = ({ debounce, line, jobId }: NewJob): string => debounce ?? line ?? jobId;

/**
 * Writes posts in the order they were made, awaited or not. As a rule one write is under way at a time, because two
 * could overtake each other, and the posts that gather meanwhile share the next one.
 *
 * A post with neither key nor id is free: no promise rests on its order. On Redis, whose one connection keeps the
 * order anyway unless a write is retried, several writes of those may be under way together.
 *
 * A write that meets a caller's open transaction is split by key, so that only the key which must wait does.
 */
export class Outbox {
  readonly #connection: QueueConnection;
  readonly #work: Doorbell;
  readonly #pipelines: boolean;
  readonly #writes = new Set<Promise<void>>();
  readonly #sidetracks = new Map<string, { waiting: WaitingPost[]; done: Promise<void> }>();
  #waiting: WaitingPost[] = [];
  /** What is under way must end before another write begins. */
  #isExclusive = false;
  #starting: Promise<void> | undefined;

  constructor(connection: QueueConnection, work: Doorbell, pipelines: boolean) {
    this.#connection = connection;
    this.#work = work;
    this.#pipelines = pipelines;
  }

  /** Resolves to the id under which the job is stored. */
  send(job: NewJob): Promise<string> {
    return new Promise((resolve, reject) => {
      this.#waiting.push({ job, resolve, reject });
      this.#starting ??= Promise.resolve().then(() => {
        this.#starting = undefined;
        this.#startWrites();
      });
    });
  }

  /** Resolves once every post so far has settled. */
  async flush(): Promise<void> {
    await this.#starting;
    while (this.#writes.size > 0) await Promise.all(this.#writes);
    await Promise.all([...this.#sidetracks.values()].map(({ done }) => done));
  }

  #isFree({ job }: WaitingPost): boolean {
    return this.#pipelines && job.line === undefined && job.debounce === undefined && !job.mayExist;
  }

  #startWrites(): void {
    const writes = this.#writes;
    while (this.#waiting.length > 0) {
      const isFree = this.#isFree(this.#waiting[0]);
      if (writes.size > 0 && (this.#isExclusive || !isFree || writes.size >= MAX_FREE_WRITES)) return;
      const { batch, size } = this.#takeBatch(this.#waiting, isFree);
      // Large ones would share the time limit of each other's journey.
      this.#isExclusive = !isFree || size > MAX_BATCH_CHARACTERS / MAX_FREE_WRITES;
      const write: Promise<void> = this.#settle(batch).then(() => {
        writes.delete(write);
        this.#startWrites();
      });
      writes.add(write);
    }
  }

  #takeBatch(waiting: WaitingPost[], isFree: boolean): { batch: WaitingPost[]; size: number } {
    const share = isFree ? Math.max(FREE_BATCH_POSTS, waiting.length / MAX_FREE_WRITES) : Infinity;
    const most = Math.min(waiting.length, share, MAX_BATCH_POSTS);
    let count = 0;
    let size = 0;
    for (; count < most && size < MAX_BATCH_CHARACTERS; count++) {
      if (isFree && !this.#isFree(waiting[count])) break;
      size += waiting[count].job.data.length;
    }
    return { batch: waiting.splice(0, count), size };
  }

  async #settle(posts: readonly WaitingPost[]): Promise<void> {
    const batch = posts.filter((post) => !this.#sidetracks.get(trackOf(post.job))?.waiting.push(post));
    if (batch.length === 0) return;
    try {
      const isWritten = await this.#connection.request((store) =>
        this.#write(store, batch).then(
          () => true,
          (error: unknown) => (error instanceof HeldByTransaction ? false : Promise.reject(error)),
        ),
      );
      if (!isWritten) for (const post of batch) this.#sidetrack(post);
    } catch (error) {
      // Those behind fail too: they must not take a failed post's turn, nor wait out a time limit each.
      for (const { reject } of [...batch, ...this.#waiting]) reject(error);
      this.#waiting = [];
    }
  }

  #sidetrack(post: WaitingPost): void {
    const track = trackOf(post.job);
    if (this.#sidetracks.get(track)?.waiting.push(post)) return;
    const waiting = [post];
    const writeAll = async (): Promise<void> => {
      while (waiting.length > 0) {
        const { batch } = this.#takeBatch(waiting, false);
        await this.#connection
          .request((store) => this.#write(store, batch))
          .catch((error: unknown) => [...batch, ...waiting.splice(0)].forEach(({ reject }) => reject(error)));
      }
      this.#sidetracks.delete(track);
    };
    this.#sidetracks.set(track, { waiting, done: Promise.resolve().then(writeAll) });
  }

  async #write(store: Store, batch: readonly WaitingPost[]): Promise<void> {
    // Of the posts with one id the first counts, and of those with one debounce key the last.
    const identityOf = ({ debounce, jobId }: NewJob): string => debounce ?? jobId;
    const distinct = new Map<string, NewJob>();
    for (const { job } of batch) if (job.debounce || !distinct.has(job.jobId)) distinct.set(identityOf(job), job);
    const jobIds = await store.add([...distinct.values()]);
    const stored = new Map([...distinct.keys()].map((identity, at) => [identity, jobIds[at]]));
    this.#work.ring(READY);
    for (const { job, resolve } of batch) resolve(stored.get(identityOf(job))!);
  }
}
