import { LinkedQueue } from '../scheduler/linked-queue.js';
import { invalidState, quote } from '../task/errors.js';
import { Flag, Place } from '../task/task-state.js';
import { Rank } from '../task/traits.js';
import type { PostedTask } from './posted-task.js';
import { TaskSource } from './task-source.js';

/**
 * One task at a time, in order (G2). Only its oldest task, the leader, competes for the pool, and it does so
 * at the most urgent priority that waits behind it (G3). Once the leader is on a thread, the thread
 * tasks behind it may follow it there, since a thread keeps their order by itself.
 */
export class Sequence extends TaskSource {
  protected readonly queue = new LinkedQueue<PostedTask>();
  /** How many queued tasks have each rank, shifted by one: those that rely on the runner's come first. */
  private readonly rankCounts: number[] = [0, 0, 0, 0];
  /** The leader and its followers. */
  private offered = 0;
  protected leader: PostedTask | undefined = undefined;
  private running: PostedTask | undefined = undefined;
  /** The newest task that a thread waits for. That thread waits for every leader until then too. */
  private awaited: PostedTask | undefined = undefined;

  override get places(): number {
    return 1;
  }

  override get runningTask(): PostedTask | undefined {
    return this.running;
  }

  override add(task: PostedTask): void {
    if (this.offered === 0) return this.lead(task);
    task.place = Place.InSequence;
    this.queue.push(task);
    if (task.has(Flag.AwaitedByWorker)) this.expedite(task);
    if (++this.rankCounts[task.spec.rank + 1] === 1) this.rerank();
  }

  override begin(task: PostedTask): void {
    if (this.running !== undefined) {
      const names = `${quote(task.name)} began while ${quote(this.running.name)} was running`;
      throw invalidState('broken-invariant', `A sequence broke its order, which is a bug in taskloom: ${names}`);
    }
    this.running = task;
  }

  override release(task: PostedTask, wasOffered: boolean): void {
    if (this.awaited === task) this.awaited = undefined;
    if (wasOffered) this.passOn(task);
  }

  /** An offered task is no longer in the way of the next. */
  protected passOn(task: PostedTask): void {
    if (this.running === task) this.running = undefined;
    if (this.leader === task) this.leader = undefined;
    if (--this.offered > 0) return;
    const next = this.queue.peek();
    if (next === undefined) return;
    this.dequeue(next);
    this.lead(next);
  }

  override withdraw(task: PostedTask): void {
    if (this.dequeue(task) === 0) this.rerank();
  }

  override expedite(task: PostedTask): void {
    super.expedite(task);
    if (task.place !== Place.InSequence) return;
    if (task.id > (this.awaited?.id ?? 0)) this.awaited = task;
    if (this.leader !== undefined) super.expedite(this.leader);
  }

  override rankOf(task: PostedTask): Rank {
    const counts = this.rankCounts;
    let rank = task.rank;
    if (counts[0] > 0) rank = Math.max(rank, this.runner.settings.rank);
    if (counts[Rank.UserVisible + 1] > 0) rank = Math.max(rank, Rank.UserVisible);
    return counts[Rank.UserBlocking + 1] > 0 ? Rank.UserBlocking : rank;
  }

  override peekFollower(previous: PostedTask): PostedTask | undefined {
    const next = this.queue.peek();
    if (next === undefined || typeof next.body === 'function' || !this.runner.gate.isOpen) return undefined;
    // Its next attempt must come before any later task.
    if (previous.spec.retry !== undefined) return undefined;
    // A task of other traits may belong in another lane or at another priority, so it leads a batch of its own.
    return next.rank === previous.rank && next.mayBlock === previous.mayBlock ? next : undefined;
  }

  override takeFollower(task: PostedTask): void {
    this.dequeue(task);
    this.offered++;
    this.runner.gate.grantTurn(task);
  }

  override reclaim(task: PostedTask): boolean {
    if (this.offered === 1) {
      this.leader = task;
      if (!task.has(Flag.Begun)) this.running = undefined;
      return false;
    }
    this.offered--;
    this.runner.gate.endTurn(task);
    task.place = Place.InSequence;
    this.queue.unshift(task);
    this.rankCounts[task.spec.rank + 1]++;
    return true;
  }

  /** Returns how many tasks of its rank are left. */
  private dequeue(task: PostedTask): number {
    this.queue.remove(task);
    return --this.rankCounts[task.spec.rank + 1];
  }

  private lead(task: PostedTask): void {
    this.offered = 1;
    this.leader = task;
    if (this.awaited !== undefined) task.flags |= Flag.AwaitedByWorker;
    this.runner.gate.offer(task);
  }

  private rerank(): void {
    if (this.leader !== undefined) this.runner.gate.rerank(this.leader);
  }
}
