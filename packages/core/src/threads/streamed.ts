import { host } from '#host';
import type { PostedTask } from '../engine/posted-task.js';
import { releaseWatchers } from '../engine/release-watchers.js';
import { onAbort } from '../task/abort-subscription.js';
import { invalidState, quote } from '../task/errors.js';
import { internalKey } from '../task/shared-state.js';
import { checkSource, openSource, type SourceReader } from '../task/source-reader.js';
import { State } from '../task/task-state.js';
import { isThreadTask } from '../task/thread-call.js';
import { Question } from './pool-side/from-worker/question.js';
import type { Answerer } from './pool-side/from-worker/worker-requests.js';
import { ANSWERER, holds } from './pool-side/transport/lives-here.js';

const AN_ITEM = 'An item of a streamed source';

const SOURCE = /* @__PURE__ */ internalKey('streamed-source');

const sourceOf = (value: object): StreamedSource<unknown> | undefined =>
  SOURCE in value ? (Reflect.get(value, SOURCE) as StreamedSource<unknown>) : undefined;

const argumentsOf = ({ body }: PostedTask): readonly unknown[] => (isThreadTask(body) ? body.args : []);

function releaseSourcesOf(task: PostedTask): void {
  holds(argumentsOf(task), (value) => (sourceOf(value)?.release(task), false));
}

/** The sources that nothing has read or closed. While there are some, each thread task that ends is searched for one. */
let unreadCount = 0;
/** Takes those out of the count that were never given to a task. */
let forgotten: FinalizationRegistry<undefined> | undefined;

function countUnread(change: 1 | -1): void {
  if ((unreadCount += change) > 0) releaseWatchers.add(releaseSourcesOf);
  else releaseWatchers.delete(releaseSourcesOf);
}

/** Stays on the pool's thread, and gives one item each time that a worker asks. */
class StreamedSource<T> {
  private isUnread = true;
  private reader: SourceReader<T> | undefined = undefined;
  /** Why it can be read no more, once a task that had it has been aborted or has ended. */
  private ending: { reason: unknown } | undefined = undefined;
  private closing: Promise<void> | undefined = undefined;
  private readonly readers = new WeakSet<PostedTask>();
  private readonly reads = new Set<Question>();
  private readonly context = host.captureContext();

  constructor(private readonly source: AsyncIterable<T>) {
    countUnread(1);
    (forgotten ??= new FinalizationRegistry(() => countUnread(-1))).register(this, undefined, this);
  }

  /** For code on this thread: a closure, or a task of the UI runner. */
  iterator(): AsyncIterator<T> {
    const done = { done: true, value: undefined } as const;
    return { next: () => this.read() as Promise<IteratorResult<T>>, return: () => this.close().then(() => done) };
  }

  readonly answer: Answerer = (requests, postId, [isLeaving], asker) => {
    const question = new Question(requests, postId, asker);
    question.wait();
    const fail = (error: unknown): unknown =>
      question.reply(State.Failed, error ?? new Error(`A streamed source threw ${error}`), 'The error of a source');
    if (isLeaving) return void this.close().then(() => question.reply(State.Completed, undefined, AN_ITEM), fail);

    const { underWay } = requests.sent;
    // Of tasks that share a worker, the one that asks may be helping the one that was given the source.
    const given = underWay.filter((task) => underWay.length > 1 && this.isGivenTo(task));
    this.tieTo(given[0] ?? asker.task);
    this.reads.add(question);
    const pass = ({ done, value }: IteratorResult<T, unknown>): unknown =>
      done ? question.reply(State.Stopped, undefined, AN_ITEM) : question.reply(State.Completed, value, AN_ITEM);
    const read = (): void =>
      void question
        .work(() => this.read())
        .then(pass, fail)
        .finally(() => this.reads.delete(question));
    // Not at once, since a message may be read in the middle of a transition.
    void Promise.resolve().then(() => (this.context ? this.context.runInAsyncScope(read, undefined, 0) : read()));
  };

  release(task: PostedTask): void {
    if (this.isUnread) this.end(task);
  }

