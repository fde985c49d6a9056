import { DueHeap, Place, type PostedTask, type Rank, TaskSource } from '#core';
import { PRIORITIES } from './priority.js';
import { priorityOf, type SchedulingState } from './scheduling-state.js';

/** The heap sorts by one number. Each level of urgency gets a range of this many, for the order of arrival. */
const LEVEL_SIZE = 2 ** 50;

interface Waiter {
  readonly task: PostedTask;
  readonly state: SchedulingState;
  readonly isContinuation: boolean;
  /** Its number in the order of arrival, which a change of priority leaves as it is. */
  arrival: number;
  /** Its index in the heap, or -1. */
  slot: number;
  onPriorityChange?: () => void;
}

const rankOf = ({ state }: Waiter): Rank => PRIORITIES.indexOf(priorityOf(state));

/**
 * The order of the specification: by priority, then the continuations of `yield()` before other tasks, then by age. Like
 * a sequence, it offers the pool only the task that is next. Unlike one, it offers another as soon as that has begun.
 */
export class TaskOrder extends TaskSource {
  private readonly waiters = new Map<PostedTask, Waiter>();
  private readonly heap = new DueHeap<Waiter>();
  private offered: Waiter | undefined = undefined;
  private arrivals = 0;

  /** Says how a task is to be ordered. Call it before the task is submitted. */
  describe(task: PostedTask, state: SchedulingState, isContinuation: boolean): void {
    this.waiters.set(task, { task, state, isContinuation, arrival: 0, slot: -1, onPriorityChange: undefined });
  }

  override add(task: PostedTask): void {
    const waiter = this.waiters.get(task)!;
    const { priority } = waiter.state;
    if (typeof priority !== 'string') priority.followers.add((waiter.onPriorityChange = () => this.move(waiter)));
    waiter.arrival = ++this.arrivals;
    task.place = Place.InSequence;
    // In an open slice it would run as a microtask, perhaps ahead of its poster's own.
    this.runner.pool.slices.close();
    this.insert(waiter);
  }

  override begin(task: PostedTask): void {
    // The microtasks that it sets off come before the next task.
    this.runner.pool.slices.close();
    this.forget(task);
  }

  override release(task: PostedTask): void {
    this.forget(task);
  }

  override rankOf(task: PostedTask): Rank {
    const waiter = this.waiters.get(task);
    return waiter === undefined ? task.rank : rankOf(waiter);
  }

  private insert(waiter: Waiter): void {
    const level = 2 * rankOf(waiter) + Number(waiter.isContinuation);
    this.heap.push(waiter, waiter.arrival - level * LEVEL_SIZE);
    this.offerFirst();
  }

  private move(waiter: Waiter): void {
    if (waiter === this.offered) this.takeBack();
    this.heap.remove(waiter);
    this.insert(waiter);
  }

  private forget(task: PostedTask): void {
    const waiter = this.waiters.get(task);
    this.waiters.delete(task);
    if (waiter === undefined || waiter.slot < 0) return;
    const { priority } = waiter.state;
    if (typeof priority !== 'string') priority.followers.delete(waiter.onPriorityChange!);
    if (waiter === this.offered) this.offered = undefined;
    this.heap.remove(waiter);
    this.offerFirst();
  }

  private offerFirst(): void {
    const { first } = this.heap;
    if (first === this.offered) return;
    this.takeBack();
    this.offered = first;
    if (first !== undefined) this.runner.gate.offer(first.task);
  }

  private takeBack(): void {
    if (this.offered === undefined) return;
    const { task } = this.offered;
    this.offered = undefined;
    this.runner.withdraw(task, true);
    this.runner.gate.endTurn(task);
    task.place = Place.InSequence;
  }
}
