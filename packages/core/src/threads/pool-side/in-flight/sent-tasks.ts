import type { PostedTask } from '../../../engine/posted-task.js';
import { NUMBER_MASK, numberAfter } from '../../wire/board.js';

/** The pool's record of which task is in which slot of a board, and of how long each should take. */
export class SentTasks {
  /** The number of the oldest slot in use. */
  head = 0;
  /** The number that the next task gets. */
  tail = 0;
  /** How many slots hold a task. One that was taken back stays in use, empty, until the head passes it. */
  count = 0;
  costMs = 0;
  /** The task, if any, whose buffers have moved to the thread. Only the head can be. */
  pinned: PostedTask | undefined = undefined;
  /** Nothing is to be added until the head moves. */
  isStalled = false;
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
    if (this.pinned === task) this.pinned = undefined;
    // From zero again, so that rounding errors do not add up.
    this.costMs = --this.count === 0 ? 0 : this.costMs - this.costs[index];
  }

  passHead(): void {
    this.head = numberAfter(this.head);
    this.isStalled = false;
  }
}
