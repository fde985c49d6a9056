// Priority chooses between sequences. It never reorders one.
import { createTaskRunner, TaskPriority } from 'taskloom';

const cleanup = createTaskRunner({ priority: TaskPriority.BestEffort });
const thumbnails = createTaskRunner({ priority: TaskPriority.UserVisible });
const input = createTaskRunner({ priority: TaskPriority.UserBlocking });

await Promise.all([
  cleanup.postTask(() => console.log('best-effort: trim the cache')),
  thumbnails.postTask(() => console.log('user-visible: draw a thumbnail')),
  input.postTask(() => console.log('user-blocking: handle a click')),
]);

// An urgent task cannot pass the one ahead of it, so it lends that task its priority.
await Promise.all([
  thumbnails.postTask(() => console.log('user-visible: draw another thumbnail')),
  cleanup.postTask(() => console.log('best-effort, but in the way: compact the log')),
  cleanup.postTask(() => console.log('user-blocking: read the log'), { priority: TaskPriority.UserBlocking }),
]);
