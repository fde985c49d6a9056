import type { TaskStatus, TaskTraits } from 'taskloom';

/**
 * Marks are timed in whole ticks since the recording began. A tick is exact in binary and in nanoseconds, so
 * no rounding in a viewer can push a slice out of the one that holds it.
 */
export const TICKS_PER_MICROSECOND = 8;

/** One thing that happened to a task. It holds nothing of the task's alive. */
export interface Mark {
  /**
   * - 'post': it was posted.
   * - 'reply': it was posted as the reply of task `other`.
   * - 'closure': its closure ran, up to the first await.
   * - 'await': its closure ran, from the start until its promise settled.
   * - 'thread': it ran on thread `other`.
   * - 'retry': an attempt was over, and another was to follow.
   * - 'end': it ended in any way but by completing.
   * - 'unfinished': it had begun and not ended when the recording stopped.
   */
  readonly kind: 'post' | 'reply' | 'closure' | 'await' | 'thread' | 'retry' | 'end' | 'unfinished';
  readonly taskId: number;
  readonly name: string;
  readonly runner: string;
  readonly traits: Readonly<TaskTraits>;
  readonly weight: number;
  /** As it was when the mark was made. */
  readonly status: TaskStatus;
  readonly start: number;
  readonly end: number;
  readonly other: number;
}
