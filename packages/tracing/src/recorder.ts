import { type Instrument, type PoolCore, type PostedTask, STATUSES } from '#core';
import type { Closure } from 'taskloom';
import { type Mark, TICKS_PER_MICROSECOND } from './marks.js';

/** Keeps the latest marks of a pool in a ring. Joining them up is left until the recording stops. */
export class Recorder implements Instrument {
  private marks: Mark[] = [];
  private count = 0;
  private readonly origin: number;
  private lastTick = -1;
  /** The start of each closure that has returned a promise, which has not settled. */
  private readonly awaiting = new Map<PostedTask, number>();
  /** The closure that is running, which may be the one to stop the recording. */
  private current: { task: PostedTask; start: number } | undefined = undefined;

  constructor(
    private readonly pool: PoolCore,
    private readonly capacity: number,
  ) {
    this.origin = pool.host.now();
  }

  onCreated(task: PostedTask): void {
    const start = this.tick();
    this.add('post', task, start, start + 1);
  }

  onReply(task: PostedTask, reply: PostedTask): void {
    // It takes the place of the post, which nobody made.
    this.count--;
    this.add('reply', reply, this.lastTick, this.lastTick, task.id);
  }

  onStatus(task: PostedTask): void {
    if (!task.hasEnded || STATUSES[task.state] === 'completed') return;
    const now = this.tick();
    this.add('end', task, now, now);
  }

  wrapClosure(task: PostedTask, closure: Closure<unknown>): Closure<unknown> {
    return (context) => {
      const start = this.tick();
      this.current = { task, start };
      try {
        const result = closure(context);
        if (typeof (result as PromiseLike<unknown> | undefined)?.then === 'function') this.awaiting.set(task, start);
        return result;
      } finally {
        this.current = undefined;
        this.add('closure', task, start, this.tick());
      }
    };
  }

  onThreadRun(task: PostedTask, threadId: number, startedAt: number, endedAt: number): void {
    this.add('thread', task, this.toTicks(startedAt), this.toTicks(endedAt), threadId);
  }

  onRetry(task: PostedTask): void {
    this.onReleased(task);
    const now = this.tick();
    this.add('retry', task, now, now);
  }

  onReleased(task: PostedTask): void {
    const start = this.awaiting.get(task);
    if (start === undefined) return;
    this.awaiting.delete(task);
    this.add('await', task, start, this.tick());
  }

  /** Hands over the marks, oldest first. What still runs is shown as running until now. */
  finish(): { marks: Mark[]; truncated: boolean } {
    const now = this.tick();
    if (this.current !== undefined) this.add('closure', this.current.task, this.current.start, now);
    for (const [task, start] of this.awaiting) this.add('await', task, start, now);
    for (const task of this.pool.busyRunners.flatMap((runner) => runner.live.list())) {
      const startedAt = task.thread?.startOf(task);
      if (startedAt !== undefined) this.add('thread', task, this.toTicks(startedAt), now, task.thread!.id);
      if (STATUSES[task.state] === 'running') this.add('unfinished', task, now, now);
    }

    const { marks, count, capacity } = this;
    this.marks = [];
    this.count = 0;
    this.awaiting.clear();
    if (count <= capacity) return { marks, truncated: false };
    return { marks: marks.slice(count % capacity).concat(marks.slice(0, count % capacity)), truncated: true };
  }

  private add(kind: Mark['kind'], task: PostedTask, start: number, end: number, other = 0): void {
    const {
      id: taskId,
      name,
      traits,
      spec: { weight },
    } = task;
    const runner = task.runner.settings.name;
    const index = this.count < this.capacity ? this.count : this.count % this.capacity;
    this.marks[index] = { kind, taskId, name, runner, traits, weight, status: STATUSES[task.state], start, end, other };
    this.count++;
  }

  private toTicks(time: number): number {
    return Math.max(0, Math.round((time - this.origin) * 1000 * TICKS_PER_MICROSECOND));
  }

  /** Never the same twice, even on a coarse or a virtual clock: viewers find an arrow's slice by its time. */
  private tick(): number {
    return (this.lastTick = Math.max(this.toTicks(this.pool.host.now()), this.lastTick + 1));
  }
}
