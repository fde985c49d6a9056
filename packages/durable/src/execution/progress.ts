import { currentTask, type TaskHandle } from 'taskloom';
import type { PostedTask } from '#core';
import { seal } from '../formats/envelope.js';

/**
 * Call it inside a durable task, to give the value that `handle.progress()` and `list()` show. It returns at once, and
 * the store has the latest value within a moment. In a task that is not durable, and outside any, it does nothing.
 *
 * @param value - Anything that an argument may be. It is copied now.
 */
export function reportProgress(value: unknown): void {
  const task = currentTask() as { tell?(text: string): void } | undefined;
  task?.tell?.(JSON.stringify(seal(value, 'The progress')));
}

/** `listener` is given each report's envelope, as JSON. */
export function watchProgress(handle: TaskHandle<unknown>, listener: (json: string) => void): void {
  (handle as PostedTask).watch({ onTold: listener });
}
