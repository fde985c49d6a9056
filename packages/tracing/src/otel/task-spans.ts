import {
  type AsyncContext,
  Flag,
  type Instrument,
  messageOf,
  Place,
  type PoolCore,
  type PostedTask,
  STATUSES,
} from '#core';
import { type Context, context, type Span, SpanStatusCode, trace } from '@opentelemetry/api';
import type { Closure } from 'taskloom';
import { attributesOf } from './series.js';

/** What is known of a task's span so far. Times are on the pool's monotonic clock. */
interface Draft {
  parent: Context;
  queuedAt: number;
  startedAt?: number;
  endedAt?: number;
  threadId?: number;
  /** The task that it is the reply of. */
  repliesTo?: Draft;
  /** Its attempts that another followed. One span covers them all. */
  failures?: { error: unknown; at: number }[];
  span?: Span;
  /** Turns the draft's times into those of the wall clock. It is fixed as the span starts. */
  clockOffset?: number;
}

const exceptionOf = (error: unknown): Error | string => (error instanceof Error ? error : messageOf(error));

/**
 * Makes a span of each task's run. Starting or ending a span runs the application's samplers and processors,
 * so neither happens inside a transition: a thread task's span is made afterwards, with the thread's times.
 */
export class TaskSpans implements Instrument, Disposable {
  private readonly tracer = trace.getTracer('taskloom');
  /** The tasks whose spans have yet to end. */
  private readonly drafts = new Map<PostedTask, Draft>();
  private finished: PostedTask[] = [];

  constructor(private readonly pool: PoolCore) {}

  onCreated(task: PostedTask, poster: AsyncContext | undefined): void {
    const draft: Draft = { parent: context.active(), queuedAt: this.pool.host.now() };
    poster?.runInAsyncScope(() => (draft.parent = context.active()), undefined, undefined);
    this.drafts.set(task, draft);
  }

  onReply(task: PostedTask, reply: PostedTask): void {
    const original = this.drafts.get(task);
    // Where there is no async context, this is the only way to the poster's span.
    if (original !== undefined)
      Object.assign(this.drafts.get(reply)!, { repliesTo: original, parent: original.parent });
  }

  onDue(task: PostedTask): void {
    const draft = this.drafts.get(task);
    if (draft !== undefined && draft.failures === undefined) draft.queuedAt = this.pool.host.now();
  }

  onStatus(task: PostedTask): void {
    if (task.hasEnded && task.place === Place.Gone) this.finishSoon(task);
  }

  wrapClosure(task: PostedTask, closure: Closure<unknown>): Closure<unknown> {
    const draft = this.drafts.get(task);
    if (draft === undefined) return closure;
    return (running) => {
      // A reply links to its task's span, which may not have been made yet.
      if (draft.repliesTo !== undefined) this.endFinished();
      draft.startedAt ??= this.pool.host.now();
      if (draft.span === undefined) this.reportingErrors(task, () => this.start(task, draft));
      if (draft.span === undefined) return closure(running);
      return context.with(trace.setSpan(draft.parent, draft.span), closure, undefined, running);
    };
  }

  onThreadRun(task: PostedTask, threadId: number, startedAt: number, endedAt: number): void {
    const draft = this.drafts.get(task);
    if (draft !== undefined) Object.assign(draft, { threadId, startedAt: draft.startedAt ?? startedAt, endedAt });
  }

  onRetry(task: PostedTask, error: unknown): void {
    const draft = this.drafts.get(task);
    if (draft === undefined) return;
    (draft.failures ??= []).push({ error, at: this.pool.host.now() });
    draft.endedAt = undefined;
  }

  onReleased(task: PostedTask): void {
    const draft = this.drafts.get(task);
    if (draft === undefined) return;
    draft.endedAt ??= this.pool.host.now();
    if (task.hasEnded) this.finishSoon(task);
  }

  /** Ends the spans that are open too, or their children would have no parent. */
  [Symbol.dispose](): void {
    this.endFinished();
    for (const [task, draft] of this.drafts) if (draft.span !== undefined) this.finished.push(task);
    this.endFinished();
    this.drafts.clear();
  }

  private finishSoon(task: PostedTask): void {
    if (this.finished.push(task) > 1) return;
    void Promise.resolve().then(() => this.pool.host.runDetached(() => this.endFinished()));
  }

  private endFinished(): void {
    const { finished } = this;
    this.finished = [];
    for (const task of finished) {
      const draft = this.drafts.get(task);
      this.drafts.delete(task);
      if (draft !== undefined) this.reportingErrors(task, () => this.end(task, draft));
    }
  }

  /** The span of a task that never ran has no length, and stands where the task ended. */
  private start(task: PostedTask, draft: Draft): Span {
    const { host, settings } = this.pool;
    const { priority, category } = task.traits;
    const startedAt = draft.startedAt ?? draft.endedAt!;
    const original = draft.repliesTo?.span?.spanContext();
    draft.repliesTo = undefined;
    draft.clockOffset = host.wallClock() - host.now();
    const options = {
      startTime: startedAt + draft.clockOffset,
      links: original && [{ context: original }],
      attributes: {
        ...attributesOf(settings.name, task.runner.settings.name, priority, category),
        'taskloom.task.id': task.id,
        ...(task.spec.weight > 1 && { 'taskloom.task.weight': task.spec.weight }),
        'taskloom.task.wait.duration': Math.max(0, startedAt - draft.queuedAt) / 1000,
      },
    };
    return (draft.span = this.tracer.startSpan(task.name, options, draft.parent));
  }

  private end(task: PostedTask, draft: Draft): void {
    const span = draft.span ?? this.start(task, draft);
    const endTime = (draft.endedAt ?? this.pool.host.now()) + draft.clockOffset!;
    span.setAttribute('taskloom.status', STATUSES[task.state]);
    if (draft.threadId !== undefined) span.setAttribute('thread.id', draft.threadId);
    if (draft.failures !== undefined) span.setAttribute('taskloom.task.retries', draft.failures.length);
    for (const { error, at } of draft.failures ?? []) span.recordException(exceptionOf(error), at + draft.clockOffset!);
    // A cancel or a shutdown is not a failure (G9).
    if (task.has(Flag.Failure)) {
      span.recordException(exceptionOf(task.error), endTime);
      span.setStatus({ code: SpanStatusCode.ERROR, message: messageOf(task.error) });
    }
    span.end(endTime);
  }

  /** A faulty processor must not fail the task, or lose the spans of others. */
  private reportingErrors(task: PostedTask, action: () => void): void {
    try {
      action();
    } catch (error) {
      this.pool.errors.report(error, task.info());
    }
  }
}
