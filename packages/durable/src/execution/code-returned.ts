import type { TaskHandle } from 'taskloom';
import { Place, type PostedTask } from '#core';

/** A cancel or timeout settles a handle at once. This waits until the task's code has returned, or its thread has gone. */
export function codeReturned(handle: TaskHandle<unknown>): Promise<void> {
  const task = handle as PostedTask;
  return new Promise((resolve) =>
    task.place === Place.Gone ? resolve() : task.watch({ onFinished: () => resolve() }),
  );
}
