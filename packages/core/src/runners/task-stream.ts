import type { ItemSink, PostedTask, TaskWatcher } from '../engine/posted-task.js';
import { Deferred } from '../task/deferred.js';
import { Flag, Place, State } from '../task/task-state.js';
import type { Outcome } from '../task/task-types.js';
import { STREAM_WINDOW } from '../task/thread-call.js';

/** The reading end of a generator on a thread. */
export class TaskStream<T> implements AsyncIterableIterator<T>, ItemSink, TaskWatcher {
  private items: T[] = [];
  private readonly readers: Deferred<IteratorResult<T>>[] = [];
  /** How many more items the thread may send. */
  private credit = STREAM_WINDOW;
  /** How the generator ended, kept back until the items before that have been read. */
  private ending: Outcome<unknown> | undefined = undefined;
  /** The reader has been given the end or the error, or has left. */
  private isOver = false;
  /** An abort has dropped items that the reader never saw, so the stream must not look complete. */
  private hasGap = false;

  constructor(private readonly task: PostedTask) {
    task.needExtras().stream = this;
    task.watch(this);
  }

  /** Whether the thread can do nothing until the reader goes on. */
  get waitsForReader(): boolean {
    return this.credit === 0 && !this.task.has(Flag.Aborted);
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  next(): Promise<IteratorResult<T>> {
    const reader = new Deferred<IteratorResult<T>>();
    this.task.flags |= Flag.Observed;
    this.readers.push(reader);
    this.deliver();
    return reader.promise;
  }

  /** Leaves the stream, and resolves once the generator has cleaned up. */
  async return(value?: unknown): Promise<IteratorResult<T>> {
    const { task } = this;
    this.isOver = true;
    task.cancel();
    if (task.place !== Place.Gone) await new Promise<void>((resolve) => task.watch({ onFinished: () => resolve() }));
    return { done: true, value };
  }

  push(item: T): void {
    // Another attempt would give the first items twice.
    this.task.extras!.retry?.ruleOut();
    this.credit--;
    if (this.task.has(Flag.Aborted)) return void (this.hasGap = true);
    this.items.push(item);
    this.deliver();
  }

  /** The generator has ended, and its thread is free. The task keeps its turn while items are unread. */
  close(ending: Outcome<unknown>): void {
    this.ending = ending;
    this.task.place = Place.Running;
    this.task.thread = undefined;
    this.deliver();
  }

  onAborted(): void {
    this.hasGap ||= this.items.length > 0;
    this.items = [];
    this.deliver();
  }

  onEnded(): void {
    this.items = [];
    this.answerReaders();
  }

  private deliver(): void {
    const { task, ending } = this;
    this.answerReaders();
    if (ending === undefined) {
      const room = STREAM_WINDOW - this.items.length - this.credit;
      if (room < STREAM_WINDOW / 2 || task.thread === undefined) return;
      this.credit += room;
      task.thread.grantCredit(task, room);
    } else if (this.items.length === 0) {
      this.ending = undefined;
      if (ending.ok && !this.hasGap) task.runner.complete(task, undefined);
      else task.runner.fail(task, ending.ok ? task.abortReason : ending.error);
    }
  }

  private answerReaders(): void {
    const { task, readers } = this;
    while (readers.length > 0 && this.items.length > 0)
      readers.shift()!.resolve({ done: false, value: this.items.shift()! });
    if (!task.hasEnded) return;
    for (const reader of readers.splice(0)) {
      if (this.isOver || task.state === State.Completed) reader.resolve({ done: true, value: undefined });
      else reader.reject(task.error);
      this.isOver = true;
    }
  }
}
