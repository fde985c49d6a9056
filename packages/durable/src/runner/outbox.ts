import type { TaskPriority } from 'taskloom';
import type { Envelope } from '../formats/envelope.js';
import { URGENT, type Doorbell } from '../queue/doorbell.js';
import type { QueueConnection } from '../queue/queue-connection.js';
import type { QueueLayout } from '../queue/queue-layout.js';
import type { Place } from '../stores/jobs.js';

export interface Post {
  jobId: string;
  name: string;
  /** The caller chose the id, so some lane may hold it already. */
  mayExist: boolean;
  key: string | undefined;
  priority: TaskPriority;
  delayMs: number;
  envelope: Envelope;
}

interface WaitingPost {
  post: Post;
  resolve(place: Place): void;
  reject(error: unknown): void;
}

/** BullMQ runs a job with no priority before all others, so each level is given one. */
const RANKS: Record<TaskPriority, number> = { 'user-blocking': 1, 'user-visible': 2, 'best-effort': 3 };

const MAX_BATCH_POSTS = 200;
const MAX_BATCH_CHARACTERS = 2_000_000;
/** A few free posts make a write, so that the server works on some while this thread prepares others. */
const FREE_BATCH_POSTS = 8;
const MAX_FREE_WRITES = 16;

/**
 * Writes posts in the order they were made, awaited or not. As a rule one write is under way at a time, because two
 * could overtake each other, and the posts that gather meanwhile share the next one.
 *
 * A post with neither key nor id is free: no promise rests on its order. On Redis, whose one connection keeps the
 * order anyway unless a write is retried, several writes of those may be under way together.
 */
export class Outbox {
  readonly #connection: QueueConnection;
  readonly #work: Doorbell;
  readonly #pipelines: boolean;
  readonly #writes = new Set<Promise<void>>();
  #waiting: WaitingPost[] = [];
  /** What is under way must end before another write begins. */
  #isExclusive = false;
  #starting: Promise<void> | undefined;

  constructor(connection: QueueConnection, work: Doorbell, pipelines: boolean) {
    this.#connection = connection;
    this.#work = work;
    this.#pipelines = pipelines;
  }

  /** Resolves to where the task with this id is stored. */
  send(post: Post): Promise<Place> {
    return new Promise((resolve, reject) => {
      this.#waiting.push({ post, resolve, reject });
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
  }

  #isFree({ post }: WaitingPost): boolean {
    return this.#pipelines && post.key === undefined && !post.mayExist;
  }

  #startWrites(): void {
    const writes = this.#writes;
    while (this.#waiting.length > 0) {
      const isFree = this.#isFree(this.#waiting[0]);
      if (writes.size > 0 && (this.#isExclusive || !isFree || writes.size >= MAX_FREE_WRITES)) return;
      const { batch, size } = this.#takeBatch(isFree);
      // Large ones would share the time limit of each other's journey.
      this.#isExclusive = !isFree || size > MAX_BATCH_CHARACTERS / MAX_FREE_WRITES;
      const write: Promise<void> = this.#settle(batch).then(() => {
        writes.delete(write);
        this.#startWrites();
      });
      writes.add(write);
    }
  }

  #takeBatch(isFree: boolean): { batch: WaitingPost[]; size: number } {
    const waiting = this.#waiting;
    const share = isFree ? Math.max(FREE_BATCH_POSTS, waiting.length / MAX_FREE_WRITES) : Infinity;
    const most = Math.min(waiting.length, share, MAX_BATCH_POSTS);
    let count = 0;
    let size = 0;
    for (; count < most && size < MAX_BATCH_CHARACTERS; count++) {
      if (isFree && !this.#isFree(waiting[count])) break;
      size += waiting[count].post.envelope.body.length;
    }
    return { batch: waiting.splice(0, count), size };
  }

  async #settle(batch: readonly WaitingPost[]): Promise<void> {
    const posts = batch.map(({ post }) => post);
    try {
      const places = await this.#connection.request((layout) => this.#write(layout, posts));
      batch.forEach(({ resolve }, index) => resolve(places[index]));
    } catch (error) {
      // Those behind fail too: they must not take a failed post's turn, nor wait out a time limit each.
      for (const { reject } of [...batch, ...this.#waiting]) reject(error);
      this.#waiting = [];
    }
  }

  async #write(layout: QueueLayout, posts: readonly Post[]): Promise<Place[]> {
    const firstOfEach = new Map<string, Post>();
    for (const post of posts) if (!firstOfEach.has(post.jobId)) firstOfEach.set(post.jobId, post);
    const distinct = [...firstOfEach.values()];
    const homes = await layout.add(() =>
      distinct.map(({ jobId, name, mayExist, key, priority, delayMs, envelope }) => {
        const rank = key === undefined ? RANKS[priority] : 0;
        return { lane: layout.laneFor(key), jobId, name, mayExist, delayMs, data: envelope, priority: rank };
      }),
    );
    const places = new Map<string, Place>();
    const hints = new Set<string>();
    distinct.forEach(({ jobId, priority }, at) => {
      places.set(jobId, { lane: homes[at], jobId });
      hints.add(`${priority === 'user-blocking' ? URGENT : ''}${layout.lanes.indexOf(homes[at])}`);
    });
    for (const hint of hints) this.#work.ring(hint);
    return posts.map(({ jobId }) => places.get(jobId)!);
  }
}
