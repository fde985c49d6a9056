import type { PostedTask } from '../../../engine/posted-task.js';
import { Rank } from '../../../task/traits.js';
import { NUMBER_MASK, numberAfter } from '../../wire/slots.js';

interface ParkedTask {
  readonly task: PostedTask;
  readonly startedAt: number;
  readonly isBestEffort: boolean;
}

/**
 * The pool's record of the tasks that one worker has: which is in which slot, and how long each should take. On a worker
 * that tasks share, one that awaits is parked: it leaves its slot, and keeps the number.
 */
export class SentTasks {
  /** The number of the oldest slot in use. */
  head = 0;
  /** The number that the next task gets. */
  tail = 0;
  /** How many slots hold a task. One that was taken back stays in use, empty, until the head passes it. */
  count = 0;
  costMs = 0;
  /** Nothing is to be added until the head moves. */
  isStalled = false;
  /** The worker has been asked for what waits behind the head, and will say when it gives that back. */
  isAskedBack = false;
  readonly parked = new Map<number, ParkedTask>();
  parkedBestEffort = 0;
  private readonly tasks: (PostedTask | undefined)[];
  private readonly costs: Float64Array;
  private readonly mask: number;

  constructor(capacity: number) {
    this.tasks = new Array<PostedTask | undefined>(capacity).fill(undefined);
    this.costs = new Float64Array(capacity);
    this.mask = capacity - 1;
  }

  /** How many slots are in use. */
  get span(): number {
    return (this.tail - this.head) & NUMBER_MASK;
  }

  get isEmpty(): boolean {
    return this.head === this.tail;
  }

  /** Whether a task waits behind another. */
  get hasWaiting(): boolean {
    return this.count > (this.oldest === undefined ? 0 : 1);
  }

  get isFull(): boolean {
    return this.span > this.mask;
  }

  get oldest(): PostedTask | undefined {
    return this.tasks[this.head & this.mask];
  }

  get newest(): PostedTask | undefined {
    return this.tasks[(this.tail - 1) & this.mask];
  }

  /** Those that await, and the one that runs or is next to. */
  get underWay(): PostedTask[] {
    const tasks = [...this.parked.values()].map(({ task }) => task);
    return this.oldest === undefined ? tasks : [...tasks, this.oldest];
  }

  get inSlots(): PostedTask[] {
    return Array.from({ length: this.span }, (_, distance) => this.at(distance) ?? []).flat();
  }

  get current(): PostedTask | undefined {
    return this.oldest ?? this.parked.values().next().value?.task;
  }

  /** The task with that number, if it is under way. */
  numbered(number: number): PostedTask | undefined {
    return this.oldest?.slot === number ? this.oldest : this.parked.get(number)?.task;
  }

  isInUse(number: number): boolean {
    return ((number - this.head) & NUMBER_MASK) < this.span;
  }

  /** The task that is `distance` slots behind the head. */
  at(distance: number): PostedTask | undefined {
    return this.tasks[(this.head + distance) & this.mask];
  }

  costOf(number: number): number {
    return this.costs[number & this.mask];
  }

  push(task: PostedTask, costMs: number): void {
    const index = this.tail & this.mask;
    task.slot = this.tail;
    this.tasks[index] = task;
    this.costs[index] = costMs;
    this.tail = numberAfter(this.tail);
    this.count++;
    this.costMs += costMs;
  }

  remove(task: PostedTask): void {
    const index = task.slot & this.mask;
    this.tasks[index] = undefined;
    // From zero again, so that rounding errors do not add up.
    this.costMs = --this.count === 0 ? 0 : this.costMs - this.costs[index];
  }

  park(task: PostedTask, startedAt: number): void {
    const isBestEffort = task.source.rankOf(task) === Rank.BestEffort;
    this.parked.set(task.slot, { task, startedAt, isBestEffort });
    if (isBestEffort) this.parkedBestEffort++;
  }

  /** False if it was not parked. */
  unpark(task: PostedTask): boolean {
    if (task === this.oldest) return false;
    if (this.parked.get(task.slot)!.isBestEffort) this.parkedBestEffort--;
    return this.parked.delete(task.slot);
  }

  passHead(): void {
    this.head = numberAfter(this.head);
    this.isStalled = this.isAskedBack = false;
  }
}