  private isGivenTo(task: PostedTask): boolean {
    return this.readers.has(task) || holds(argumentsOf(task), (value) => sourceOf(value) === this);
  }

  private tieTo(task: PostedTask | undefined): void {
    if (task === undefined || this.ending !== undefined || this.readers.has(task)) return;
    this.readers.add(task);
    this.noteUse();
    // Another attempt would miss the items that this one has read.
    task.extras?.retry?.ruleOut();
    const { signal } = task;
    if (signal.aborted) return this.end(task, signal.reason);
    onAbort(signal, () => this.end(task, signal.reason));
    task.watch({ onFinished: () => this.end(task) });
  }

  private noteUse(): void {
    if (!this.isUnread) return;
    this.isUnread = false;
    forgotten!.unregister(this);
    countUnread(-1);
  }

  private async read(): Promise<IteratorResult<T, unknown>> {
    this.noteUse();
    if (this.ending !== undefined) throw this.ending.reason;
    return this.closing ? { done: true, value: undefined } : (this.reader ??= openSource(this.source)).read();
  }

  private end(task: PostedTask, reason?: unknown): void {
    if (this.ending !== undefined) return;
    this.noteUse();
    reason ??= invalidState('task-ended', `A streamed source was closed when task ${quote(task.name)} ended`);
    this.ending = { reason };
    // A source that is cut short must not pass for a whole one.
    for (const question of this.reads) question.reply(State.Failed, reason, 'The reason for an abort');
    void Promise.resolve()
      .then(() => this.close())
      .catch((error) => task.runner.pool.errors.report(error, task.info()));
  }

  /** Only the first call hears of a failure. */
  private async close(): Promise<void> {
    if (this.closing !== undefined) return;
    this.noteUse();
    spareSocket(this.source);
    await (this.closing = (this.reader ??= openSource(this.source)).close());
  }
}

/** What the program holds. It is an instance, since only those and functions are looked up among the references. */
class Streamed<T> implements AsyncIterable<T> {
  constructor(source: StreamedSource<T>) {
    // Only a copy reads a field, and a copy would be of no use.
    const get = (): never => {
      throw new TypeError('A streamed() source can go only from the thread of a pool to the workers of that pool');
    };
    Object.defineProperties(this, {
      [SOURCE]: { value: source },
      [ANSWERER]: { value: source.answer },
      source: { get, enumerable: true },
    });
  }

  [Symbol.asyncIterator](): AsyncIterator<T> {
    return (sourceOf(this) as StreamedSource<T>).iterator();
  }
}

/** As when a `for await` leaves a server's request early: the response has yet to use the socket. */
function spareSocket(source: object): void {
  if ('httpVersion' in source && typeof (source as { method?: unknown }).method === 'string')
    Reflect.set(source, 'socket', null);
}

/** A loop of `for await` also waits for each promise that a plain iterable gives. */
function asAsync<T>(source: Iterable<T>): AsyncIterable<T> {
  return {
    [Symbol.asyncIterator]() {
      const iterator = source[Symbol.iterator]();
      return {
        async next() {
          const { done, value } = iterator.next();
          return { done, value: await value } as IteratorResult<T>;
        },
        return: async () => (iterator.return?.(), { done: true, value: undefined }),
      };
    },
  };
}

/**
 * Makes a stream, a generator or any other iterable an argument that a thread task reads with `for await`. The source
 * stays on this thread, and an item is read from it only when the task asks for one. It is closed however the task
 * ends, even if that never starts.
 */
export function streamed<T>(source: AsyncIterable<T> | Iterable<T>): AsyncIterable<T> {
  if (source instanceof Streamed) return source;
  const isPlain = !(Symbol.asyncIterator in Object(source)) && Symbol.iterator in Object(source);
  const items = isPlain
    ? asAsync(source as Iterable<T>)
    : checkSource('source', source as AsyncIterable<T>, 'an iterable, an async iterable or a stream');
  // A Node stream keeps its error for the first read. With no listener meanwhile, that would end the process.
  if ('pipe' in items) (items as { on?(event: string, listener: () => void): void }).on?.('error', () => {});
  return new Streamed(new StreamedSource(items));
}
